"""A zone's local days on the UTC time line. Days of 23 and 25 hours are ordinary."""

import datetime as dt
from dataclasses import dataclass
from functools import cache
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.errors import InputError

Integers = NDArray[np.int64]

STEPS = (15, 30, 60)
_EPOCH = dt.date(1970, 1, 1)


def day_number(day: dt.date) -> int:
    """Days since 1970-01-01, the form that a local day takes in arrays."""
    return (day - _EPOCH).days


def day_date(number: int) -> dt.date:
    return _EPOCH + dt.timedelta(days=int(number))


def weekday(days: Integers) -> Integers:
    """Monday is 0."""
    return (days + 3) % 7


def week_number(days: Integers) -> Integers:
    """Equal for the days of one Monday-to-Sunday week."""
    return (days + 3) // 7


@cache
def check_country(country: str | None, region: str | None) -> None:
    """Refuse a country or region whose public holidays are not known."""
    import holidays

    if country is None:
        if region is not None:
            raise InputError(f"The region {region!r} needs a country.")
        return
    try:
        regions = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise InputError(f"Unknown country {country!r}: use an ISO 3166 code such as FR.") from None
    if region is not None and region not in regions:
        choices = ", ".join(regions) or "none"
        raise InputError(f"Unknown region {region!r} of {country}: its regions are {choices}.")


@dataclass(frozen=True, eq=False)
class Steps:
    """Time steps with their place in the local calendar."""

    times: pd.DatetimeIndex  # UTC starts
    day: Integers  # local day, as `day_number`
    slot: Integers  # step of the local clock face, from 0; both autumn 02:00 share one

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, rows: slice | NDArray) -> Self:
        return type(self)(self.times[rows], self.day[rows], self.slot[rows])

    def on_days(self, first: int, last: int) -> slice:
        """Where the local days first..last lie, in steps that are in time order."""
        return slice(int(np.searchsorted(self.day, first)), int(np.searchsorted(self.day, last, "right")))


@dataclass(frozen=True)
class Clock:
    timezone: str
    step_minutes: int = 60
    issue_at: dt.time = dt.time(9)

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=self.step_minutes)

    @property
    def slots(self) -> int:
        """Steps in a day of 24 hours."""
        return 24 * 60 // self.step_minutes

    @property
    def issue_slot(self) -> int:
        return (60 * self.issue_at.hour + self.issue_at.minute) // self.step_minutes

    def instant(self, day: dt.date, time: dt.time = dt.time(0)) -> pd.Timestamp:
        """A local time in UTC. A repeated time is its first occurrence; a skipped one moves forward."""
        return pd.Timestamp(dt.datetime.combine(day, time, ZoneInfo(self.timezone)).astimezone(dt.UTC))

    def issue_time(self, day: dt.date) -> pd.Timestamp:
        return self.instant(day, self.issue_at)

    def local_day(self, instant: dt.datetime) -> dt.date:
        return dt.datetime.fromtimestamp(instant.timestamp(), ZoneInfo(self.timezone)).date()

    def issue_day(self, now: dt.datetime) -> dt.date:
        """The day of the latest issue time at or before `now`."""
        today = self.local_day(now)
        return today if self.issue_time(today) <= now else today - dt.timedelta(days=1)

    def steps(self, first: dt.date, last: dt.date) -> Steps:
        """Every step of the local days first..last."""
        end = self.instant(last + dt.timedelta(days=1))
        return self.locate(pd.date_range(self.instant(first), end, freq=self.step, inclusive="left"))

    def locate(self, times: pd.DatetimeIndex) -> Steps:
        utc = pd.DatetimeIndex(times).tz_convert("UTC").as_unit("us")
        minutes = utc.tz_convert(self.timezone).tz_localize(None).as_unit("s").asi8 // 60
        return Steps(utc, minutes // 1440, minutes % 1440 // self.step_minutes)
