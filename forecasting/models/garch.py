"""GARCH or GJR-GARCH on a mean model's errors."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

from forecasting.models.error_volatility import ErrorVolatility, Mean, Shape
from forecasting.models.settings import checked
from forecasting.timeseries.volatility import fit_garch


class Garch(ErrorVolatility):
    """In the `gjr` form, days on which the forecast ran high and low may raise the variance differently."""

    @checked
    def __init__(
        self,
        mean: Mean = "additive",
        mean_settings: Mapping[str, Any] | None = None,
        form: Literal["garch", "gjr"] = "garch",
        shape: Shape = "empirical",
    ) -> None:
        super().__init__(partial(fit_garch, asymmetric=form == "gjr"), mean, mean_settings, shape)
