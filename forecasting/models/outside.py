"""Another party's point forecast as an expert: corrected by its own latest errors, and given a spread."""

from dataclasses import replace

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.models.additive import AdditiveForecast
from forecasting.models.basis import LEAST_KNOWN_DAYS
from forecasting.models.carry_over import CarryOver
from forecasting.models.structure import Explanation
from forecasting.models.structure_fit import Days


class Outside:
    """The series takes the place of the structure's expected load, and `CarryOver` does the rest."""

    def __init__(self) -> None:
        self._carry_over = CarryOver()
        self._source: Days | None = None
        self._past: Days | None = None

    def quantiles(self, explained: Explanation, series: Array) -> Array:
        """Knots for each target; NaN where the series has no value."""
        view, fit = explained.view, explained.fit
        table = fit.link(view.by_day(series))
        past = _relative_to(fit.past, table[: len(fit.past.expected)])
        if (~np.isnan(past.residual)).any(axis=1).sum() < LEAST_KNOWN_DAYS:
            raise TooLittleHistory(
                "Too little history: an outside forecast needs three weeks of its own errors."
            )
        if (
            self._past is None
            or fit.past is not self._source
            or not np.array_equal(past.expected, self._past.expected, equal_nan=True)
        ):
            self._source, self._past = fit.past, past
        recent = _relative_to(explained.recent, table[-len(explained.recent.expected) :])
        forecast = AdditiveForecast(
            explained, self._carry_over.forecast(self._past, recent, explained.target_days)
        )
        return forecast.knots()


def _relative_to(days: Days, forecast: Array) -> Days:
    residual = days.expected + days.residual - forecast
    return replace(days, expected=forecast, residual=residual, leverage=np.zeros(len(forecast)))
