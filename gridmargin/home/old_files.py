"""The dated files that a home can do without, or keep smaller. None is in the store."""

import datetime as dt
import gzip
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from gridmargin.home import paths
from gridmargin.home.config import Zone
from gridmargin.home.store.files import write_atomically

_DAY = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"
_READ_AGAIN = ("order", "shortfall", "energy")  # small tables that commands open by name


def replies(home: Path, zone: Zone, before: dt.date) -> list[Path]:
    days = _older(paths.all_replies_folder(home, zone).glob(f"*/{_DAY}"), before)
    return [file for day in days for file in day.glob("*.zip")]


def pages(home: Path, zone: Zone, before: dt.date) -> list[Path]:
    """Never the newest."""
    return _older(sorted(paths.reports_folder(home, zone).glob(f"{_DAY}.html"))[:-1], before)


def tables(home: Path, zone: Zone, before: dt.date) -> list[Path]:
    found = _older(paths.forecasts_folder(home, zone).glob(f"{_DAY}-*.csv"), before)
    return [path for path in found if path.stem[11:] not in _READ_AGAIN]


def remove(files: Sequence[Path], *, dry_run: bool) -> int:
    """With the folders that this empties. Returns their bytes."""
    freed = sum(path.stat().st_size for path in files)
    for path in () if dry_run else files:
        path.unlink(missing_ok=True)
        with suppress(OSError):  # at the first folder that still holds something
            for folder in path.parents[:3]:
                folder.rmdir()
    return freed


def compress(files: Sequence[Path], *, dry_run: bool) -> int:
    """Returns the bytes that this saves."""
    freed = 0
    for path in files:
        packed = gzip.compress(text := path.read_bytes(), mtime=0)
        freed += len(text) - len(packed)
        if not dry_run:
            write_atomically(path.with_name(f"{path.name}.gz"), packed)
            path.unlink()
    return freed


def _older(found: Iterable[Path], before: dt.date) -> list[Path]:
    return [path for path in found if path.name[:10] < str(before)]
