"""Markov-switching autoregression."""

from collections.abc import Sequence
from functools import partial

from forecasting.models import settings
from forecasting.models.dynamics import LAGS, Bootstrapped, hours
from forecasting.timeseries.markov import fit_markov


class Markov(Bootstrapped):
    """The residual moves between hidden `regimes`, each with its own coefficients and variance.

    With `order` "aic", only as many of the shortest `lags` are kept as that criterion chooses.
    """

    def __init__(
        self,
        regimes: int = 2,
        lags: Sequence[int] = LAGS,
        paths: int = 1000,
        region: float = 0.0,
        order: str = "fixed",
    ) -> None:
        aic = settings.choice("order", order, ("fixed", "aic")) == "aic"
        fit = partial(
            fit_markov, lags=hours("lags", lags), regimes=settings.whole("regimes", regimes, 2, 4), aic=aic
        )
        super().__init__(fit, paths, region)
