"""Seasonal ARMAX with selected order and variables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.features.weather import fill, smooth
from forecasting.models.dynamics import DAY, WEEK, LinearForecaster, Residuals, training_steps
from forecasting.models.interface import Prediction
from forecasting.models.settings import checked, one_of
from forecasting.models.stations import Stations
from forecasting.timeseries.arima import BENCHMARKS, SEARCHES, ArimaOrder, fit_armax, fit_benchmark
from forecasting.timeseries.selection import CRITERIA, METHODS

MEMORY_HOURS = (3, 12, 48)  # a judgement
THREE = Field(min_length=3, max_length=3)


class Sarimax:
    """Regresses the residual on the weather, as it is and smoothed, with seasonal ARIMA errors.

    Many weather series are first reduced to `components`, for the structural part too.
    `order` is (p, d, q) and `seasonal_order` (P, D, Q), for a `season` in hours. The differences are as
    given; the rest are upper limits unless `search` is "fixed". A `benchmark` replaces the whole model.
    """

    @checked
    def __init__(
        self,
        order: Annotated[Sequence[Annotated[int, Field(ge=0, le=6)]], THREE] = (3, 0, 2),
        seasonal_order: Annotated[Sequence[Annotated[int, Field(ge=0, le=3)]], THREE] = (2, 0, 1),
        season: Annotated[int, Field(ge=2, le=WEEK)] = DAY,
        search: Annotated[str, one_of(SEARCHES)] = "stepwise",
        criterion: Annotated[str, one_of(CRITERIA)] = "aicc",
        selection: Annotated[str, one_of(METHODS)] = "stepwise",
        components: Annotated[int, Field(ge=1, le=10)] = 5,
        benchmark: Annotated[str, one_of(("none", *BENCHMARKS))] = "none",
    ) -> None:
        (p, d, q), (big_p, big_d, big_q) = order, seasonal_order
        if d + big_d > 2:
            raise ValueError("order and seasonal_order may have two differences in all")
        self._largest, self._stations = ArimaOrder(p, d, q, big_p, big_d, big_q, season), Stations(components)
        self._search, self._criterion = search, criterion
        self._selection, self._benchmark = selection, benchmark
        self._residuals = Residuals(self._fit)

    def predict(self, view: View, record: Record) -> Prediction:
        view = self._stations.condense(view)
        parts, (forecaster, weights) = self._residuals(view)
        effect = parts.weather_effect
        if weights.any():
            explained = view.by_step(_variables(view) @ weights)
            parts = replace(
                parts, expected=parts.expected + parts.size * explained, residual=parts.residual - explained
            )
            if effect is not None:
                effect = effect + parts.size[view.first_target :, None] * _member_effect(view, weights)
        return Prediction(forecaster.distribution(view, parts), effect)

    def _fit(self, history: View, residual: Array) -> tuple[LinearForecaster, Array]:
        steps = training_steps(history, residual)
        series = history.by_day(residual).ravel()[steps]
        if self._benchmark != "none":
            process = fit_benchmark(series, self._benchmark, self._largest.period)
            return LinearForecaster.of(process, series), np.empty(0)
        variables = np.concatenate(_variables(history))[steps]
        weights, noise = fit_armax(
            series,
            variables,
            self._largest,
            criterion=self._criterion,
            search=self._search,
            selection=self._selection,
        )
        return LinearForecaster.of(noise.process, series - variables @ weights), weights


def _variables(view: View) -> Array:
    """(days, slots, variables), without gaps."""
    none = np.empty((*view.by_day(view.load).shape, 0))
    return np.concatenate([none, *(_remembered(fill(view.by_day(v))) for v in view.weather.values())], axis=2)


def _remembered(table: Array) -> Array:
    return np.stack([table, *(smooth(table, hours) for hours in MEMORY_HOURS)], axis=-1)


def _member_effect(view: View, weights: Array) -> Array:
    """(targets, members): how far each member moves the regression on the drivers."""
    size, length = next(iter(view.members.values())).shape
    steps, targets = view.steps[-length:], view.targets.steps
    # From the day before the members begin, so that their smoothing starts at rest.
    start = min(steps.day[0], targets.day[0]) - 1
    moved = np.zeros((size, steps.day[-1] - start + 1, view.clock.slots))
    for (name, central), own in zip(
        view.weather.items(), weights.reshape(len(view.weather), -1), strict=True
    ):
        if name in view.members:
            departures = np.zeros_like(moved)
            departures[:, steps.day - start, steps.slot] = view.members[name] - central[-length:]
            moved += _remembered(np.nan_to_num(departures)) @ own
    return moved[:, targets.day - start, targets.slot].T
