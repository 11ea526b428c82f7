"""Self-exciting threshold autoregression."""

from collections.abc import Sequence
from functools import partial

from forecasting.models import settings
from forecasting.models.dynamics import DAY, LAGS, Bootstrapped, hours
from forecasting.timeseries.threshold import fit_setar


class Setar(Bootstrapped):
    """Two regimes, according to whether the residual was above a threshold one of `delays` hours before.

    With `order` "aic", only as many of the shortest `lags` are kept as that criterion chooses.
    """

    def __init__(
        self,
        lags: Sequence[int] = LAGS,
        delays: Sequence[int] = (1, 2, DAY),
        trim: float = 0.15,
        paths: int = 1000,
        region: float = 0.0,
        order: str = "fixed",
    ) -> None:
        trim = settings.number("trim", trim, 0.01, 0.45)
        aic = settings.choice("order", order, ("fixed", "aic")) == "aic"
        fit = partial(fit_setar, lags=hours("lags", lags), delays=hours("delays", delays), trim=trim, aic=aic)
        super().__init__(fit, paths, region)
