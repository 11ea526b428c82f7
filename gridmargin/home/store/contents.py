"""One zone's objects in the store, read and written as tables, arrays and JSON."""

from pathlib import Path
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from forecasting.core.errors import DamagedFile, InputError, NewerFormat
from gridmargin.home.config import Zone
from gridmargin.home.store.files import from_json, from_parquet, to_json, to_parquet
from gridmargin.home.store.objects import Objects
from gridmargin.home.store.packing import pack, unpack

FORMAT_VERSION = 2  # format 1 also holds what is now in the journal
ARRAYS_VERSION = 2  # of a ledger's entry or an archived run. Format 1 has a Parquet column for each array.
_FORMAT = "format.json"
_REMEMBERED_BYTES = 30_000_000  # a judgement: what one day of an hourly zone reads


class Contents:
    """Opening them changes nothing."""

    def __init__(self, zone: Zone, objects: Objects, folder: Path) -> None:
        self.zone, self.objects = zone, objects
        self.folder = folder  # messages name an object by its key below this
        self.damaged: set[Path] = set()  # objects that `read` had to pass over
        self._arrays: dict[str, tuple[dict[str, NDArray], dict[str, Any], int]] = {}
        self._arrays_bytes = 0
        self.format_version = self._checked_format()  # None until something is stored

    def names(self, prefix: str) -> list[str]:
        return self.objects.names(prefix)

    def exists(self, key: str) -> bool:
        return self.objects.stat(key) is not None

    def put(self, key: str, data: bytes) -> None:
        if self.format_version is None:
            self.initialise()
        self.objects.put(key, data)

    def initialise(self) -> None:
        """Before a zone stores anything, it notes how that is to be read."""
        if not self.exists(_FORMAT):
            self.objects.put(_FORMAT, to_json({"format_version": FORMAT_VERSION, **self._grid()}))
        self.format_version = self._checked_format()

    def write(self, key: str, table: pa.Table, about: dict[str, Any] | None = None) -> None:
        self.put(key, to_parquet(table, about))

    def read(self, key: str) -> tuple[pa.Table, dict[str, Any]] | None:
        """None if it is missing or damaged. Damage is noted and left in place: a forecast must go out."""
        try:
            return None if (data := self.objects.get(key)) is None else from_parquet(data, self.folder / key)
        except (DamagedFile, OSError):
            self.damaged.add(self.folder / key)
            return None

    def write_json(self, key: str, content: Any) -> None:
        if (data := to_json(content)) != self.objects.get(key):
            self.put(key, data)

    def read_json(self, key: str) -> Any:
        """None if there is no such object."""
        return None if (data := self.objects.get(key)) is None else from_json(data, self.folder / key)

    def write_arrays(self, key: str, arrays: dict[str, NDArray], about: dict[str, Any]) -> None:
        self.put(key, arrays_as_bytes(arrays, about))

    def read_arrays(self, key: str) -> tuple[dict[str, NDArray], dict[str, Any]] | None:
        """Such objects are written once, so the last few are remembered: a day's steps read the same ones."""
        if key not in self._arrays:
            if (content := self.read(key)) is None:
                return None
            table, about = content
            if (version := about.pop("format_version", 1)) > ARRAYS_VERSION:
                raise NewerFormat(self.folder / key)
            arrays = (
                unpack(table) if version > 1 else {name: _array(table[name]) for name in table.column_names}
            )
            while self._arrays_bytes > _REMEMBERED_BYTES:
                self._arrays_bytes -= self._arrays.pop(next(iter(self._arrays)))[2]
            self._arrays[key] = arrays, about, (size := sum(array.nbytes for array in arrays.values()))
            self._arrays_bytes += size
        return self._arrays[key][:2]

    def _grid(self) -> dict[str, Any]:
        return {"timezone": self.zone.timezone, "step_minutes": self.zone.step_minutes}

    def _checked_format(self) -> int | None:
        if not self.exists(_FORMAT):
            return None
        stored = self.read_json(_FORMAT)
        if not isinstance(stored, dict) or "format_version" not in stored:
            raise DamagedFile(self.folder / _FORMAT)
        if stored["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"{self.folder} has store format {stored['format_version']}, but this gridmargin "
                f"reads format {FORMAT_VERSION}: upgrade gridmargin."
            )
        for key, value in self._grid().items():
            if stored.get(key) != value:
                raise InputError(
                    f"The zone {self.zone.name!r} was stored with {key} = {stored.get(key)}: "
                    "change it back, or give the zone a new name and ingest again."
                )
        return stored["format_version"]


def arrays_as_bytes(arrays: dict[str, NDArray], about: dict[str, Any]) -> bytes:
    return to_parquet(pack(arrays), about | {"format_version": ARRAYS_VERSION})


def _array(column: pa.ChunkedArray) -> NDArray:
    values = column.combine_chunks()
    if pa.types.is_fixed_size_list(values.type):
        return values.flatten().to_numpy().reshape(len(values), values.type.list_size)
    return values.to_numpy(zero_copy_only=False)
