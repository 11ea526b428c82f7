"""Each delivered step with its load, its position, and what the difference came to."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array
from forecasting.core.timeline import Timeline, microseconds
from forecasting.core.variables import LOAD
from forecasting.risk.settings import RESERVE
from forecasting.risk.settlement import settle
from forecasting.risk.supply import power_by_step
from gridmargin.home.config import Zone
from gridmargin.jobs.desk.position import Holdings
from gridmargin.jobs.desk.prices import price_table

COSTS = ["trades_cost", "reserve_fees", "call_cost", "imbalance_cost"]


def settled_steps(zone: Zone, held: Holdings, timeline: Timeline, at: pd.Timestamp) -> pd.DataFrame:
    """By time, in MWh and money, as known at `at`. What needs a missing load or price is NaN."""
    times, hours = held.steps.times, zone.step_minutes / 60
    load, *generated = (
        timeline.outcomes(name, at)(microseconds(times)) for name in (LOAD, *zone.supply.net_of)
    )
    generation, prices = sum(generated, np.zeros(len(times))), price_table(timeline, held.steps, at)
    outcome = settle(
        load - generation,
        held.position,
        held.on_call,
        prices["short"].to_numpy(),
        prices["long"].to_numpy(),
        hours,
    )
    is_reserve = held.trades["side"] == RESERVE
    energy, reserve = held.trades[~is_reserve], held.trades[is_reserve]
    steps = pd.DataFrame(
        {
            "day": prices["day"],
            "load_mwh": hours * load,
            "generation_mwh": hours * generation,
            "position_mwh": hours * held.position,
            "reserve_mw": held.reserve,
            **{name: values.to_numpy() for name, values in outcome.items()},
            "trades_cost": cost_by_step(energy, "price", times, zone),
            "reserve_fees": cost_by_step(reserve, "fee", times, zone),
            "estimated_mwh": hours * _volume(held.trades[held.trades["estimated"]], times, zone),
            **{f"{name}_price": prices[name] for name in ("day_ahead", "short", "long")},
        }
    )
    return steps.assign(total_cost=steps[COSTS].sum(axis=1, skipna=False))


def cost_by_step(trades: pd.DataFrame, rate: str, times: pd.DatetimeIndex, zone: Zone) -> Array:
    """MW times hours times the `rate` column. NaN in the steps of a trade that lacks it."""
    priced = trades.dropna(subset=rate)
    cost = power_by_step(
        priced.assign(cost=priced["megawatts"] * priced[rate]), times, zone.clock.step, "cost"
    )
    return np.where(
        _volume(trades[trades[rate].isna()], times, zone) > 0, np.nan, cost * zone.step_minutes / 60
    )


def metered(steps: pd.DataFrame) -> pd.DataFrame:
    return steps[steps["shortfall_mwh"].notna()]


def total(values: pd.Series) -> float | None:
    """None if any is missing."""
    return None if values.isna().any() else float(values.sum())


def _volume(trades: pd.DataFrame, times: pd.DatetimeIndex, zone: Zone) -> Array:
    return power_by_step(trades.assign(megawatts=trades["megawatts"].abs()), times, zone.clock.step)
