"""Every ensemble run as it arrived: providers keep members for days, and calibration needs years."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.core.timeline import END_OF_TIME, microseconds
from gridmargin.home.config import slug
from gridmargin.home.store.zone import Store

WHOLE_ZONE = "zone"  # the location of a table that names none
OLDEST_USABLE = pd.Timedelta(days=4)
_STAMP = "%Y%m%dT%H%M%S"


@dataclass(frozen=True)
class Run:
    location: str
    issue_time: pd.Timestamp
    known_at: pd.Timestamp
    members: pd.DataFrame  # one column per member, indexed by valid time
    labels: tuple[str, ...] = ()  # what its checks want `quality` to say


class Archive:
    """ensembles/VARIABLE/LOCATION/ISSUE_TIME-VERSION.parquet"""

    def __init__(self, store: Store, variable: str) -> None:
        self._store, self._folder = store, store.folder / "ensembles" / slug(variable)
        self._names = {
            unquote(place): [name for name in store.names(self._folder / place) if name.endswith(".parquet")]
            for place in store.names(self._folder)
        }

    @property
    def locations(self) -> list[str]:
        return [location for location, names in self._names.items() if names]

    @cached_property
    def first_known(self) -> pd.Timestamp | None:
        """When the oldest run became known. None without a run that can be read."""
        return min(filter(None, map(self.known_since, self.locations)), default=None)

    def known_since(self, location: str) -> pd.Timestamp | None:
        return run.known_at if (run := next(self._runs(location, self._names[location]), None)) else None

    def usable(self, location: str, at: pd.Timestamp, known_at: pd.Timestamp | None = None) -> Iterator[Run]:
        """The runs and versions issued in the days up to `at` and known by `known_at`, newest first."""
        names = self._names.get(location, [])
        first, last = (bisect.bisect(names, f"{t:{_STAMP}}~") for t in (at - OLDEST_USABLE, at))
        return self._runs(location, names[first:last][::-1], known_at or at)

    def newest(self, location: str, at: pd.Timestamp, known_at: pd.Timestamp | None = None) -> Run | None:
        return next(self.usable(location, at, known_at), None)

    def add(self, run: Run) -> None:
        names, stamp = self._names.setdefault(run.location, []), f"{run.issue_time:{_STAMP}}"
        version = bisect.bisect(names, f"{stamp}~") - bisect.bisect(names, stamp) + 1
        name = f"{stamp}-{version:04d}.parquet"
        about = {"known_at": run.known_at.isoformat(), "labels": run.labels}
        self._store.write(self._path(run.location, name), _encode(run.members), about)
        bisect.insort(names, name)

    def _runs(self, location: str, names: list[str], by: pd.Timestamp = END_OF_TIME) -> Iterator[Run]:
        for name in names:
            if content := self._store.read(self._path(location, name)):
                table, about = content
                if (known := pd.Timestamp(about["known_at"])) <= by:
                    yield Run(location, _issue_time(name), known, _decode(table), tuple(about["labels"]))

    def _path(self, location: str, name: str) -> Path:
        return self._folder / slug(location) / name


# These two go through numpy: pandas' own conversion takes five times as long, for each of thousands of runs.
def _encode(members: pd.DataFrame) -> pa.Table:
    times = pa.array(microseconds(members.index), pa.timestamp("us", "UTC"))
    return pa.table([times, *np.ascontiguousarray(members.to_numpy().T)], ["valid_time", *members.columns])


def _decode(table: pa.Table) -> pd.DataFrame:
    names = [name for name in table.column_names if name != "valid_time"]
    times = pd.DatetimeIndex(table["valid_time"].to_numpy(), tz="UTC", name="valid_time")
    return pd.DataFrame(np.array([table[name].to_numpy() for name in names]).T, times, names)


def _issue_time(name: str) -> pd.Timestamp:
    return pd.Timestamp(name.partition("-")[0], tz="UTC")
