"""What following each morning's order came to, beside the other ways to buy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, Steps, week_number
from forecasting.core.distribution import Array
from forecasting.risk.settlement import PRICES
from forecasting.risk.supply import draw_supply
from validation.runs import run_starts

ORDER, COVER, FORESIGHT = "order", "cover_week", "perfect foresight"
MEDIAN = "median"
FLAT, SHAPED = "flat reserve", "cover_week's margin"  # both sized in hindsight


@dataclass(frozen=True)
class Proof:
    ways: pd.DataFrame  # by way of buying: weeks_short, mwh, and cost, which is NaN without prices
    weeks: int
    shares: dict[str, float]  # what hindsight chose for FLAT and SHAPED, if any share is enough
    unpriced: float  # the share of steps without a price, which cost nothing
    outages: bool  # whether any were drawn


def prove(table: pd.DataFrame, price: Array, blocks: pd.DataFrame, clock: Clock) -> Proof:
    """For day-ahead rows with an outcome, in time order. A week runs from Monday to Sunday.

    The flat reserve buys up to median + ρ·|median|, with the least ρ that leaves no more weeks short than the
    order did. Only hindsight knows that ρ, so the weekly cover's margin is scaled in the same way to compare
    like with like. Purchases are paid at the price, and a surplus earns nothing.
    """
    steps, hours = clock.locate(pd.DatetimeIndex(table["valid_time"])), clock.step_minutes / 60
    observed, median, cover, ordered = table[["observed", "q50", COVER, "order_mw"]].to_numpy(float).T
    supplied, out = _supply(blocks, steps, clock)
    lacking, weeks = observed - supplied + out, run_starts(week_number(steps.day))

    def weeks_short(bought: Array) -> int:
        return int(np.maximum.reduceat(lacking > bought * (1 + 1e-9), weeks).sum())

    bought, shares = {ORDER: ordered, COVER: np.maximum(cover - supplied, 0)}, {}
    for name, margin in {FLAT: np.abs(median), SHAPED: cover - median}.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.where(
                (lacking > 0) & (observed + out > median), (observed + out - median) / margin, 0
            )
        highest = np.append(np.sort(np.maximum.reduceat(needed, weeks))[::-1], 0)
        if np.isfinite(share := highest[weeks_short(ordered)]):
            shares[name], bought[name] = share, np.maximum(median + share * margin - supplied, 0)
    bought[FORESIGHT] = np.maximum(lacking, 0)
    paid = price if np.isnan(price).all() else np.nan_to_num(price)
    ways = {name: (weeks_short(mw), hours * mw.sum(), hours * mw @ paid) for name, mw in bought.items()}
    frame = pd.DataFrame(ways.values(), list(ways), ["weeks_short", "mwh", "cost"])
    return Proof(frame, len(weeks), shares, np.isnan(price).mean(), bool((blocks["outage_rate"] > 0).any()))


@dataclass(frozen=True)
class Settled:
    ways: pd.DataFrame  # see `settle_ways`
    weeks: int
    mean_load: float  # in MW
    unpriced: float  # the share of steps that lack a price, and are left out of the costs


def settle_ways(table: pd.DataFrame, prices: pd.DataFrame, blocks: pd.DataFrame, clock: Clock) -> Settled:
    """A balanced order beside buying the median or the weekly cover, each settled at the imbalance prices.

    The rows are as for `prove`. Plants run when they are cheaper than the day-ahead price, and are otherwise
    reserve. A step's cost above perfect foresight is short·(short price − day-ahead price) + long·(day-ahead
    price − long price). `cost_per_mwh` is its sum over the load's, and `daily_sd` the standard deviation of
    its daily sums. No reserve is paid for or called. A step that lacks a price is left out of both.
    """
    steps, hours = clock.locate(pd.DatetimeIndex(table["valid_time"])), clock.step_minutes / 60
    observed, (supplied, out) = table["observed"].to_numpy(), _supply(blocks, steps, clock)
    day_ahead, short, long = (prices[name].to_numpy() for name in PRICES)
    whole = clock.locate(pd.date_range(steps.times[0], steps.times[-1], freq=clock.step))
    supply, rows = (
        draw_supply(blocks, whole, clock.step, 1, np.random.default_rng(0)),
        whole.times.get_indexer(steps.times),
    )
    firm, own = (
        supply.firm[rows],
        supply.scheduled_output(prices["day_ahead"].reindex(whole.times).to_numpy())[rows],
    )
    bought = {ORDER: table["order_mw"].to_numpy()}
    bought |= {
        name: np.maximum(table[x].to_numpy() - firm - own, 0) for name, x in ((MEDIAN, "q50"), (COVER, COVER))
    }
    priced, weeks, ways = ~np.isnan(day_ahead + short + long), run_starts(week_number(steps.day)), {}
    for name, megawatts in bought.items():
        reserve = table["reserve_mw"].to_numpy() * (name == ORDER)
        position = firm + megawatts + np.clip(table["q50"].to_numpy() - firm - megawatts, 0, own)
        lacking = observed - position
        cost = (
            hours * np.where(lacking > 0, lacking * (short - day_ahead), lacking * (long - day_ahead))[priced]
        )
        ways[name] = {
            "weeks_short": int(
                np.maximum.reduceat(observed + out > supplied + megawatts + reserve, weeks).sum()
            ),
            "mwh": hours * megawatts.sum(),
            "long_share": -lacking.sum() / np.abs(observed).sum(),
            "reserve_mw": reserve.mean(),
            "cost_per_mwh": cost.sum() / (hours * np.abs(observed[priced]).sum()) if priced.any() else np.nan,
            "daily_sd": pd.Series(cost).groupby(steps.day[priced]).sum().std(),
        }
    return Settled(
        pd.DataFrame.from_dict(ways, "index"), len(weeks), np.abs(observed).mean(), 1 - priced.mean()
    )


def _supply(blocks: pd.DataFrame, steps: Steps, clock: Clock) -> tuple[Array, Array]:
    """The MW held in each step, and those of them that are out in one seeded history."""
    whole = clock.locate(pd.date_range(steps.times[0], steps.times[-1], freq=clock.step))
    supply = draw_supply(blocks, whole, clock.step, 1, np.random.default_rng(0))
    out = sum((one.megawatts * ~one.running[supply.day, 0] for one in supply.plants), np.zeros(len(whole)))
    rows = whole.times.get_indexer(steps.times)
    return supply.nameplate[rows], out[rows]
