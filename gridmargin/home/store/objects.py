"""Where a store keeps its bytes: one small interface of keys, with a folder and memory as its forms.

A key is a path of names joined by "/", such as "series/load/00000001.parquet". An object is written whole
or not at all.
"""

import os
from itertools import count
from pathlib import Path
from typing import NamedTuple, Protocol

from gridmargin.home.store.files import write_atomically


class Stat(NamedTuple):
    size: int  # in bytes
    modified_ns: int  # it changes whenever the object is written


class Objects(Protocol):
    def names(self, prefix: str) -> list[str]:
        """The sorted names one level below a prefix, of objects and of further prefixes."""

    def stat(self, key: str) -> Stat | None:
        """None if there is no such object."""

    def get(self, key: str) -> bytes | None:
        """None if there is no such object."""

    def put(self, key: str, data: bytes) -> None: ...

    def delete(self, key: str) -> None:
        """It is no error if the object is gone already."""


class FolderObjects:
    def __init__(self, root: Path) -> None:
        self._root = root

    def names(self, prefix: str) -> list[str]:
        try:
            names = os.listdir(f"{self._root}/{prefix}")  # noqa: PTH208 (names alone are quicker than Paths)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return sorted([name for name in names if name[0] != "."])  # the others are still being written

    def stat(self, key: str) -> Stat | None:
        try:
            status = os.stat(f"{self._root}/{key}")  # noqa: PTH116 (a Path for each of 730 files is slow)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return Stat(status.st_size, status.st_mtime_ns)

    def get(self, key: str) -> bytes | None:
        try:
            return (self._root / key).read_bytes()
        except FileNotFoundError:
            return None

    def put(self, key: str, data: bytes) -> None:
        write_atomically(self._root / key, data)

    def delete(self, key: str) -> None:
        (self._root / key).unlink(missing_ok=True)


class MemoryObjects:
    def __init__(self) -> None:
        self._objects: dict[str, tuple[bytes, int]] = {}
        self._below: dict[str, set[str]] = {}
        self._writes = count()

    def names(self, prefix: str) -> list[str]:
        return sorted(self._below.get(prefix, ()))

    def stat(self, key: str) -> Stat | None:
        return Stat(len(found[0]), found[1]) if (found := self._objects.get(key)) else None

    def get(self, key: str) -> bytes | None:
        return found[0] if (found := self._objects.get(key)) else None

    def put(self, key: str, data: bytes) -> None:
        self._objects[key] = data, next(self._writes)
        while key:
            key, _, name = key.rpartition("/")
            self._below.setdefault(key, set()).add(name)

    def delete(self, key: str) -> None:
        if self._objects.pop(key, None):
            prefix, _, name = key.rpartition("/")
            self._below[prefix].discard(name)
