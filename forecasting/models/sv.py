"""Stochastic volatility on a mean model's errors."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from forecasting.models.error_volatility import ErrorVolatility, Mean, Shape
from forecasting.models.settings import checked
from forecasting.timeseries.volatility import fit_stochastic_volatility


class StochasticVolatility(ErrorVolatility):
    """The log variance of each day's errors is a hidden AR(1)."""

    @checked
    def __init__(
        self,
        mean: Mean = "additive",
        mean_settings: Mapping[str, Any] | None = None,
        shape: Shape = "empirical",
    ) -> None:
        # A day's root mean square varies less than one normal error does.
        super().__init__(partial(fit_stochastic_volatility, normal=False), mean, mean_settings, shape)
