"""Working days and public holidays of a zone's country and region."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from statistics import mode

import holidays
import numpy as np
from numpy.typing import NDArray

from forecasting.core.clock import Integers, day_date, day_number, weekday
from forecasting.core.distribution import Array
from forecasting.core.errors import InputError

Flags = NDArray[np.bool_]

YEAR = 365.2425
_MARGIN = 7  # days looked at on either side, so that the first and last days know their neighbours


@dataclass(frozen=True, eq=False)
class Calendar:
    """One value per local day."""

    days: Integers
    name: NDArray[np.str_]  # of the public holiday; empty on other days
    off: Flags  # a weekend day or a holiday, unless declared a working day
    weekend: Flags
    acts_as: Integers  # the weekday, but a holiday acts as the weekly day of rest
    eve: Flags  # of a holiday
    after: Flags  # a holiday
    bridge: Flags  # a lone working day between a holiday and another day off
    off_before: Flags  # whether the day before is off
    off_after: Flags
    after_bridge: Flags

    def __getitem__(self, rows: slice) -> "Calendar":
        return Calendar(*(getattr(self, column.name)[rows] for column in fields(self)))

    @cached_property
    def holiday(self) -> Flags:
        return self.name != ""

    @cached_property
    def year_end(self) -> Flags:
        """24 December to 1 January, when much work rests whatever the calendar says."""
        shifted = (self.days + 8).astype("datetime64[D]")
        return (shifted - shifted.astype("datetime64[Y]")).astype(int) <= 8

    @property
    def unusual(self) -> Flags:
        return self.holiday | self.after | self.bridge


def calendar(
    country: str | None, region: str | None, first: int, last: int, local: Sequence[int] = ()
) -> Calendar:
    """The local days first..last. Without a country: no holidays, and Saturday and Sunday off.

    Without a region, a holiday of most regions counts as the country's. The days `local` count too.
    """
    days = np.arange(first - _MARGIN, last + _MARGIN + 1)
    years = range(day_date(days[0]).year, day_date(days[-1]).year + 1)
    rows = days - day_number(dt.date(years[0], 1, 1))
    parts = zip(*(_year(country, region, year) for year in years), strict=True)
    name, off, weekend, acts_as = (np.concatenate(part)[rows] for part in parts)
    declared = np.isin(days, local) & (name == "")
    rest_day = 4 if (acts_as[weekend] == 4).any() else 6
    name, off, acts_as = (
        np.where(declared, "Local holiday", name),
        off | declared,
        np.where(declared, rest_day, acts_as),
    )
    eve, after = np.roll(name != "", -1), np.roll(name != "", 1)
    around = np.roll(off, 1), np.roll(off, -1)
    bridge = ~off & around[0] & around[1] & (eve | after)
    padded = Calendar(days, name, off, weekend, acts_as, eve, after, bridge, *around, np.roll(bridge, 1))
    return padded[_MARGIN:-_MARGIN]


def harmonics(turns: Array, count: int) -> Array:
    """(len(turns), 2·count): cosines, then sines, of a cycle whose period is 1."""
    angles = 2 * np.pi * np.outer(turns, np.arange(1, count + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


@cache
def _year(country: str | None, region: str | None, year: int) -> tuple[NDArray, Flags, Flags, Integers]:
    days = np.arange(day_number(dt.date(year, 1, 1)), day_number(dt.date(year + 1, 1, 1)))
    dates = [day_date(day) for day in days.tolist()]
    official = _official(country, region, year)
    names = [official.get(date, "") for date in dates]
    counts = Counter(names)
    # Some countries list every Sunday as a holiday.
    name = np.array([name if counts[name] < 30 else "" for name in names])
    weekend = np.array([official.is_weekend(date) for date in dates])
    off = np.array([not official.is_working_day(date) for date in dates])
    rest_days = set(weekday(days[weekend]).tolist())
    rest_day = 4 if 4 in rest_days else max(rest_days, default=6)
    acts_as = np.where(name != "", rest_day, np.where(weekend & ~off, 2, weekday(days)))
    return name, off, weekend & off, acts_as


def _official(country: str | None, region: str | None, year: int) -> holidays.HolidayBase:
    if not country:
        return holidays.HolidayBase()
    try:
        official = holidays.country_holidays(country.upper(), subdiv=region or None, years=year)
    except NotImplementedError as error:
        place = f"the region {region!r} of {country!r}" if region else f"the country {country!r}"
        raise InputError(f"No public holidays are known for {place}: use ISO 3166 codes.") from error
    if not region:
        # A country's own list has only what all its regions keep: Britain's lacks Easter Monday.
        regions = [_official(country, each, year) for each in official.subdivisions]
        for date in {date for own in regions for date in own} - official.keys():
            if 2 * len(names := [own[date] for own in regions if date in own]) > len(regions):
                official[date] = mode(names)
    return official
