"""Self-exciting threshold autoregression."""

from functools import partial
from typing import Literal

from forecasting.models.dynamics import DAY, LAGS, Bootstrapped
from forecasting.models.settings import Hours, Paths, Region, Trim, checked
from forecasting.timeseries.threshold import fit_setar


class Setar(Bootstrapped):
    """Two regimes, according to whether the residual was above a threshold one of `delays` hours before.

    With `order` "aic", only as many of the shortest `lags` are kept as that criterion chooses.
    """

    @checked
    def __init__(
        self,
        lags: Hours = LAGS,
        delays: Hours = (1, 2, DAY),
        trim: Trim = 0.15,
        paths: Paths = 1000,
        region: Region = 0.0,
        order: Literal["fixed", "aic"] = "fixed",
    ) -> None:
        fit = partial(fit_setar, lags=lags, delays=delays, trim=trim, aic=order == "aic")
        super().__init__(fit, paths, region)
