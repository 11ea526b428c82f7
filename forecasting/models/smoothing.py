"""Exponential smoothing fitted by pinball loss."""

from typing import Annotated, Literal

from pydantic import Field

from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.dynamics import DAY, LinearForecaster, Residuals, training_series
from forecasting.models.interface import Prediction
from forecasting.models.settings import Hours, checked
from forecasting.timeseries.smoothing import fit_smoother

HORIZONS = (1, 6, 16, 27, 39)  # hours; weights fitted one hour ahead would only copy the last value


class Smoothing:
    """Smooths the residual's level (`simple`), with a trend (`double`) or with `seasons` (`seasonal`)."""

    @checked
    def __init__(
        self,
        form: Literal["simple", "double", "seasonal"] = "seasonal",
        seasons: Hours = (DAY,),
        damping: Annotated[float, Field(ge=0.5, le=1)] = 0.98,
        adjust: bool = True,
        level: Annotated[float, Field(ge=0.01, le=0.99)] = 0.5,
    ) -> None:
        self._trend = form == "double"
        if any(seasons[-1] % season for season in seasons):
            raise ValueError("each of seasons must divide the longest")
        self._seasons = tuple(seasons) if form == "seasonal" else ()
        self._damping, self._adjust, self._level = damping, adjust, level
        self._residuals = Residuals(self._fit)

    def predict(self, view: View, record: Record) -> Prediction:
        parts, forecaster = self._residuals(view)
        return Prediction(forecaster.distribution(view, parts), parts.weather_effect)

    def _fit(self, history: View, residual: Array) -> LinearForecaster:
        series = training_series(history, residual)
        smoother = fit_smoother(
            series,
            trend=self._trend,
            seasons=self._seasons,
            damping=self._damping,
            adjust=self._adjust,
            level=self._level,
            horizons=HORIZONS,
        )
        return LinearForecaster.of(smoother.process, series)
