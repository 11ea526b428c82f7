"""A store that keeps its files in memory, so that a backtest can do a live zone's work without a home."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from gridmargin.home.config import Zone
from gridmargin.home.store.zone import Store


class MemoryStore(Store):
    on_disk = False

    def __init__(self, zone: Zone) -> None:
        self._folders: dict[Path, dict[str, tuple[Any, dict[str, Any]]]] = {}
        super().__init__(Path("memory"), zone)

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()

    def names(self, folder: Path) -> list[str]:
        below = [path.relative_to(folder).parts[0] for path in self._folders if folder in path.parents]
        return sorted({*below, *self._folders.get(folder, ())})

    def exists(self, path: Path) -> bool:
        return path.name in self._folders.get(path.parent, ())

    def write(self, path: Path, table: pa.Table, about: dict[str, Any] | None = None) -> None:
        self._folders.setdefault(path.parent, {})[path.name] = table, about or {}

    def read(self, path: Path) -> tuple[pa.Table, dict[str, Any]]:
        return self._folders[path.parent][path.name]

    def write_arrays(self, path: Path, arrays: dict[str, NDArray], about: dict[str, Any]) -> None:
        self._folders.setdefault(path.parent, {})[path.name] = arrays, about

    def read_arrays(self, path: Path) -> tuple[dict[str, NDArray], dict[str, Any]]:
        return self._folders[path.parent][path.name]

    def _check_format(self) -> None:
        """Nothing was stored before."""
