"""One zone's part of a home: its stored objects and its lock."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from forecasting.core.errors import InputError
from gridmargin.home import paths
from gridmargin.home.config import Zone
from gridmargin.home.store.contents import Contents
from gridmargin.home.store.objects import Folder, Memory, Objects

LOCK_WAIT_SECONDS = 1800
_REPLAY = "replay.json"


class Store(Contents):
    """Writers hold `lock()`."""

    lasting = True  # False if it ends with the process, so that a cache in it would only take memory

    def __init__(self, home: Path, zone: Zone, objects: Objects | None = None) -> None:
        self.home, folder = home, paths.store_folder(home, zone)
        super().__init__(zone, objects or Folder(folder), folder)

    def lock(self) -> AbstractContextManager[Any]:
        """Exclusive, re-entrant, and released by the system if the process dies."""
        path = paths.lock_path(self.home, self.zone)
        path.parent.mkdir(exist_ok=True)
        try:
            return FileLock(path, is_singleton=True).acquire(timeout=LOCK_WAIT_SECONDS)
        except Timeout:
            raise InputError(f"Another process has held the zone {self.zone.name!r} too long.") from None

    def note_replay(self, days_left: dict[str, int]) -> None:
        """Only so that a scheduler can find the zones with a record to build. The ledgers hold the state."""
        with self.lock():
            if days_left:
                self.write_json(_REPLAY, {"format_version": 1, "days_left": days_left})
            else:
                self.objects.delete(_REPLAY)


class MemoryStore(Store):
    """With this, a backtest can do a live zone's work without a home."""

    lasting = False

    def __init__(self, zone: Zone) -> None:
        super().__init__(Path("memory"), zone, Memory())

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()


def is_replaying(home: Path, zone: Zone) -> bool:
    """Whether a new record is being built. It does not open the store, so one bad zone stops no search."""
    return Folder(paths.store_folder(home, zone)).stat(_REPLAY) is not None
