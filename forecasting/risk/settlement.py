"""What a position comes to once the load is known, and what past imbalance prices say about tomorrow's.

A party that is short pays the short price, and one that is long receives the long price. A negative price
reverses both. A missing price or load gives NaN, never zero.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths

PRICES = ("day_ahead", "short", "long")  # the columns of a table of prices, beside the local `day` and `slot`
# Judgements. The lean is tested every morning on overlapping records, so its evidence must be strong.
EVIDENCE = 3.0  # standard errors
FEWEST_DAYS = 30
FURTHEST_LEAN = 0.25  # from the median, in levels


@dataclass(frozen=True, eq=False)
class OnCall:
    """The plants and contracts that could be called in each step. The arrays are (steps, sources)."""

    megawatts: Array
    price: Array  # per MWh; NaN if it is not known


def settle(
    load: Array, position: Array, on_call: OnCall, short_price: Array, long_price: Array, hours: float
) -> pd.DataFrame:
    """Each step's energy in MWh, and its costs.

    What the position lacks is met by the sources on call that are no dearer than the short price, cheapest
    first, and the rest is `short_mwh`. A source is also called if either price is unknown. `shortfall_mwh` is
    what the position and all of the sources together could not have met.
    """
    lacking, surplus = np.maximum(load - position, 0), np.maximum(position - load, 0)
    order = np.argsort(on_call.price, axis=1)  # unknown prices come last
    price, able = (np.take_along_axis(each, order, 1) for each in (on_call.price, on_call.megawatts))
    able = np.maximum(able, 0)
    willing = able * ~(price > short_price[:, None])
    called = np.clip(lacking[:, None] - (willing.cumsum(axis=1) - willing), 0, willing)
    short = np.maximum(lacking - called.sum(axis=1), 0)
    return hours * pd.DataFrame(
        {
            "called_mwh": called.sum(axis=1) + 0 * load,
            "short_mwh": short,
            "long_mwh": surplus,
            "shortfall_mwh": np.maximum(lacking - able.sum(axis=1), 0),
            "call_cost": paid(called, price).sum(axis=1) + 0 * load,
            "imbalance_cost": paid(short, short_price) - paid(surplus, long_price),
        }
    )


def imbalance_prices(single: Array, short: Array, long: Array) -> tuple[Array, Array]:
    """Each step's short and long price: the pair where both are known, or else the single price, or NaN."""
    paired = np.isfinite(short + long)
    return np.where(paired, short, single), np.where(paired, long, single)


def paid(volume: Array, price: Array) -> Array:
    """Their product. No volume costs nothing, even at an unknown price."""
    return np.where(volume == 0, 0, volume * price)


def cheaper_level(prices: pd.DataFrame | None) -> float:
    """The quantile of the load to buy: ½, unless two imbalance prices clearly make one mistake the cheaper.

    On the steps whose two prices differ, let u = short − day-ahead and o = day-ahead − long. The newsvendor's
    level is ½ + mean(u − o) / (2·mean(u + o)). Here mean(u − o) is first shrunk towards zero by `EVIDENCE`
    standard errors of its daily sums, and the lean is weighted by the share of such steps. Under one price
    there is no lean, since that would be a bet on the spread. Steps that lack a price are left out.
    """
    if prices is None:
        return 0.5
    known = prices.dropna(subset=list(PRICES))
    differing = known[known["short"] > known["long"]]
    excess = differing["short"] + differing["long"] - 2 * differing["day_ahead"]
    if len(daily := excess.groupby(differing["day"]).sum()) < FEWEST_DAYS:
        return 0.5
    supported = np.sign(daily.mean()) * max(abs(daily.mean()) - EVIDENCE * daily.sem(), 0) * len(daily)
    lean = np.clip(supported / (2 * (differing["short"] - differing["long"]).sum()), -0.5, 0.5)
    return 0.5 + float(np.clip(lean * len(differing) / len(known), -FURTHEST_LEAN, FURTHEST_LEAN))


def short_cost_bound(
    short: Paths, slots: Integers, prices: pd.DataFrame | None, hours: float
) -> float | None:
    """The 99% quantile of a day's cost of the MW that are `short` in each step and scenario.

    Each scenario meets the short prices of one whole past day, in turn, so the zone is taken to be too small
    to move them. Negative prices count as zero. None if fewer than `FEWEST_DAYS` have all their prices.
    """
    if prices is None:
        return None
    days = prices.pivot_table("short", "day", "slot").reindex(columns=slots).dropna().to_numpy()
    if len(days) < FEWEST_DAYS:
        return None
    met = np.maximum(days, 0).astype(np.float32).T[:, np.arange(short.shape[1]) % len(days)]
    return hours * float(np.quantile((np.maximum(short, 0) * met).sum(axis=0), 0.99))
