"""One zone's part of a home: its stored objects, its rows of the journal, and its lock."""

from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from forecasting.core.errors import InputError
from gridmargin.home import paths
from gridmargin.home.config import Zone
from gridmargin.home.journal.connection import sqlite_url
from gridmargin.home.journal.database import Database, Journal
from gridmargin.home.store.contents import Contents
from gridmargin.home.store.objects import FolderObjects, MemoryObjects, Objects
from gridmargin.home.upgrade.zone import check_journal, enter_zone

LOCK_WAIT_SECONDS = 1800
_REPLAY = "replay.json"


class Store(Contents):
    """Writers hold `lock()`, and take it before they begin a transaction of the journal."""

    lasting = True  # False if it ends with the process, so that a cache in it would only take memory

    def __init__(self, home: Path, zone: Zone, objects: Objects | None = None) -> None:
        self.home, folder = home, paths.store_folder(home, zone)
        super().__init__(zone, objects or FolderObjects(folder), folder)

    @cached_property
    def journal(self) -> Journal:
        """The first look at the journal of a zone from an older release takes its files in."""
        journal = Journal(Database.of_home(self.home), self.zone.name, self._before_writing)
        check_journal(self.home, self, journal)
        return journal

    def initialise(self) -> None:
        enter_zone(self.home, self, self.journal)
        super().initialise()

    def _before_writing(self) -> None:
        if self.format_version is None:
            self.initialise()

    def lock(self) -> AbstractContextManager[Any]:
        """Exclusive, re-entrant, and released by the system if the process dies.

        Nobody calls MLflow or an alert's channel with it, since those may hang.
        """
        return self._acquired(paths.lock_path(self.home, self.zone))

    def registry_lock(self) -> AbstractContextManager[Any]:
        """For those who write the zone's models or runs to MLflow. No forecast or trade waits for it."""
        return self._acquired(paths.registry_lock_path(self.home, self.zone))

    def _acquired(self, path: Path) -> AbstractContextManager[Any]:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            return FileLock(path, is_singleton=True).acquire(timeout=LOCK_WAIT_SECONDS)
        except Timeout:
            raise InputError(f"Another process has locked the zone {self.zone.name!r} too long.") from None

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
        super().__init__(Path("memory"), zone, MemoryObjects())

    @cached_property
    def journal(self) -> Journal:
        return Journal(Database(sqlite_url(None)), self.zone.name)

    def initialise(self) -> None:
        """Nothing outlasts the process, so there is no format to note."""

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()


def is_replaying(home: Path, zone: Zone) -> bool:
    """Whether a new record is being built. It does not open the store, so one bad zone stops no search."""
    return FolderObjects(paths.store_folder(home, zone)).stat(_REPLAY) is not None
