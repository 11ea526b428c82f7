"""Sums up many weather series in a few principal components."""

from dataclasses import replace

import numpy as np

from forecasting.core.view import View
from forecasting.features.weather import fill
from forecasting.models.interface import Refit
from forecasting.timeseries.selection import Components, principal_components

REFIT_DAYS = 364


class Stations:
    """Replaces the series beside `temperature`, if there are more than `count`, by that many components.

    The temperature stays as it is, because the ensemble members belong to it. A series without a value for
    any target is left out.
    """

    def __init__(self, count: int) -> None:
        self._count, self._components = count, Refit(self._fit, REFIT_DAYS)

    def condense(self, view: View) -> View:
        others = {name: v for name, v in view.weather.items() if not np.isnan(v[view.first_target :]).all()}
        kept = {"temperature": others.pop("temperature")} if "temperature" in others else {}
        if len(others) > self._count:
            scores = self._components(replace(view, weather=others))(np.column_stack(list(others.values())))
            others = {f"component {number}": score for number, score in enumerate(scores.T, 1)}
        return replace(view, weather=kept | others)

    def _fit(self, history: View) -> Components:
        columns = [fill(history.by_day(values)).ravel() for values in history.weather.values()]
        return principal_components(np.column_stack(columns), self._count)
