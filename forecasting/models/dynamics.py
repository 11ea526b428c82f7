"""Makes a load model of any time-series method, by applying it to what calendar and weather leave.

A method sees that residual as one value per hour of the local clock, from a midnight to the latest known
load, and continues it. A zone with shorter steps has one such series for each step of the hour, all
continued with the same parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array, Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond
from forecasting.core.view import View
from forecasting.models.interface import Fitted, Prediction, Refit
from forecasting.models.settings import LONGEST_LAG
from forecasting.models.structure import Decomposition, Structure
from forecasting.timeseries.linear import LinearProcess
from forecasting.timeseries.regimes import Switching
from forecasting.timeseries.regions import highest_density_region

DAY, WEEK = 24, 168
TRAINING_DAYS = 728
REFIT_DAYS = 91
OPTIMISM_DAYS = 60  # a history this short doubles the errors; set on French load before 2018
LAGS = (1, 2, 3, 23, 24, 25, 48, 49, 168, 169)
REGION_INTERVALS = 3
# Few and far apart, so that the sampling noise of two neighbours does not set the slope of a tail.
SAMPLED_LEVELS = np.array([0.005, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.995])


@dataclass(frozen=True, eq=False)
class Parts:
    """load = expected + size × residual, at each step of a view."""

    expected: Array
    size: Array
    residual: Array
    weather_effect: Array | None

    @classmethod
    def of(cls, parts: Decomposition) -> "Parts":
        # Errors grow with the load, but do not vanish where a net load crosses zero.
        size = np.hypot(parts.expected, 2 * parts.expected.std() + 1e-9)
        return cls(parts.expected, size, parts.residual / size, parts.weather_effect)

    def loads(self, residuals: Array) -> Array:
        """From (targets, k) values of the residual."""
        targets = slice(-len(residuals), None)
        return self.expected[targets, None] + self.size[targets, None] * residuals


class Residuals(Generic[Fitted]):
    """A view's parts, with what `fit` made of an earlier history and its residual."""

    def __init__(self, fit: Callable[[View, Array], Fitted]) -> None:
        self._structure, self._training_structure, self._fit = Structure(), Structure(), fit
        self._refit, self._recent_refit = Refit(self._train, REFIT_DAYS), Refit(self._train, 7)

    def __call__(self, view: View) -> tuple[Parts, Fitted]:
        parts = Parts.of(self._structure.decompose(view))
        try:
            return parts, self._refit(view)
        except TooLittleHistory:  # most of the load came after the usual refit
            return parts, self._recent_refit(view)

    def _train(self, history: View) -> Fitted:
        residual = Parts.of(self._training_structure.decompose(history)).residual
        try:
            return self._fit(history, residual)
        except ValueError as error:
            raise TooLittleHistory(f"Too little history: {error}.") from error


def training_steps(history: View, residual: Array) -> Integers:
    """Where the hourly series to fit on lies in `history.by_day(...).ravel()`."""
    table = history.by_day(residual).reshape(-1, history.clock.slots // DAY)
    phase = int(np.argmin(np.isnan(table).sum(axis=0)))
    hours = _known_hours(table[:, phase])
    return np.arange(hours.start, hours.stop) * table.shape[1] + phase


def training_series(history: View, residual: Array) -> Array:
    return history.by_day(residual).ravel()[training_steps(history, residual)]


def continue_hourly(view: View, residual: Array, forecast: Callable[[Array, int], Array]) -> Array:
    """The targets' rows of `forecast(series, steps)`, which has one row for each step after the series."""
    table, steps = view.by_day(residual).reshape(-1, view.clock.slots // DAY), view.targets.steps
    hour, phase = np.divmod((steps.day - view.steps.day[0]) * view.clock.slots + steps.slot, table.shape[1])
    rows, places = [], []
    for index in np.unique(phase):
        hours = _known_hours(table[:, index])
        # Autumn's second 02:00 may follow a known first one.
        ahead = np.maximum(hour[phase == index] - hours.stop, 0)
        rows.append(forecast(table[hours, index], int(ahead.max()) + 1)[ahead])
        places.append(np.flatnonzero(phase == index))
    return np.concatenate(rows)[np.argsort(np.concatenate(places))]


def _optimism(series: Array) -> float:
    """How much larger future errors are than those of the days that the structural part was fitted to."""
    return 1 + OPTIMISM_DAYS * DAY / np.count_nonzero(~np.isnan(series))


def _known_hours(series: Array) -> slice:
    known = np.flatnonzero(~np.isnan(series))
    if len(known) < LONGEST_LAG:
        raise TooLittleHistory("Too little history: some steps of the hour have under two weeks of load.")
    return slice(max(known[-1] // DAY - TRAINING_DAYS, 0) * DAY, known[-1] + 1)


@dataclass(frozen=True, eq=False)
class LinearForecaster:
    """A linear process, whose errors keep the shape and the daily rhythm that they had one day ahead."""

    process: LinearProcess
    scales: Array  # per hour of the day, for each unit of the process's spread
    shape: Array

    @classmethod
    def of(cls, process: LinearProcess, series: Array) -> "LinearForecaster":
        errors = process.errors(series, (DAY,))[0]
        known = np.flatnonzero(~np.isnan(errors))
        if len(known) < WEEK:
            raise ValueError("the series is too short to measure its errors")
        errors, hour = errors[known], known % DAY
        typical = max(np.abs(errors).mean(), 1e-9)
        # A week of typical errors steadies each hour's own scale.
        scales = (np.bincount(hour, np.abs(errors), DAY) + 7 * typical) / (np.bincount(hour, None, DAY) + 7)
        shape = sampled((errors / scales[hour])[None]).knots[0]
        return cls(process, _optimism(series) * scales / process.spread(DAY)[-1], shape)

    def distribution(self, view: View, parts: Parts) -> Distribution:
        location, scale = continue_hourly(view, parts.residual, self._forecast).T
        return Distribution(parts.loads(location[:, None] + scale[:, None] * self.shape))

    def _forecast(self, series: Array, steps: int) -> Array:
        scale = self.scales[(len(series) + np.arange(steps)) % DAY] * self.process.spread(steps)
        return np.column_stack([self.process.forecast(series, steps), scale])


class Bootstrapped:
    """A regime-switching autoregression of the residual, whose density is that of `paths` simulated futures.

    With `region` above 0, the notes `region_low` and `region_high` bound the intervals of each target's
    highest-density region of that probability, given the central weather; unused intervals are NaN.
    """

    def __init__(self, fit: Callable[[Array], Switching], paths: int, region: float) -> None:
        self._paths, self._region = paths, region
        self._estimate, self._residuals = fit, Residuals(self._fit)

    def predict(self, view: View, record: Record) -> Prediction:
        parts, (fitted, optimism) = self._residuals(view)

        def simulate(series: Array, steps: int) -> Array:
            rng = np.random.default_rng(abs(microsecond(view.issue_time)))
            paths = fitted.simulate(series, steps, self._paths, rng)
            return paths + (optimism - 1) * (paths - paths.mean(axis=1, keepdims=True))

        loads = parts.loads(continue_hourly(view, parts.residual, simulate))
        notes = _regions(loads, self._region) if self._region else {}
        return Prediction(sampled(loads), parts.weather_effect, notes)

    def _fit(self, history: View, residual: Array) -> tuple[Switching, float]:
        series = training_series(history, residual)
        return self._estimate(series), _optimism(series)


def sampled(samples: Array) -> Distribution:
    return Distribution.from_quantiles(SAMPLED_LEVELS, np.quantile(samples, SAMPLED_LEVELS, axis=1).T)


def _regions(loads: Array, coverage: float) -> dict[str, Array]:
    bounds = np.full((len(loads), REGION_INTERVALS, 2), np.nan)
    for row, samples in zip(bounds, loads, strict=True):
        intervals = highest_density_region(samples, coverage, REGION_INTERVALS)
        row[: len(intervals)] = intervals
    return {"region_low": bounds[..., 0], "region_high": bounds[..., 1]}
