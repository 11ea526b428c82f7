"""Why a load forecast differs from yesterday's: by the weather, by the calendar, or by the level of load."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.core.record import Forecast
from forecasting.features.calendar import calendar

# All four are judgements.
HISTORY_DAYS = 730  # every season twice
FEWEST_DAYS = 28  # every weekday four times
INERTIA = 0.4  # the weight of the day before in the temperature that buildings feel
RIDGE = 0.1  # keeps the coefficient of a term that never occurs at zero, and hardly moves the others


@dataclass(frozen=True)
class ForecastChange:
    """The change in the daily mean of the median forecast, in MW, split by its cause."""

    total: float
    weather: float | None  # None without a temperature
    calendar: float

    @property
    def level(self) -> float:
        """The remainder: what the model learned from recent load, and whatever the other two parts miss."""
        return self.total - (self.weather or 0) - self.calendar


def explain_change(
    before: Forecast,
    after: Forecast,
    steps: Steps,
    load: Array,
    temperature: Array | None,
    place: tuple[str | None, str | None],
) -> tuple[ForecastChange, ForecastChange | None] | None:
    """Compare tomorrow in `after` with today in `before`, and with tomorrow in `before` if it has that day.

    The split serves any model, as it does not look inside. It is estimated by least squares on the zone's
    daily means, Δload = Δcalendar·a + Δspline(smoothed temperature)·b, where Δ is from one day to the next,
    which removes the level. Days that lack over a tenth of their steps are left out; None if too few remain.
    `place` is the country and region.
    """
    tomorrow = int(after.targets.steps.day[0])
    first = tomorrow - HISTORY_DAYS
    loads = _daily(steps, load, first, tomorrow)
    earlier, later = (_daily(f.targets.steps, f.published.median, first, tomorrow) for f in (before, after))
    dated, weather = (
        _calendar_terms(place, first, tomorrow),
        _weather_terms(before, after, steps, temperature, first, tomorrow),
    )
    if (fit := _fit(dated, weather[:-1], loads)) is None or np.isnan(earlier[-2] + later[-1]):
        return None
    a, b = fit
    today, now, then = weather[-3:] @ b if len(b) else (np.nan,) * 3

    def part(value: float) -> float | None:
        return None if np.isnan(value) else float(value)

    daily = ForecastChange(later[-1] - earlier[-2], part(now - today), (dated[-1] - dated[-2]) @ a)
    return daily, None if np.isnan(earlier[-1]) else ForecastChange(
        later[-1] - earlier[-1], part(now - then), 0.0
    )


def temperature_response(
    steps: Steps, load: Array, temperature: Array, place: tuple[str | None, str | None], last: int
) -> Callable[[float], float] | None:
    """The daily mean load as a function of the smoothed daily temperature, up to a constant.

    It is the spline of `explain_change`, fitted on the days up to `last`. None if too few are complete.
    """
    first = last - HISTORY_DAYS
    loads, means = (_daily(steps, values, first, last) for values in (load, temperature))
    if np.isfinite(means).sum() <= FEWEST_DAYS:
        return None
    knots = np.nanquantile(means, [0.25, 0.5, 0.75])
    terms = _spline(means, np.append(np.nan, means[:-1]), knots)
    if (fit := _fit(_calendar_terms(place, first, last), terms, loads)) is None:
        return None
    return lambda degrees: float(_spline(np.array([degrees]), np.array([np.nan]), knots)[0] @ fit[1])


def _calendar_terms(place: tuple[str | None, str | None], first: int, last: int) -> Array:
    days = calendar(*place, first, last)
    return np.column_stack([days.acts_as[:, None] == np.arange(7), days.holiday, days.bridge]) * 1.0


def _fit(dated: Array, weather: Array, loads: Array) -> list[Array] | None:
    """The coefficients of the calendar's terms and of the weather's, from the changes between days."""
    design, change = np.diff(np.hstack([dated, weather]), axis=0), np.diff(loads)
    known = ~np.isnan(change + design.sum(axis=1))
    if known.sum() < FEWEST_DAYS:
        return None
    x, y = design[known], change[known]
    return np.split(np.linalg.solve(x.T @ x + RIDGE * np.eye(x.shape[1]), x.T @ y), [dated.shape[1]])


def _weather_terms(
    before: Forecast, after: Forecast, steps: Steps, temperature: Array | None, first: int, tomorrow: int
) -> Array:
    """A row for each day up to tomorrow, and one more for tomorrow as `before` saw it."""
    earlier, later = (
        _daily(f.targets.steps, f.targets.temperature, first, tomorrow) for f in (before, after)
    )
    means = None if temperature is None else _daily(steps, temperature, first, tomorrow)
    if means is None or np.isnan(later[-1]) or np.isfinite(means).sum() <= FEWEST_DAYS:
        return np.empty((len(later) + 1, 0))
    knots = np.nanquantile(means, [0.25, 0.5, 0.75])
    means[-2:] = earlier[-2], later[-1]
    eves = np.append(np.nan, means[:-1])
    means, eves = np.append(means, earlier[-1]), np.append(eves, eves[-1])
    return _spline(means, eves, knots)


def _spline(means: Array, eves: Array, knots: Array) -> Array:
    smoothed = np.where(np.isnan(eves), means, (1 - INERTIA) * means + INERTIA * eves)
    return np.column_stack([smoothed, np.maximum(smoothed[:, None] - knots, 0)])


def _daily(steps: Steps, values: Array, first: int, last: int) -> Array:
    inside, size = (steps.day >= first) & (steps.day <= last), last - first + 1
    day, values = steps.day[inside] - first, values[inside]
    known = np.bincount(day, ~np.isnan(values), size)
    whole = known > 0.9 * np.bincount(day, minlength=size)
    return np.where(whole, np.bincount(day, np.nan_to_num(values), size) / np.maximum(known, 1), np.nan)
