"""Exponential smoothing fitted by pinball loss."""

from collections.abc import Sequence

from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models import settings
from forecasting.models.dynamics import DAY, LinearForecaster, Residuals, hours, training_series
from forecasting.models.interface import Prediction
from forecasting.timeseries.smoothing import fit_smoother

FORMS = ("simple", "double", "seasonal")
HORIZONS = (1, 6, 16, 27, 39)  # hours; weights fitted one hour ahead would only copy the last value


class Smoothing:
    """Smooths the residual's level (`simple`), with a trend (`double`) or with `seasons` (`seasonal`)."""

    def __init__(
        self,
        form: str = "seasonal",
        seasons: Sequence[int] = (DAY,),
        damping: float = 0.98,
        adjust: bool = True,
        level: float = 0.5,
    ) -> None:
        self._trend = settings.choice("form", form, FORMS) == "double"
        seasons = hours("seasons", seasons)
        if any(seasons[-1] % season for season in seasons):
            raise ValueError("each of seasons must divide the longest")
        self._seasons = seasons if form == "seasonal" else ()
        self._damping = settings.number("damping", damping, 0.5, 1)
        self._adjust = settings.flag("adjust", adjust)
        self._level = settings.number("level", level, 0.01, 0.99)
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
