"""Sums up many weather series in a few principal components."""

from dataclasses import replace

import numpy as np

from forecasting.core.variables import with_role
from forecasting.core.view import View
from forecasting.features.weather import fill
from forecasting.models.interface import Refit
from forecasting.timeseries.selection import Components, principal_components

REFIT_DAYS = 364


class Stations:
    """Replaces the series of the user's own, if there are more than `count`, by that many components.

    The temperature and the other weather variables stay as they are, with their members. A series without a
    value for any target is left out.
    """

    def __init__(self, count: int) -> None:
        self._count, self._components = count, Refit(self._fit, REFIT_DAYS)

    def condense(self, view: View) -> View:
        others = {name: v for name, v in view.weather.items() if not np.isnan(v[view.first_target :]).all()}
        kept = {name: others.pop(name) for name in with_role("driver") if name in others}
        if len(others) > self._count:
            scores = self._components(replace(view, weather=others))(np.column_stack(list(others.values())))
            others = {f"component {number}": score for number, score in enumerate(scores.T, 1)}
        return replace(view, weather=kept | others)

    def _fit(self, history: View) -> Components:
        columns = [fill(history.by_day(values)).ravel() for values in history.weather.values()]
        return principal_components(np.column_stack(columns), self._count)
