"""Markov-switching autoregression."""

from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from forecasting.models.dynamics import LAGS, Bootstrapped
from forecasting.models.settings import Hours, Paths, Region, checked
from forecasting.timeseries.markov import fit_markov


class Markov(Bootstrapped):
    """The residual moves between hidden `regimes`, each with its own coefficients and variance.

    With `order` "aic", only as many of the shortest `lags` are kept as that criterion chooses.
    """

    @checked
    def __init__(
        self,
        regimes: Annotated[int, Field(ge=2, le=4)] = 2,
        lags: Hours = LAGS,
        paths: Paths = 1000,
        region: Region = 0.0,
        order: Literal["fixed", "aic"] = "fixed",
    ) -> None:
        fit = partial(fit_markov, lags=lags, regimes=regimes, aic=order == "aic")
        super().__init__(fit, paths, region)
