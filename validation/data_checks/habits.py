"""Spikes, changes of level, and stuck or dead meters, each judged by the series' own habits.

What recurs is real, and so is what lasts. The constants are judgements, tried on simulated faults and on
the load of ten real zones.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from validation.data_checks.profiles import Profile
from validation.data_checks.readings import (
    DAY,
    HOUR,
    NEVER,
    Floats,
    Hold,
    Integers,
    Mask,
    Readings,
    stretches,
)

SPIKE_JUMPS = 2  # times the largest jump of a usual day
SPIKE_HOURS = 2  # what stays away for longer is a step, and no spike
# A peak is a habit once peaks of half its size have come on (so many days, within so many days).
OFTEN, PUNCTUAL = ((7, 91), (16, 365)), (4, 120)  # the latter at the very same time of day
# Hardly a single consumer switches more, so larger peaks need more evidence: more than Sacramento's faulty
# meter gave in 2019 and 2020, when it jumped by 1,000 MW twice a month.
LARGEST_CONSUMER_MW = 300
VERY_OFTEN, VERY_PUNCTUAL = ((12, 105),), (6, 120)
LASTING = (4, 7)
HIGH = 4  # times the highest peak that was ever usual for a week
OTHER_UNIT = 100  # so many times higher is more likely kW for MW: `LASTING` is not enough
USUAL_DAYS = 91  # of level and swing: long, so that weeks of a dead meter do not become usual
NEAR_ZERO, LOW = 0.1, 0.3  # shares of the usual level
REPEATS = (4, 35)  # a standstill is a habit once so many, in so many days, were a third as long
QUIET = (
    (12, 0.015),
    (24, 0.08),
)  # a meter is stuck if, for (hours), it keeps to (a share of a usual day's range)
SHUTDOWN_DAYS, STANDSTILL_DAYS = 3, 7  # until a small load that is alive, or one that is not, is believed


def spikes(series: Readings, profile: Profile) -> Iterator[Hold]:
    """A jump beyond the usual ones that is undone within hours. It waits until that is known."""
    if profile.spike is None:
        return
    values, jumps = series.values, series.jumps
    before = values - jumps
    level = np.maximum(np.abs(before), _level(series)) if profile.relative else np.sqrt(series.step / HOUR)
    across_gap = np.sqrt(np.clip(np.diff(series.minutes, prepend=series.minutes[0]) / HOUR, 1, 9))
    allowed = np.maximum(SPIKE_JUMPS * series.usual_jump, profile.spike * level) * across_gap
    width, back = max(SPIKE_HOURS * HOUR // series.step, 1), -1
    striking = np.flatnonzero(np.abs(jumps) > 0.75 * allowed)  # a summer's steep mornings excuse no spike
    for first in np.flatnonzero(np.abs(jumps) > allowed).tolist():
        if first <= back:  # the spike's own end
            continue
        undone = np.flatnonzero((values[first : first + width + 1] - before[first]) / jumps[first] < 0.5)
        like = striking[jumps[striking] / jumps[first] >= 0.5]
        punctual = like[(series.minutes[like] - series.minutes[first]) % DAY == 0]
        small = abs(jumps[first]) <= LARGEST_CONSUMER_MW
        habit = min(
            _recurs(series, first, like, OFTEN if small else VERY_OFTEN),
            series.habit_from(first, punctual, *(PUNCTUAL if small else VERY_PUNCTUAL)),
        )
        if len(undone):
            back = first + undone[0]
            yield Hold(first, back, first, habit)
        else:
            back = first + width - 1
            yield Hold(first, first + width, first, min(habit, first + width))


def high_levels(series: Readings, profile: Profile) -> Iterator[Hold]:
    """Values far above all that was ever usual, until they last or recur."""
    if not profile.relative:
        return
    size = np.abs(series.values)
    peaks = series.daily(np.maximum, size)
    top, slow_top = (np.maximum.accumulate(series.usual(peaks, days)) for days in (7, 28))
    high, other_unit = ((size > limit) & (limit > 0) for limit in (HIGH * top, OTHER_UNIT * slow_top))
    for first in np.flatnonzero(high | other_unit).tolist():
        habits = OFTEN if other_unit[first] else (LASTING, *OFTEN)
        like = np.flatnonzero(size >= size[first] / 2)
        yield Hold(first, first + 1, first, _recurs(series, first, like, habits))


def low_levels(series: Readings, profile: Profile) -> Iterator[Hold]:
    """A load near zero or below, where it neither passes through such values nor often rests there."""
    if not profile.relative:
        return
    values, level = series.values, _level(series)
    low = values <= NEAR_ZERO * level
    passing = _once_a_day(
        series, np.flatnonzero((values < LOW * level) & (np.abs(values) > NEAR_ZERO * level))
    )
    rests = _Standstills(series, *stretches(low))
    for first, stop in zip(rests.firsts, rests.stops, strict=True):
        if (net_load := series.habit_from(first, passing, *REPEATS)) <= first:
            continue
        # Readings that drop out at random are short, and keep no hours.
        telling = (rests.lengths >= 3 * HOUR) | (rests.time_of_day == series.minutes[first] % DAY)
        since = max(rests.unusual_from(first, 0, telling), series.after(0, REPEATS[0] * DAY))
        habit = min(net_load, rests.habit_from(first, stop, telling))
        shut_down = series.after(first, SHUTDOWN_DAYS * DAY)
        left = values[first:shut_down]
        if shut_down < stop and left.min() > np.median(left) / 4 > 0:
            yield Hold(first, stop, since, min(habit, shut_down))
        else:
            restarts = stop < len(series) and values[stop] > NEAR_ZERO * level[first]
            yield from rests.holds(first, stop, since, habit, restarts=restarts)


def stuck(series: Readings, profile: Profile) -> Iterator[Hold]:
    """One value, repeated for much longer than the series is used to."""
    if profile.stuck_hours is None:
        return
    values = series.values
    repeats = (series.jumps == 0) & ~(profile.rests_at_zero & (values <= 0))
    firsts = np.flatnonzero(~repeats | (np.arange(len(series)) == 0))
    runs = _Standstills(series, firsts, np.append(firsts[1:], len(series)))
    long = runs.lengths > max(profile.stuck_hours * HOUR, 3 * series.step)
    level = _level(series)
    for first, stop in zip(runs.firsts[long], runs.stops[long], strict=True):
        since, habit = runs.unusual_from(first, profile.stuck_hours * HOUR), runs.habit_from(first, stop)
        if profile.relative and abs(values[first]) <= NEAR_ZERO * level[first]:
            since = max(since, series.after(0, REPEATS[0] * DAY))
            yield from runs.holds(first, stop, since, habit, restarts=True)
        elif first == 0:  # it has never been seen to move
            yield from runs.holds(1, stop, since, habit, restarts=False)
        elif since < stop:
            yield Hold(first + 1, stop, since, habit)


def quiet(series: Readings, profile: Profile) -> Iterator[Hold]:
    """A stuck meter with a little noise: for its level, the load moves far less than it is used to."""
    for hours, share in QUIET if profile.relative else ():
        yield from _quiet(series, max(hours * HOUR // series.step, 4), share)


def _quiet(series: Readings, width: int, allowed: float) -> Iterator[Hold]:
    values, level = series.values, _level(series)
    swing = series.usual(series.daily(np.maximum, values) - series.daily(np.minimum, values), USUAL_DAYS)
    # A small load may swing little. One that is next to nothing is dead if it keeps within the meter's noise.
    share = np.divide(np.abs(values), level, out=np.ones(len(series)), where=level > 0)
    band = allowed * swing * np.where(share < NEAR_ZERO / 10, NEAR_ZERO, np.minimum(share, 1))
    window = pd.Series(values).rolling(width)
    spread = (window.max() - window.min()).to_numpy()
    noticed, stops = stretches(spread <= band)
    runs = _Standstills(series, noticed - width + 1, stops)
    for first, seen, stop in zip(runs.firsts, noticed, stops, strict=True):
        if series.jumps[first + 1 : seen + 1].any():  # else `stuck` has it
            since = max(runs.unusual_from(first, 0), seen, series.after(0, REPEATS[0] * DAY))
            restarts = stop < len(series) and spread[stop] > 2 * band[first]
            yield from runs.holds(first, stop, since, runs.habit_from(first, stop), restarts=restarts)


class _Standstills:
    """The stretches in which a series stood still, as evidence of how long it usually does."""

    def __init__(self, series: Readings, firsts: Integers, stops: Integers) -> None:
        self.series, self.firsts, self.stops = series, firsts, stops
        self.lengths = (stops - firsts) * series.step
        self.time_of_day = series.minutes[firsts] % DAY

    def unusual_from(self, first: int, least: float, telling: Mask | None = None) -> int:
        """The position at which the stretch from `first` outlasts `least` minutes, and the habit."""
        count, days = REPEATS
        recent = slice(*self.stops.searchsorted([self.series.after(first, -days * DAY), first], "right"))
        lengths = np.sort(self.lengths[recent] * (1 if telling is None else telling[recent]))
        # A series that has hardly moved yet has few stretches to show.
        enough = len(lengths) >= count or (
            len(lengths) and self.lengths[recent].sum() >= first * self.series.step
        )
        usual = lengths[-count:][0] if enough else 0
        return first + int(max(least, 3 * usual) // self.series.step)

    def habit_from(self, first: int, stop: int, telling: Mask | None = None) -> int:
        like = (self.lengths * 3 >= (stop - first) * self.series.step) & (self.stops < len(self.series))
        ends = self.stops[like if telling is None else like & telling]
        return max(self.series.habit_from(stop - 1, ends, *REPEATS), stop)

    def holds(self, first: int, stop: int, since: int, habit: int, *, restarts: bool) -> Iterator[Hold]:
        """A standstill is believed once it has lasted. After a restart it says nothing of the load."""
        if since >= max(stop, self.series.after(0, REPEATS[0] * DAY) + 1) or since >= habit:
            return
        believed = self.series.after(first, STANDSTILL_DAYS * DAY)
        yield Hold(first, stop, since, min(habit, believed if believed < stop else NEVER))
        if believed < stop and restarts:
            yield Hold(first, stop, stop, habit)


def _level(series: Readings) -> Floats:
    counts = np.diff(series.day_starts, append=len(series))
    return series.usual(series.daily(np.add, np.abs(series.values)) / counts, USUAL_DAYS)


def _once_a_day(series: Readings, positions: Integers) -> Integers:
    return positions[np.diff(series.day[positions], prepend=-1) > 0]


def _recurs(series: Readings, position: int, like: Integers, habits: tuple[tuple[int, int], ...]) -> int:
    days = _once_a_day(series, like)
    return min(series.habit_from(position, days, *habit) for habit in habits)
