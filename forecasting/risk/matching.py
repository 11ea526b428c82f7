"""The whole lots of the zone's products that come nearest to a wanted power in each step."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from forecasting.core.distribution import Array
from forecasting.risk.purchase import Offers

# Derived: of equally near mixes the one with the longer products wins, but even a day of quarter-hours saves
# less by it than one step's miss costs.
TIE_BREAK = 0.005
PREMIUM_WEIGHT = 0.1  # a judgement: a premium steers between products, and never stops a needed purchase


def nearest(wanted: Array, offers: Offers, least_gain: float) -> Array:
    """The MW of each offer that minimise Σ|x − wanted| + |Σ(x − wanted)|, for the position x.

    The second term keeps the day's energy right where the products cannot follow its shape. The longest
    products are rounded to their lots first, and the shorter ones then fitted again. Nothing is traded unless
    the mean miss falls by `least_gain` MW.
    """
    delivers = offers.delivers.toarray()
    length = np.abs(delivers).sum(axis=0)
    # Nothing is sold where power is wanted, so that no purchase is made only to be sold again.
    low, high = np.zeros(len(length)), np.where((delivers.T < 0) @ (wanted > 0), 0, offers.most)
    cost = TIE_BREAK * np.sqrt(length) + PREMIUM_WEIGHT * length * np.minimum(offers.premium_share, 1)
    sizes = sorted(set(length), reverse=True)
    groups = [length > 1.5 * sizes[-1], length <= 1.5 * sizes[-1]] if sizes else []
    for group in filter(np.any, groups):
        lots = _fitted(wanted, delivers, cost, low, high, offers.room) / offers.lot
        # Shorter products can add to a longer one, but cannot take away from it.
        whole = np.rint(lots) if group is groups[-1] else np.floor(lots + 1e-6)
        low, high = (np.where(group, whole * offers.lot, bound) for bound in (low, high))
    for offer in np.argsort(length):  # rounding up must not pass the day-ahead limit
        while low[offer] > 0 and ((delivers @ low > offers.room + 1e-9) & (delivers[:, offer] > 0)).any():
            low[offer] -= offers.lot[offer]
    gain = _miss(-wanted) - _miss(delivers @ low - wanted)
    return low if gain > least_gain else np.zeros(len(low))


def _miss(error: Array) -> float:
    return float(np.abs(error).mean() + abs(error.mean())) / 2


def _fitted(
    wanted: Array, delivers: Array, cost: Array, low: Array, high: Array, room: Array | float
) -> Array:
    """The columns are the offers, and then how far each step and the whole day lie above and below."""
    rows, unit = np.vstack([delivers, delivers.sum(axis=0)]), np.abs(wanted).max() or 1
    slack = sparse.eye_array(len(rows))
    capped = np.isfinite(room := np.broadcast_to(room, len(wanted)))
    found = linprog(
        np.append(cost, np.ones(2 * len(rows))),
        A_ub=np.pad(delivers[capped], ((0, 0), (0, 2 * len(rows)))),
        b_ub=room[capped] / unit,
        A_eq=sparse.hstack([sparse.csr_array(rows), -slack, slack]),
        b_eq=np.append(wanted, wanted.sum()) / unit,
        bounds=[*zip(low / unit, high / unit, strict=True), *[(0, np.inf)] * (2 * len(rows))],
    )
    if found.x is None:
        raise ArithmeticError(f"no order was found: {found.message}")
    return np.maximum(found.x[: len(cost)] * unit, 0)
