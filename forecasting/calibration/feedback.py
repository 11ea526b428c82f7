"""How far a bound's own breaches are from its aim: the feedback of every tail and cover."""

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array


def breach_ratio(
    breached: Array, verified: Array, age: Integers, aim: float, half_life: float, inertia: float
) -> float:
    """(Σ w·breached + inertia) / (aim · Σ w·verified + inertia), with w = 2^(−age / half_life).

    It is 1 for a bound that is passed as often as it aims to be. There is one value per period. `verified` is
    the share of the period whose outcomes are in, so a late or missing outcome counts neither way.
    """
    weights = 0.5 ** (age / half_life)
    return float((weights @ breached + inertia) / (aim * (weights @ verified) + inertia))
