"""Builds the columns of the structural regression from a view's days."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.variables import TEMPERATURE
from forecasting.core.view import View
from forecasting.features import design
from forecasting.features.calendar import Calendar, Flags, calendar
from forecasting.features.design import Term, WeatherRange
from forecasting.features.weather import explained_share, fill, main_variable, well_observed

LEAST_KNOWN_DAYS = 21  # three of each weekday
SEASONAL_DAYS = 350  # nearly a year
# The model does not learn from days that lack the main driver. So a driver that is missing on over a fifth of
# the days is kept only if it explains a tenth of the load's changes. Both were chosen by judgement.
MOST_DAYS, WORTHWHILE = 0.8, 0.1


@dataclass(frozen=True, eq=False)
class Basis:
    climates: dict[str, WeatherRange]  # the main driver first
    calendar: Calendar  # to well beyond the next refit
    years: Array
    seasonal: bool
    utc_offset: float

    @classmethod
    def learn(cls, history: View, load: Array, days_ahead: int) -> Self:
        first, known, climates = int(history.steps.day[0]), ~np.isnan(load), {}
        covered = {name: trusted_days(history, name) for name in history.weather}
        useful = {name: values for name, values in history.weather.items() if enough(known[covered[name]])}
        while (main := main_variable(replace(history, weather=useful))) and (
            known[covered[main]].sum() < MOST_DAYS * known.sum()
            and explained_share(load, history.by_day(useful[main])) < WORTHWHILE
        ):
            del useful[main]
        for name in sorted(useful, key=lambda name: name != main):
            table = fill(history.by_day(useful[name]))[covered[name]]
            climates[name] = WeatherRange.learn(table, design.LEAST_SPREAD if name == TEMPERATURE else 1e-9)
        days = calendar(
            history.country, history.region, first, first + len(known) + days_ahead, history.holidays
        )
        seen = (known if main is None else known[covered[main]]).any(axis=1).sum()
        years = np.arange(first, first + len(known), 365.0)
        return cls(
            climates, days, years, seen >= SEASONAL_DAYS, _utc_offsets(history, days[: len(known)]).mean()
        )

    @property
    def main(self) -> str | None:
        return next(iter(self.climates), None)

    def standardise(self, view: View) -> list[Array]:
        """A table (days, slots) without gaps for each driver; one of zeros if there is none."""
        tables = [fill(c.standardise(view.by_day(view.weather[name]))) for name, c in self.climates.items()]
        return tables or [np.zeros((view.steps.day[-1] - view.steps.day[0] + 1, view.clock.slots))]

    def driver_terms(self, smoothed: list[Array], days: Calendar) -> list[Term]:
        """From `design.smoothed` of each driver."""
        if self.main is None:
            return []
        main, *others = self.climates.values()
        terms = list(design.temperature_terms(smoothed[0], main, days, self.years, self.seasonal))
        for number, climate in enumerate(others, 1):
            own = design.other_terms(smoothed[number], climate, smoothed[0], days, self.years)
            terms += [term._replace(driver=number) for term in own]
        return terms

    def terms(self, view: View, smoothed: list[Array], days: Calendar) -> list[Term]:
        """For the last days of the view. The drivers' terms come first."""
        shift = _utc_offsets(view, days) - self.utc_offset
        return [
            *self.driver_terms(smoothed, days),
            *design.calendar_terms(days, shift, self.years, self.seasonal),
        ]


def trusted_days(view: View, name: str | None) -> Flags:
    if name is None:
        return np.ones(view.steps.day[-1] - view.steps.day[0] + 1, dtype=bool)
    return well_observed(view.by_day(view.weather[name]))


def enough(known: Flags) -> bool:
    counts = known.sum(axis=0)
    return bool(counts.mean() >= LEAST_KNOWN_DAYS and counts.min() >= LEAST_KNOWN_DAYS / 3)


def _utc_offsets(view: View, days: Calendar) -> Array:
    """In hours, at the end of each day."""
    steps = view.steps
    last = np.searchsorted(steps.day, days.days, "right") - 1
    local = steps.day[last] * 24 + steps.slot[last] * view.clock.step_minutes / 60
    return local - steps.times.to_numpy("datetime64[us]")[last].astype(np.int64) / 3.6e9
