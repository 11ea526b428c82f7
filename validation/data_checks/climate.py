"""Weather, observed or forecast, against the place's climate for the season and the hours around it.

The constants are judgements, tried on simulated faults and on the weather of ten real zones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from validation.data_checks.profiles import Profile
from validation.data_checks.readings import DAY, HOUR, Floats, Hold, Integers, Mask, Readings, stretches

# The season of a day: the month before it, and the month around it in each of three earlier years.
_SEASON = np.concatenate([np.arange(1, 31), *(365 * year + np.arange(-15, 16) for year in (1, 2, 3))])
ODD, ABSURD = 0.25, 1.25  # beyond the season's usual range, in widths of that range
ABRUPT = 3  # times the largest jump of a usual day
DARK, SHINING, BRIGHT = 0.01, 0.05, 0.25  # shares of a usual day's peak in the sunniest weeks


@dataclass(frozen=True)
class Climate:
    """What is usual at each of some times. NaN where nothing is known, which finds no fault."""

    low: Floats  # the first decile of the season's daily lows
    high: Floats  # the ninth decile of its daily highs
    jump: Floats  # the largest of a usual day

    @classmethod
    def of(cls, series: Readings, days: Integers) -> "Climate":
        """For days since 1970, from the days before each."""
        seen, (wanted, back) = series.minutes[series.day_starts] // DAY, np.unique(days, return_inverse=True)
        season = wanted[:, None] - _SEASON
        position = np.minimum(seen.searchsorted(season), len(seen) - 1)
        present = seen[position] == season
        count = present.sum(axis=1)

        def quantile(how: np.ufunc, values: Floats, level: float) -> Floats:
            ordered = np.sort(np.where(present, series.daily(how, values)[position], np.nan))
            chosen = ordered[np.arange(len(wanted)), np.rint(level * (count - 1)).astype(int)]
            return np.where(count >= 5, chosen, np.nan)[back]

        return cls(
            quantile(np.minimum, series.values, 0.1),
            quantile(np.maximum, series.values, 0.9),
            quantile(np.maximum, np.abs(series.jumps), 0.5),
        )

    def odd(self, values: Floats, profile: Profile) -> Mask:
        margin = np.maximum(ODD * (self.high - self.low), (profile.climate or 0) / 6)
        return (values < self.low - margin) | (values > self.high + margin)

    def holds(self, series: Readings, profile: Profile) -> Iterator[Hold]:
        """Odd weather is a fault if it turns absurd or came abruptly; so are zeros that came abruptly.

        Real heat and cold build up over hours, and a real front ends within the season's range.
        """
        if profile.climate is None or profile.spike is None:
            return
        values, width = series.values, self.high - self.low
        beyond = np.maximum(self.low - values, values - self.high)
        # An hourly feed that is interpolated to finer steps spreads its jump over the hour.
        earlier = series.minutes.searchsorted(series.minutes - max(series.step, HOUR))
        change = values - values[earlier]
        outwards = np.where(values > self.high, change, -change)
        abrupt = outwards > np.maximum(ABRUPT * self.jump, 1.25 * profile.spike)
        fault = abrupt | (beyond > np.maximum(ABSURD * width, profile.climate))
        for first, stop in zip(*stretches(self.odd(values, profile)), strict=True):
            if fault[first:stop].any():
                yield Hold(first, stop, first + int(fault[first:stop].argmax()))
        sudden = np.abs(change) > np.maximum(ABRUPT / 2 * self.jump, profile.spike / 2)
        for first, stop in zip(*stretches(values == 0), strict=True):
            if (since := first + (2 * HOUR if sudden[first] else DAY - HOUR) // series.step) < stop:
                yield Hold(first, stop, since)


@dataclass(frozen=True)
class Season:
    """What the observations so far let one expect of the next days' forecasts."""

    climate: Climate
    light: Floats | None  # by hour, as in `daylight`

    @classmethod
    def after(cls, observed: Readings, day: int, profile: Profile) -> "Season":
        fresh = profile.sunlit and day - observed.minutes[-1] // DAY <= 30
        return cls(Climate.of(observed, np.array([day])), daylight(observed)[-1] if fresh else None)

    def implausible(self, minutes: Integers, members: Floats, profile: Profile) -> Mask:
        """Which values (times, members) of a run are faults. All its hours are known at once."""
        bad = np.zeros(members.shape, dtype=bool)
        if self.light is not None:
            bad |= against_daylight(members.T, self.light[minutes % DAY // HOUR], profile).T
        if profile.climate is None or profile.spike is None:
            return bad
        jumps = np.diff(members, axis=0)
        steep = (np.abs(jumps) > np.fmax(profile.spike, ABRUPT * self.climate.jump)) & (
            np.diff(minutes) <= HOUR
        )[:, None]
        bad[1:-1] |= steep[:-1] & steep[1:] & (jumps[:-1] * jumps[1:] < 0)
        step = int(np.diff(minutes).min(initial=HOUR))
        for member in np.flatnonzero((self.climate.odd(members, profile) | (members == 0)).any(axis=0)):
            rows = np.flatnonzero(~np.isnan(members[:, member]))
            for order, sign in ((rows, 1), (rows[::-1], -1)):  # a fault may show only as it ends
                for hold in self.climate.holds(
                    Readings(sign * minutes[order], members[order, member], step), profile
                ):
                    bad[order[hold.first : hold.stop], member] = True
        return bad


def out_of_season(series: Readings, profile: Profile) -> Iterator[Hold]:
    if profile.climate is not None and profile.spike is not None:
        yield from Climate.of(series, series.minutes // DAY).holds(series, profile)


def wrong_daylight(series: Readings, profile: Profile) -> Iterator[Hold]:
    """Sunshine at an hour that is dark, and no light at all in the middle of the day."""
    if profile.sunlit:
        usual, day = daylight(series), np.maximum(series.day - 1, 0)
        wrong = against_daylight(series.values, usual[day, series.minutes % DAY // HOUR], profile)
        yield from (Hold(first, stop, first) for first, stop in zip(*stretches(wrong), strict=True))


def daylight(series: Readings) -> Floats:
    """(days, 24, 3): an hour's usual light up to each day, the most within an hour of it, and the peak."""
    table = np.full((len(series.day_starts), 24), np.nan)
    np.fmax.at(table, (series.day, series.minutes % DAY // HOUR), series.values)
    usual = pd.DataFrame(table).rolling(14, min_periods=5).median().to_numpy()
    around = np.maximum.reduce([np.roll(usual, hours, axis=1) for hours in (-1, 0, 1)])
    peak = np.fmax.accumulate(np.fmax.reduce(usual, axis=1))
    return np.stack(np.broadcast_arrays(usual, around, np.where(peak > 0, peak, np.nan)[:, None]), axis=-1)


def against_daylight(values: Floats, light: Floats, profile: Profile) -> Mask:
    usual, around, peak = light.T
    at_night = (around <= DARK * peak) & (values > SHINING * peak)
    # A plant may stand idle at noon, but the sky is never black.
    return at_night | ((usual > BRIGHT * peak) & (values <= 0) & (profile.climate is not None))
