"""Smooth-transition autoregression."""

from functools import partial
from typing import Annotated

from forecasting.models.dynamics import DAY, LAGS, Bootstrapped
from forecasting.models.settings import Hours, Paths, Region, Trim, checked, one_of
from forecasting.timeseries.threshold import TRANSITIONS, fit_star


class Star(Bootstrapped):
    """Passes from low residuals to high ones (`logistic`), or from usual to extreme ones (`exponential`)."""

    @checked
    def __init__(
        self,
        transition: Annotated[str, one_of(TRANSITIONS)] = "logistic",
        lags: Hours = LAGS,
        delays: Hours = (1, 2, DAY),
        trim: Trim = 0.15,
        paths: Paths = 1000,
        region: Region = 0.0,
    ) -> None:
        fit = partial(fit_star, lags=lags, delays=delays, transition=transition, trim=trim)
        super().__init__(fit, paths, region)
