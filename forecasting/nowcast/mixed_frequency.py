"""Three ways to regress one period's value on the days before it (Darné, on nowcasting).

Each takes `days` (rows, lags), newest first, `others` (rows, k), which enter linearly, and one `outcome` per
row. None accepts a missing value.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from forecasting.core.distribution import Array

ORDER = 3  # of the bridge's autoregression
BLOCKS = 7


@dataclass(frozen=True, eq=False)
class Equation:
    """outcome = intercept + days · slopes + others · further: the form to which all three reduce."""

    intercept: float
    slopes: Array
    further: Array

    def predict(self, days: Array, others: Array) -> Array:
        return self.intercept + days @ self.slopes + others @ self.further


# (days, others, outcome, the share of each coming day in the outcome)
Estimator = Callable[[Array, Array, Array, Array], Equation]


def bridge(days: Array, others: Array, outcome: Array, shares: Array) -> Equation:
    """Y = μ + β Σₕ sharesₕ x̂ₕ + γ·others, where an AR(`ORDER`) of the days forecasts the missing x̂ₕ."""
    memory = _least_squares(days[:, 1 : ORDER + 1], days[:, 0])[1:]
    # Each forecast day as weights on the known ones; the autoregression's constant goes into μ.
    path = list(np.eye(days.shape[1])[:ORDER][::-1])
    for _ in shares:
        path.append(memory @ np.array(path[: -ORDER - 1 : -1]))
    return _on_aggregate(shares @ np.array(path[ORDER:]), days, others, outcome)


def blocking(days: Array, others: Array, outcome: Array, shares: Array) -> Equation:
    """Y = μ + Σⱼ βⱼ xⱼ + γ·others over the last `BLOCKS` days: nothing is filled in, every βⱼ is free."""
    fitted = _least_squares(np.hstack([days[:, :BLOCKS], others]), outcome)
    slopes = np.pad(fitted[1 : BLOCKS + 1], (0, days.shape[1] - BLOCKS))
    return Equation(fitted[0], slopes, fitted[BLOCKS + 1 :])


def midas(days: Array, others: Array, outcome: Array, shares: Array) -> Equation:
    """Y = μ + β Σⱼ wⱼ(θ) xⱼ + γ·others with `almon` weights, by nonlinear least squares (Ghysels' MIDAS).

    For a given θ the rest is linear, so only θ is searched, on the triangular factor of the sample.
    """
    lags = days.shape[1]
    both = np.column_stack([days, outcome])
    fixed = np.column_stack([np.ones(len(days)), others])
    reduced = np.linalg.qr(both - fixed @ np.linalg.lstsq(fixed, both)[0]).R
    reduced /= max(np.abs(reduced).max(), 1e-12)

    def residuals(theta: Array) -> Array:
        aggregate = reduced[:, :-1] @ almon(theta, lags)
        return reduced[:, -1] - aggregate * (aggregate @ reduced[:, -1]) / (aggregate @ aggregate + 1e-18)

    starts = np.array([[0.0, 0.0], [-5, 0], [-20, 15], [10, -20]])
    start = min(starts, key=lambda theta: float(np.linalg.norm(residuals(theta))))
    theta = leastsq(residuals, start, full_output=True, ftol=1e-5, maxfev=180)[0]
    return _on_aggregate(almon(theta, lags), days, others, outcome)


def almon(theta: Array, lags: int) -> Array:
    """wⱼ ∝ exp(θ₁u + θ₂u²) with u = j/lags for j from 0, summing to one."""
    age = np.arange(lags) / lags
    exponent = theta[0] * age + theta[1] * age**2
    weights = np.exp(exponent - exponent.max())
    return weights / weights.sum()


ESTIMATORS: dict[str, Estimator] = {"bridge": bridge, "blocking": blocking, "midas": midas}


def _on_aggregate(weights: Array, days: Array, others: Array, outcome: Array) -> Equation:
    fitted = _least_squares(np.column_stack([days @ weights, others]), outcome)
    return Equation(fitted[0], fitted[1] * weights, fitted[2:])


def _least_squares(regressors: Array, outcome: Array) -> Array:
    """The intercept, then the slopes."""
    return np.linalg.lstsq(np.column_stack([np.ones(len(outcome)), regressors]), outcome)[0]
