"""Copies a home while it is in use, with its journal from whichever database, and restores such a copy."""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from forecasting.core.errors import InputError
from gridmargin.home import paths
from gridmargin.home.config import FILE_NAME, Zone, sift_zones
from gridmargin.home.journal.connection import sqlite_url
from gridmargin.home.journal.database import Database
from gridmargin.home.store.zone import Store

_MLFLOW = "mlflow.db"
# Airflow's own state and the locks are made again. The two databases are copied through SQL.
_LEFT_OUT = (
    "airflow",
    "schedule",
    "locks",
    "journal",
    *(_MLFLOW + end for end in ("", "-journal", "-wal", "-shm")),
)


def back_up(home: Path, target: Path) -> None:
    """Each zone is locked while it is copied, so its files and its rows of the journal agree."""
    zones, source = list(sift_zones(home)[0].values()), Database.of_home(home)
    stores = [Store(home, zone) for zone in zones]
    for store in stores:
        store.journal.zone  # noqa: B018 (it refuses a journal that is missing, and takes in an older home)
    with _whole_or_absent(home, target) as draft:
        copy = Database(sqlite_url(paths.journal_path(draft)))
        for store in stores:
            with store.lock(), copy.transaction() as connection:
                source.copy_to(connection, only=store.zone.name)
                for folder in _folders_of(home, store.zone):
                    _copy(folder, draft / folder.relative_to(home))
        with copy.transaction() as connection:
            source.copy_to(connection, without=[zone.name for zone in zones])
        if (home / _MLFLOW).exists():  # before the artifacts that it names
            _copy_sqlite(home / _MLFLOW, draft / _MLFLOW)
        done = {folder for zone in zones for folder in _folders_of(home, zone)}
        _copy(home, draft, {*done, *(home / name for name in _LEFT_OUT)})


def restore(backup: Path, home: Path) -> bool:
    """Into a new folder. False if the journal's database has a journal already, which is then kept."""
    if not paths.has_configuration(backup):
        raise InputError(f"{backup} is no backup of a home: it has no {FILE_NAME}.")
    is_kept = Database.of_home(home).exists()
    with _whole_or_absent(backup, home) as draft:
        _copy(backup, draft, {paths.journal_path(backup).parent} if is_kept else ())
    Database.of_home(home).exists()  # this moves the copy's journal into an empty PostgreSQL database
    return not is_kept


@contextmanager
def _whole_or_absent(source: Path, target: Path) -> Iterator[Path]:
    """A folder to fill, which gets the target's name once the block has ended."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists already: name a new folder.")
    if source.resolve() in (target := target.resolve()).parents:
        raise InputError(f"{target} lies inside {source}: name a folder outside it.")
    draft = target.with_name(f".{target.name}.partial")
    shutil.rmtree(draft, ignore_errors=True)  # left by a copy that was killed
    draft.mkdir(parents=True)
    try:
        yield draft
        draft.replace(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _folders_of(home: Path, zone: Zone) -> list[Path]:
    return [
        folder(home, zone) for folder in (paths.store_folder, paths.reports_folder, paths.forecasts_folder)
    ]


def _copy(source: Path, target: Path, left_out: Collection[Path] = ()) -> None:
    with suppress(FileNotFoundError):  # it was pruned meanwhile, or the zone has no such folder yet
        if not source.is_dir():
            shutil.copy2(source, target)
            return
        target.mkdir(parents=True, exist_ok=True)
        for path in source.iterdir():
            if path not in left_out and path.suffix not in (".tmp", ".lock"):
                _copy(path, target / path.name, left_out)


def _copy_sqlite(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source, timeout=60)) as live, closing(sqlite3.connect(target)) as copy:
            live.backup(copy)
    except sqlite3.Error as error:
        raise InputError(f"{source} cannot be copied: {error}.") from None
