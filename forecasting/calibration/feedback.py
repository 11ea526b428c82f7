"""Compares how often a bound was breached with how often it should be. Every tail and cover uses this."""

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array


def breach_ratio(
    breached: Array, verified: Array, age: Integers, aim: float, half_life: float, inertia: float
) -> float:
    """(Σ w·breached + inertia) / (aim · Σ w·verified + inertia), with w = 2^(−age / half_life).

    The ratio is 1 for a bound that is breached exactly as often as `aim` says. The arrays have one value per
    period. `verified` is the share of the period whose outcomes are known, so a late or missing outcome
    counts neither for nor against the bound.
    """
    weights = 0.5 ** (age / half_life)
    return float((weights @ breached + inertia) / (aim * (weights @ verified) + inertia))
