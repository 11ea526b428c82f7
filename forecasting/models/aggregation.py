"""Weights for experts, from how they did beside the blend. All are sums over the past, so none keeps a state.

The arrays are `experts` (experts, steps, levels) with NaN where one was silent, the `blend` of that time
(steps, levels), and `observed` and `day` (steps,), oldest first. The weights (experts, levels) sum to 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from validation.runs import run_starts

FORGETTING = 0.998  # a judgement: halves in a year
LARGEST_REGRET = 5  # times a mean day's, or a few odd days would fix the weights for a year; a judgement
BENEFIT_OF_DOUBT = 1e-3  # keeps every weight above zero, so that others can stand in for a silent favourite


class Past(NamedTuple):
    experts: Array
    blend: Array
    observed: Array
    day: Integers
    levels: Array


def ml_poly(past: Past) -> Array:
    """ML-Poly (Gaillard, Stoltz and van Erven, 2014): w ∝ max(R, 0) / (B² + V), with older days discounted.

    An expert's regret r = (1[y < q] − τ)(q − qₖ) says by how much it would have lowered the blend's pinball
    loss, to first order. It is summed over each day, whose errors are far from independent; R and V are the
    sums of r and r² over days, and B is the largest |r|, with odd days cut down to it.
    A silent expert has no regret.
    """
    slope = (past.observed[:, None] < past.blend) - past.levels
    regret = slope * (past.blend - past.experts)
    regret[np.isnan(regret)] = 0
    starts = run_starts(past.day)
    regret = np.add.reduceat(regret, starts, axis=1)
    daily = np.abs(regret).max(axis=0)
    largest = np.minimum(daily.max(axis=0), LARGEST_REGRET * daily.mean(axis=0))
    regret /= np.maximum(daily, largest).clip(1e-300)
    fading = FORGETTING ** (past.day[-1] - past.day[starts])
    weights = (np.maximum(fading @ regret, 0) + BENEFIT_OF_DOUBT) / (1 + fading @ regret**2)
    return weights / weights.sum(axis=0)


def equal(past: Past) -> Array:
    return np.full((len(past.experts), len(past.levels)), 1 / len(past.experts))


def bates_granger(past: Past) -> Array:
    """w ∝ 1 / mean squared error of the median (Bates and Granger, 1969). A newcomer counts as the blend."""
    middle = len(past.levels) // 2
    errors, own = past.experts[..., middle] - past.observed, past.blend[:, middle] - past.observed
    precision = 1 / (np.where(np.isnan(errors), own, errors) ** 2).mean(axis=1).clip(1e-100)
    return np.tile((precision / precision.sum())[:, None], len(past.levels))


RULES: dict[str, Callable[[Past], Array]] = {
    "online": ml_poly,
    "equal": equal,
    "bates-granger": bates_granger,
}
