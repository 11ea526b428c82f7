"""One zone's corner of the store: its format, its lock and its folders."""

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from forecasting.core.errors import DamagedFile, InputError, NewerFormat
from gridmargin.home import paths
from gridmargin.home.config import Zone
from gridmargin.home.store.files import read_json, read_parquet, write_json, write_parquet
from gridmargin.home.store.packing import pack, unpack

FORMAT_VERSION = 1
ARRAYS_VERSION = 2  # of a ledger's entry or an archived run. Format 1 has a Parquet column for each array.
LOCK_WAIT_SECONDS = 1800
_REMEMBERED_BYTES = 30_000_000  # a judgement: what one day of an hourly zone reads


class Store:
    """Opening one changes nothing on disk. Writers hold `lock()`."""

    on_disk = True

    def __init__(self, home: Path, zone: Zone) -> None:
        self.home, self.zone = home, zone
        self.folder = paths.store_folder(home, zone)
        self.damaged: set[Path] = set()  # files that `read` had to pass over
        self._arrays: dict[Path, tuple[dict[str, NDArray], dict[str, Any], int]] = {}
        self._format = {
            "format_version": FORMAT_VERSION,
            "timezone": zone.timezone,
            "step_minutes": zone.step_minutes,
        }
        self._check_format()

    def lock(self) -> AbstractContextManager[Any]:
        """Exclusive, re-entrant, and released by the system if the process dies."""
        path = paths.lock_path(self.home, self.zone)
        path.parent.mkdir(exist_ok=True)
        try:
            return FileLock(path, is_singleton=True).acquire(timeout=LOCK_WAIT_SECONDS)
        except Timeout:
            raise InputError(f"Another process has held the zone {self.zone.name!r} too long.") from None

    def names(self, folder: Path) -> list[str]:
        """What a folder holds, in order, without the files that are still being written."""
        names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (names only: quick)
        return sorted([name for name in names if name[0] != "."])

    def exists(self, path: Path) -> bool:
        return path.exists()

    def write(self, path: Path, table: pa.Table, about: dict[str, Any] | None = None) -> None:
        if not (self.folder / "format.json").exists():
            write_json(self.folder / "format.json", self._format)
        write_parquet(path, table, about)

    def read(self, path: Path) -> tuple[pa.Table, dict[str, Any]] | None:
        """None for a damaged file, which is noted and left in place: a forecast must still go out."""
        try:
            return read_parquet(path)
        except DamagedFile:
            self.damaged.add(path)
            return None

    def write_arrays(self, path: Path, arrays: dict[str, NDArray], about: dict[str, Any]) -> None:
        self.write(path, pack(arrays), about | {"format_version": ARRAYS_VERSION})

    def read_arrays(self, path: Path) -> tuple[dict[str, NDArray], dict[str, Any]] | None:
        """Such files are written once, so the last few are remembered: a day's steps read the same ones."""
        if path not in self._arrays:
            if (content := self.read(path)) is None:
                return None
            table, about = content
            if (version := about.pop("format_version", 1)) > ARRAYS_VERSION:
                raise NewerFormat(path)
            arrays = (
                unpack(table) if version > 1 else {name: _array(table[name]) for name in table.column_names}
            )
            while sum(size for _, _, size in self._arrays.values()) > _REMEMBERED_BYTES:
                del self._arrays[next(iter(self._arrays))]
            self._arrays[path] = arrays, about, sum(array.nbytes for array in arrays.values())
        return self._arrays[path][:2]

    def note_replay(self, days_left: dict[str, int]) -> None:
        """Only so that a scheduler can find the zones with a record to build. The ledgers hold the state."""
        path = paths.replay_path(self.home, self.zone)
        with self.lock():
            if days_left:
                write_json(path, {"format_version": FORMAT_VERSION, "days_left": days_left})
            else:
                path.unlink(missing_ok=True)

    def _check_format(self) -> None:
        path = self.folder / "format.json"
        stored = read_json(path) if path.exists() else self._format
        if not isinstance(stored, dict) or "format_version" not in stored:
            raise DamagedFile(path)
        if stored.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"{self.folder} has store format {stored.get('format_version')}, but this gridmargin "
                f"reads format {FORMAT_VERSION}: upgrade gridmargin."
            )
        for key in ("timezone", "step_minutes"):
            if stored.get(key) != self._format[key]:
                raise InputError(
                    f"The zone {self.zone.name!r} was stored with {key} = {stored.get(key)}: "
                    "change it back, or give the zone a new name and ingest again."
                )


def _array(column: pa.ChunkedArray) -> NDArray:
    values = column.combine_chunks()
    if pa.types.is_fixed_size_list(values.type):
        return values.flatten().to_numpy().reshape(len(values), values.type.list_size)
    return values.to_numpy(zero_copy_only=False)
