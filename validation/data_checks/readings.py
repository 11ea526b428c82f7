"""A series as the checks see it, and the form of their verdicts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

HOUR, DAY = 60, 1440  # minutes
NEVER = 2**31  # a position that no series reaches


class Hold(NamedTuple):
    """Keeps the values at positions `first` to `stop` out, from the arrival of `since` to that of `until`.

    Neither arrival may be chosen by a value that comes after it, so that a verdict never sees the future.
    """

    first: int
    stop: int
    since: int
    until: int = NEVER


@dataclass(frozen=True)
class Readings:
    """Values in time order, without gaps' NaN. Days are those of UTC that have a value."""

    minutes: Integers  # since 1970
    values: Floats
    step: int  # minutes

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def day_starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.minutes // DAY, prepend=-NEVER))

    @cached_property
    def day(self) -> Integers:
        return np.repeat(np.arange(len(self.day_starts)), np.diff(self.day_starts, append=len(self)))

    @cached_property
    def jumps(self) -> Floats:
        return np.diff(self.values, prepend=self.values[:1])

    @cached_property
    def usual_jump(self) -> Floats:
        return self.usual(self.daily(np.maximum, np.abs(self.jumps)), 7)

    def daily(self, how: np.ufunc, values: Floats) -> Floats:
        return how.reduceat(values, self.day_starts)

    def usual(self, daily: Floats, days: int) -> Floats:
        """For each value, the median of a daily figure over the days before. The first day has its own."""
        medians = pd.Series(daily).rolling(days, min_periods=1).median().to_numpy()
        return medians[np.maximum(self.day - 1, 0)]

    def after(self, position: int, minutes: float) -> int:
        """The first position at least so much later; the length if there is none."""
        return int(self.minutes.searchsorted(self.minutes[position] + int(minutes)))

    def habit_from(self, position: int, evidence: Integers, count: int, days: int) -> int:
        """The first position in `evidence` that makes `count` within `days`, and is as near `position`."""
        last, span = evidence[count - 1 :], days * DAY
        times = self.minutes[last]
        enough = times - self.minutes[evidence[: len(last)]] <= span
        return int(last[enough & (np.abs(times - self.minutes[position]) <= span)].min(initial=NEVER))


def stretches(mask: Mask) -> tuple[Integers, Integers]:
    """Where each unbroken run of True starts and stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
