"""Supply curves: the price at which a demand is met.

Both are fitted to pairs without NaN by weighted least squares with a soft-L1 loss, as spikes belong to the
jumps and not to the curve. Neither falls as demand rises.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from forecasting.core.distribution import Array

_KNEES = np.linspace(0.1, 0.95, 10)  # as quantiles of demand


@dataclass(frozen=True)
class HockeyStick:
    """Two straight lines that meet at the knee (Kanamura and Ōhashi 2004, as given by Charpentier 2017)."""

    knee: float
    price: float  # at the knee
    below: float  # per MW
    above: float

    def __call__(self, demand: Array) -> Array:
        excess = demand - self.knee
        return self.price + excess * np.where(excess < 0, self.below, self.above)

    @classmethod
    def fit(cls, demand: Array, prices: Array, weights: Array) -> Self:
        centre, width, unit = demand.mean(), demand.std() or 1.0, _unit(prices)
        x, y = (demand - centre) / width, prices / unit
        knees, root = np.quantile(x, _KNEES), np.sqrt(weights)

        def start(knee: float) -> tuple[float, list[float]]:
            design = root * np.array([np.ones(len(x)), np.minimum(x - knee, 0), np.maximum(x - knee, 0)])
            price, *slopes = fitted = np.linalg.lstsq(design @ design.T, design @ (root * y))[0]
            return np.abs(fitted @ design - root * y).sum(), [knee, price, *np.maximum(slopes, 1e-3)]

        bounds = [knees[0] - 1e-6, -np.inf, 0, 0], [knees[-1] + 1e-6, np.inf, np.inf, np.inf]
        best = min(map(start, knees))[1]
        knee, price, below, above = _solve(lambda p: cls(*p)(x), y, weights, best, bounds)
        return cls(centre + width * knee, unit * price, unit * below / width, unit * above / width)


@dataclass(frozen=True)
class Barlow:
    """price × (1 + α × slope × (demand − centre))^(1/α), which is Barlow's (2002) (a − bD)^(1/α).

    With α < 0 it rises without bound at the system's capacity, so like him we give it a ceiling.
    """

    price: float  # at the centre
    slope: float  # of its logarithm there, per MW
    alpha: float
    centre: float
    ceiling: float

    def __call__(self, demand: Array) -> Array:
        excess = self.slope * (demand - self.centre)
        # ln(1 + αx)/α, in a form that holds at α = 0.
        exponent = excess / exprel(np.log(np.maximum(1 + self.alpha * excess, 1e-9)))
        return np.minimum(self.price * np.exp(np.minimum(exponent, 30)), self.ceiling)

    @classmethod
    def fit(cls, demand: Array, prices: Array, weights: Array) -> Self:
        centre, width, unit = demand.mean(), demand.std() or 1.0, _unit(prices)
        x, y = (demand - centre) / width, prices / unit
        ceiling = 2 * max(y.max(), 1)
        start, bounds = [max(np.median(y), 0.1), 0.1, 0.1], ([0, 0, -3], [np.inf, np.inf, 1])
        price, slope, alpha = _solve(
            lambda p: cls(p[0], p[1], p[2], 0, ceiling)(x), y, weights, start, bounds
        )
        return cls(unit * price, slope / width, alpha, centre, unit * ceiling)


CURVES: dict[str, type[HockeyStick | Barlow]] = {"hockey-stick": HockeyStick, "barlow": Barlow}


def _unit(prices: Array) -> float:
    return float(np.abs(prices - np.median(prices)).mean()) or 1.0


def _solve(curve: Callable[[Array], Array], y: Array, weights: Array, start: list, bounds: tuple) -> Array:
    root = np.sqrt(weights / weights.mean())
    return least_squares(
        lambda parameters: root * (curve(parameters) - y), start, bounds=bounds, loss="soft_l1", ftol=1e-3
    ).x
