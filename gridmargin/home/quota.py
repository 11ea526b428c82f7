"""A service's quota of weighted calls, shared by all zones and processes of a home."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from forecasting.core.errors import DamagedFile
from gridmargin.home.paths import quota_path
from gridmargin.home.store.files import read_json, write_json

FORMAT_VERSION = 1
# What can wait stops at these shares, and leaves the rest to fresh data. Judgements: one hour's share takes
# a zone of ten places through its backfill.
_SHARES = {"hour": 0.9, "day": 0.5, "month": 0.5}


@dataclass(frozen=True)
class Quota:
    home: Path
    service: str
    per_hour: float
    per_day: float  # and thirty times as much in a month

    def spend(self, calls: float, now: dt.datetime, *, can_wait: bool) -> str | None:
        """Count the calls. If they do not fit, count nothing and name the period that is used up."""
        periods = {
            "month": (f"{now:%Y-%m}", 30 * self.per_day),
            "day": (f"{now:%Y-%m-%d}", self.per_day),
            "hour": (f"{now:%Y-%m-%dT%H}", self.per_hour),
        }
        path = quota_path(self.home, self.service)
        path.parent.mkdir(exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            before = _read(path)
            spent = {key: before.get(key, 0) + calls for key, _ in periods.values()}
            for period, (key, limit) in periods.items():
                if spent[key] > limit * (_SHARES[period] if can_wait else 1):
                    return period
            write_json(path, {"format_version": FORMAT_VERSION, "spent": spent})
        return None


def _read(path: Path) -> dict[str, float]:
    """Without its counts, a quota is still enforced by the service."""
    with suppress(FileNotFoundError, DamagedFile, KeyError, TypeError):
        if (content := read_json(path))["format_version"] == FORMAT_VERSION:
            return dict(content["spent"])
    return {}
