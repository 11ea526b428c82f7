"""The conditional variance of a series of errors with mean zero: GARCH and stochastic volatility."""

import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forecasting.core.distribution import Array

FEWEST_ERRORS = 20
# The mean and variance of log z² for a standard normal z.
LOG_SQUARE_MEAN = -(np.euler_gamma + np.log(2))
LOG_SQUARE_VARIANCE = np.pi**2 / 2
LARGEST_PERSISTENCE = 0.999


class Volatility(Protocol):
    def variances(self, errors: Array) -> Array:
        """The variance of each error given those before it, and last that of the next one.

        A missing error is integrated out, so appending NaN gives the forecasts for further steps.
        """


@dataclass(frozen=True)
class GarchProcess:
    """σ²ₜ₊₁ = ω + (α + γ 1[εₜ < 0]) ε²ₜ + β σ²ₜ.

    Bollerslev (1986); with γ, Glosten, Jagannathan and Runkle (1993).
    """

    omega: float
    alpha: float
    gamma: float
    beta: float
    first_variance: float

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    def variances(self, errors: Array) -> Array:
        variances = [self.first_variance]
        for news in ((self.alpha + self.gamma * (errors < 0)) * errors**2).tolist():
            last = variances[-1]
            variances.append(
                self.omega + (self.persistence * last if np.isnan(news) else news + self.beta * last)
            )
        return np.array(variances)


def fit_garch(errors: Array, *, asymmetric: bool = False) -> GarchProcess:
    """GARCH(1,1), or GJR-GARCH(1,1) if `asymmetric`, by Gaussian likelihood. Missing values are dropped."""
    from arch.univariate import GARCH, ZeroMean

    known, variance = _known(errors)
    model = ZeroMean(known / np.sqrt(variance), volatility=GARCH(1, int(asymmetric), 1), rescale=False)
    with warnings.catch_warnings():  # arch changes the process's warning filters
        fitted = model.fit(disp="off", show_warning=False)
    if fitted.convergence_flag:
        return GarchProcess(variance, 0.0, 0.0, 0.0, variance)
    omega, alpha, beta = (float(fitted.params[name]) for name in ("omega", "alpha[1]", "beta[1]"))
    gamma = max(float(fitted.params.get("gamma[1]", 0.0)), -alpha)  # the optimiser may overstep its bound
    return GarchProcess(omega * variance, alpha, gamma, beta, variance)


@dataclass(frozen=True)
class LatentVolatility:
    """εₜ = exp(hₜ / 2) zₜ, where hₜ − mean = persistence × (hₜ₋₁ − mean) + ηₜ. Taylor (1982)."""

    mean: float
    persistence: float
    shock_variance: float  # of η
    noise_mean: float = LOG_SQUARE_MEAN  # of log z²
    noise_variance: float = LOG_SQUARE_VARIANCE

    def variances(self, errors: Array) -> Array:
        """E exp(h) under the Kalman filter's normal law for h."""
        state, doubt = 0.0, self.shock_variance / (1 - self.persistence**2)
        logs = [doubt / 2]
        for seen in (_log_squares(errors, np.exp(self.mean)) - self.noise_mean - self.mean).tolist():
            if not np.isnan(seen):
                gain = doubt / (doubt + self.noise_variance)
                state, doubt = state + gain * (seen - state), (1 - gain) * doubt
            state, doubt = self.persistence * state, self.persistence**2 * doubt + self.shock_variance
            logs.append(state + doubt / 2)
        return np.exp(self.mean + np.array(logs))


def fit_stochastic_volatility(errors: Array, *, normal: bool = True) -> LatentVolatility:
    """The quasi-likelihood of log ε², an AR(1) plus noise. Harvey, Ruiz and Shephard (1994).

    Unless z is `normal`, the noise's variance is estimated too, and the level set so that Eε² is matched.
    The filter passes over missing values.
    """
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    _, variance = _known(errors)
    logs = _log_squares(errors, variance)
    centre, spread = float(np.nanmean(logs)), float(np.nanvar(logs)) + 1e-6
    fixed = {"var.measurement_error": LOG_SQUARE_VARIANCE} if normal else {}
    start = [0.9, spread / 20] if normal else [0.9, spread / 2, spread / 20]
    model = SARIMAX(logs - centre, order=(1, 0, 0), measurement_error=True)
    with warnings.catch_warnings(), model.fix_params(fixed):
        # Steady errors put the optimum on the boundary, where the optimiser complains but is right.
        warnings.simplefilter("ignore")
        persistence, noise, shock = model.fit(start, disp=False, cov_type="none").params
    persistence = float(np.clip(persistence, -LARGEST_PERSISTENCE, LARGEST_PERSISTENCE))
    mean = centre - LOG_SQUARE_MEAN if normal else np.log(variance) - shock / (1 - persistence**2) / 2
    return LatentVolatility(float(mean), persistence, float(shock), float(centre - mean), max(noise, 1e-9))


def _log_squares(errors: Array, variance: float) -> Array:
    """log ε², lifted so that an exact zero is no outlier. Fuller (1996)."""
    lift = 1e-4 * variance
    return np.log(errors**2 + lift) - lift / (errors**2 + lift)


def _known(errors: Array) -> tuple[Array, float]:
    known = errors[~np.isnan(errors)]
    if len(known) < FEWEST_ERRORS or not known.any():
        raise ValueError(f"a volatility model needs at least {FEWEST_ERRORS} errors, not all zero")
    return known, float(np.mean(known**2))
