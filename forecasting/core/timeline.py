"""Every version of a zone's series, and what was known of them at any moment."""

import datetime as dt
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, Integers, Steps
from forecasting.core.distribution import Array

Outcomes = Callable[[Integers], Array]  # valid times in microseconds -> values, NaN where not known

END_OF_TIME = pd.Timestamp("2200-01-01", tz="UTC")


def microseconds(times: pd.Series | pd.DatetimeIndex) -> Integers:
    return times.to_numpy("datetime64[us]").astype(np.int64)


def microsecond(instant: pd.Timestamp) -> int:
    return instant.value // 1000


class Timeline:
    """Series on one regular grid. Each is a table of `time`, `value` and `known_at`; revisions add rows."""

    def __init__(self, clock: Clock, versions: Mapping[str, pd.DataFrame], last_day: dt.date) -> None:
        versions = {name: table for name, table in versions.items() if len(table)}
        starts = [clock.local_day(table["time"].min()) for table in versions.values()]
        self.clock = clock
        self.steps: Steps = clock.steps(min([*starts, last_day]), last_day)
        self._origin = microsecond(self.steps.times[0])
        self._series = {name: self._index(table) for name, table in versions.items()}
        # A cache for each series: how many versions have been applied, and the resulting values. A replay
        # moves forward in time, so each call needs to apply only a few more.
        self._latest: dict[str, tuple[int, Array]] = {}

    def __contains__(self, series: str) -> bool:
        return series in self._series

    def known(self, series: str, at: pd.Timestamp) -> Array:
        """The latest version known at `at` of each step's value; NaN where there is none."""
        if series not in self._series:
            return np.full(len(self.steps), np.nan)
        known_at, position, value = self._series[series]
        count = int(np.searchsorted(known_at, microsecond(at), "right"))
        done, grid = self._latest.pop(series, (0, None))
        if grid is None or done > count:
            done, grid = 0, np.full(len(self.steps), np.nan)
        grid[position[done:count]] = value[done:count]
        known, self._latest[series] = grid.copy(), (count, grid)
        return known

    def first_known_ahead(self, series: str) -> pd.Timestamp:
        """When a value was first known before its own time, as a plan is. `END_OF_TIME` if none was."""
        known_at, position, _ = self._series.get(series, (np.empty(0, int),) * 3)
        early = known_at[known_at < microseconds(self.steps.times)[position]]
        return pd.Timestamp(early[0], unit="us", tz="UTC") if len(early) else END_OF_TIME

    def outcomes(self, series: str, at: pd.Timestamp) -> Outcomes:
        """`known`, looked up by valid time."""
        padded = np.append(self.known(series, at), np.nan)
        return lambda times: padded[self._positions(times)]

    def _positions(self, times: Integers) -> Integers:
        """Places on the grid; -1 for times that are not on it."""
        position, rest = np.divmod(times - self._origin, self.clock.step_minutes * 60_000_000)
        return np.where((rest == 0) & (position >= 0) & (position < len(self.steps)), position, -1)

    def _index(self, table: pd.DataFrame) -> tuple[Integers, Integers, Array]:
        known_at, position = microseconds(table["known_at"]), self._positions(microseconds(table["time"]))
        order = np.argsort(known_at, kind="stable")
        order = order[position[order] >= 0]
        return known_at[order], position[order], table["value"].to_numpy(dtype=float)[order]
