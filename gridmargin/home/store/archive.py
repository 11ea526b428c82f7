"""Every ensemble run as it arrived: providers keep members for days, and calibration needs years."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
        self._store, self._prefix = store, f"ensembles/{slug(variable)}"
        self._names = {
            unquote(place): [n for n in store.names(f"{self._prefix}/{place}") if n.endswith(".parquet")]
            for place in store.names(self._prefix)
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
        about = {"known_at": run.known_at.isoformat(), "labels": run.labels, "members": list(run.members)}
        times = microseconds(run.members.index).astype("datetime64[us]")
        arrays = {"valid_time": times, "values": run.members.to_numpy(float, copy=True)}
        self._store.write_arrays(self._key(run.location, name), arrays, about)
        bisect.insort(names, name)

    def _runs(self, location: str, names: list[str], by: pd.Timestamp = END_OF_TIME) -> Iterator[Run]:
        for name in names:
            if content := self._store.read_arrays(self._key(location, name)):
                arrays, about = content
                if (known := pd.Timestamp(about["known_at"])) <= by:
                    members = _decode(arrays, about.get("members"))
                    yield Run(location, _issue_time(name), known, members, tuple(about["labels"]))

    def _key(self, location: str, name: str) -> str:
        return f"{self._prefix}/{slug(location)}/{name}"


def _decode(arrays: dict[str, NDArray], names: list[str] | None) -> pd.DataFrame:
    times = pd.DatetimeIndex(arrays["valid_time"], tz="UTC", name="valid_time")
    if names is None:  # format 1 has an array for each member
        names = [name for name in arrays if name != "valid_time"]
        return pd.DataFrame(np.array([arrays[name] for name in names]).T, times, names)
    return pd.DataFrame(arrays["values"], times, names)


def _issue_time(name: str) -> pd.Timestamp:
    return pd.Timestamp(name.partition("-")[0], tz="UTC")
