"""Exponential smoothing, with its weights chosen by pinball loss."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from forecasting.core.distribution import Array
from forecasting.timeseries.linear import LinearProcess, difference
from validation.scores import pinball

LEAST_ALPHA = 0.001  # below it, the level would never forget the first value


@dataclass(frozen=True)
class Smoother:
    """Additive smoothing in error-correction form, where e is the one-step error:

        level += damping × slope + α e      slope = damping × slope + α β e      season += γ e

    Brown (1959), Holt (1957), Winters (1960). Several seasons and the `adjustment`, an AR(1) coefficient on
    e that carries the last error into the first forecasts, follow Taylor (2003).
    """

    alpha: float
    beta: float | None = None  # None: no trend
    gammas: tuple[float, ...] = ()
    seasons: tuple[int, ...] = ()  # each divides the longest
    damping: float = 1.0
    adjustment: float = 0.0

    @property
    def process(self) -> LinearProcess:
        """The equivalent ARIMA model, whose filter runs the recursions in compiled code."""
        period = max(self.seasons, default=1)
        ar = difference(period)
        if self.beta is not None:
            ar = np.convolve(ar, difference(1, self.damping))
        ahead = np.arange(1, len(ar))
        response = self.alpha * (1 + (self.beta or 0) * np.cumsum(self.damping**ahead))
        for gamma, season in zip(self.gammas, self.seasons, strict=True):
            response = response + gamma * (ahead % season == 0)
        ma = np.convolve(ar, [1, *response])[: len(ar)]
        if self.adjustment:
            ar = np.convolve(ar, difference(1, self.adjustment))
        return LinearProcess(ar, ma, period=period)


def fit_smoother(
    series: Array,
    *,
    trend: bool = False,
    seasons: tuple[int, ...] = (),
    damping: float = 1.0,
    adjust: bool = False,
    level: float = 0.5,
    horizons: tuple[int, ...] = (1,),
) -> Smoother:
    """The weights that minimise the mean pinball loss at `level` of the forecasts at `horizons`.

    Charpentier (2017). Missing values do not count in the loss.
    """
    if trend and seasons:
        raise ValueError("a trend together with seasons can be unstable: choose one")
    if any(max(seasons) % season for season in seasons):
        raise ValueError("each season must divide the longest")
    if np.isfinite(series[max(seasons, default=1) + max(horizons) + 1 :]).sum() < 10:
        raise ValueError("the series is too short for these seasons and horizons")

    def smoother(free: Array) -> Smoother:
        weights = iter(expit(free).tolist())
        alpha, beta = max(next(weights), LEAST_ALPHA), next(weights) if trend else None
        # Keeping α + Σγ below 2 keeps the recursions stable.
        gammas = tuple(next(weights) / len(seasons) for _ in seasons)
        return Smoother(alpha, beta, gammas, seasons, damping, next(weights) if adjust else 0.0)

    def loss(free: Array) -> float:
        errors = smoother(free).process.errors(series, horizons)
        errors = errors[~np.isnan(errors)]
        return float(np.log(pinball(errors, np.zeros_like(errors), level).mean() + 1e-12))

    others = [0.02] * trend + [0.2] * len(seasons) + [0.8] * adjust
    start = min((logit([alpha, *others]) for alpha in (0.01, 0.1, 0.5)), key=loss)
    simplex = np.vstack([start, start + np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 1e-5}
    return smoother(minimize(loss, start, method="Nelder-Mead", options=options).x)
