"""Mean reversion with jumps: dY = −αY dt + σ dW + J dN (Cartea and Figueroa 2005), seen once a day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from forecasting.core.distribution import Array

# Judgements, checked by recovering the parameters of simulated prices.
_ROUNDS, _SETTLED = 30, 0.003  # the most rounds, and the relative change in the variances that ends them
_PRIOR_DAYS = 5.0
_PRIOR_PERSISTENCE, _PRIOR_RATE, _PRIOR_JUMP = 0.7, 0.05, 3.0  # the last in standard deviations
_SMALLEST = 1e-4  # deviation, so that constant prices can be fitted


@dataclass(frozen=True)
class JumpDiffusion:
    """Y(d) = persistence × Y(d − 1) + volatility × ε + (J − its daily mean).

    With probability `jump_rate` a day has one normal jump J (Ball and Torous 1983). Y is on a scale like
    the logarithm's, on which that is a lognormal jump in price. α is −ln(persistence) a day.
    """

    persistence: float
    volatility: float
    jump_rate: float
    jump_mean: float
    jump_deviation: float

    @classmethod
    def fit(cls, series: Array) -> Self:
        """Maximum likelihood by EM, with a prior worth a few days. Pairs of days with a NaN are left out."""
        known = ~np.isnan(series[1:] + series[:-1])
        before, after = series[:-1][known], series[1:][known]
        count, scale = len(after), max(float(np.nanstd(series)), _SMALLEST)
        persistence, drift, rate, jump = _PRIOR_PERSISTENCE, 0.0, _PRIOR_RATE, 0.0
        calm = scale**2 * (1 - persistence**2)
        wild = _PRIOR_JUMP**2 * calm
        for _ in range(_ROUNDS):
            variances = calm, wild
            shock = after - persistence * before - drift
            odds = np.log(calm / wild) + shock**2 / calm - (shock - jump) ** 2 / wild
            jumped = expit(logit(rate) + odds / 2)
            weight = (1 - jumped) / calm + jumped / wild
            target = after - jump * jumped / wild / weight
            persistence = (weight @ (before * (target - drift)) + _PRIOR_DAYS * _PRIOR_PERSISTENCE) / (
                weight @ before**2 + _PRIOR_DAYS
            )
            persistence = float(np.clip(persistence, 0, 0.99))
            drift = weight @ (target - persistence * before) / (weight.sum() + 1 / scale**2)
            shock, jumps = after - persistence * before - drift, jumped.sum()
            rate = min((jumps + 4 * _PRIOR_DAYS * _PRIOR_RATE) / (count + 4 * _PRIOR_DAYS), 0.3)
            jump = jumped @ shock / (jumps + 1)
            calm = ((1 - jumped) @ shock**2 + calm) / (count - jumps + 1) + _SMALLEST**2 / (count + 1)
            wild = max((jumped @ (shock - jump) ** 2 + _PRIOR_JUMP**2 * calm) / (jumps + 1), 2 * calm)
            if abs(calm / variances[0] - 1) + abs(wild / variances[1] - 1) < _SETTLED:
                break
        return cls(persistence, calm**0.5, rate, jump, (wild - calm) ** 0.5)

    def step(self, values: Array, rng: np.random.Generator) -> Array:
        """The next day of each path. The shocks are centred, so a few paths have the right mean."""
        jumped = rng.random(len(values)) < self.jump_rate
        shocks = rng.normal(0, self.volatility, len(values))
        shocks += jumped * rng.normal(self.jump_mean, self.jump_deviation, len(values))
        return self.persistence * values + shocks - shocks.mean()
