"""Compares the day's forecasts with the supply, to find the risk of a shortfall and the power to buy."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Clock, Integers, day_date
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD, PRICE
from forecasting.risk.money import cash_flow, purchase_cost
from forecasting.risk.outlook import DayOutlook, Outlook, StepOutlook, money_range
from forecasting.risk.purchase import chance_short, least_energy
from forecasting.risk.scenarios import Paths, joint_values, reaching_the_cover, scenario_count
from forecasting.risk.settings import OrderSettings, SupplySettings
from forecasting.risk.supply import Supply, draw_supply
from validation.runs import run_starts

WEEK_DAYS = 7


@dataclass(frozen=True)
class Question:
    clock: Clock
    risk: float
    settings: SupplySettings
    blocks: pd.DataFrame
    order: OrderSettings = field(default_factory=OrderSettings)
    traded: pd.DataFrame | None = (
        None  # today's trades among the blocks: product, start, end, signed megawatts
    )
    currency: str | None = None
    prices: pd.DataFrame | None = (
        None  # of the last year, as known at the issue time: see `settlement.PRICES`
    )


@dataclass(frozen=True, eq=False)
class Scenarios:
    paths: dict[str, Paths]  # by variable
    generation: Paths  # summed over the variables in `net_of`; (steps, 1) if there are none
    supply: Supply
    deficit: Paths
    unknown: dict[str, NDArray[np.bool_]]  # what is lacking, and in which steps

    def gaps(self, rows: slice, hours: float, period: str) -> list[str]:
        return [
            f"{what} for {hours * lacking[rows].sum():g} hours of {period}; they count as zero."
            for what, lacking in self.unknown.items()
            if lacking[rows].any()
        ]


def draw(
    forecasts: Mapping[str, Forecast],
    records: Mapping[str, Record],
    question: Question,
    count: int,
    rng: np.random.Generator,
    rows: NDArray | None = None,
) -> Scenarios:
    """Draw joint scenarios for all the steps of the load forecast, or with `rows` for those of one day."""
    load, net_of = forecasts[LOAD], question.settings.net_of
    steps = load.targets.steps if rows is None else load.targets.steps[rows]
    wanted = {name: forecasts[name] for name in (LOAD, *net_of, PRICE) if name in forecasts}
    paths = joint_values(wanted, records, steps.times, count, rng)
    paths[LOAD] = reaching_the_cover(paths[LOAD], load, question.risk, rows)
    supply = draw_supply(question.blocks, steps, question.clock.step, count, rng)
    none = np.zeros((len(steps), 1), np.float32)
    generation = sum((np.nan_to_num(paths[name]) for name in net_of if name in paths), none)
    unknown = {"The supply schedule has nothing": ~supply.scheduled} | {
        f"There is no {name} forecast": np.isnan(paths.get(name, none + np.nan)[:, 0])
        for name in (*net_of, *paths.keys() & {PRICE})
    }
    return Scenarios(paths, generation, supply, paths[LOAD] - (generation + supply.available()), unknown)


def assess(forecasts: Mapping[str, Forecast], records: Mapping[str, Record], question: Question) -> Outlook:
    """The outlook for the coming days. The issue time seeds the scenarios, so the result is repeatable."""
    settings, targets, clock = question.settings, forecasts[LOAD].targets, question.clock
    steps, hours, count = targets.steps, clock.step_minutes / 60, scenario_count(question.risk)
    world = draw(forecasts, records, question, count, np.random.default_rng(targets.issue_time.value))
    deficit, supply, generation = world.deficit, world.supply, world.generation

    week = steps.on_days(steps.day[0], steps.day[0] + WEEK_DAYS - 1)
    week_days = len(run_starts(steps.day[week]))
    limit = question.risk * week_days / WEEK_DAYS
    extra = np.zeros(len(steps))
    if settings.block_hours:
        blocks = run_starts(
            (24 * steps.day + steps.slot * clock.step_minutes // (60 * settings.block_hours))[week]
        )
        lengths = np.diff(blocks, append=week.stop)
        extra[week] = least_energy(_worst(deficit[week], blocks), lengths, limit).repeat(lengths)
    else:
        extra[week] = least_energy(deficit[week], np.ones(week.stop), limit)
    if extra.any():  # keep five digits of the largest value, rounding up so that the limit still holds
        scale = 10.0 ** (4 - np.floor(np.log10(extra.max())))
        extra = np.ceil(extra * scale) / scale
    unserved = hours * np.maximum(deficit, 0).mean(axis=1, dtype=float)

    cost = flow = None
    if PRICE in world.paths:
        load, price = world.paths[LOAD], world.paths[PRICE]
        priced = np.flatnonzero(~np.isnan(price[week, 0]))
        cost = money_range(purchase_cost(extra[priced], price[priced], hours))
        flow = money_range(hours * cash_flow(load, generation, supply, price, settings.sale_price, priced))
    starts = run_starts(steps.day)
    by_day = zip(
        steps.day[starts],
        (_worst(deficit, starts) > 0).mean(axis=1),
        np.add.reduceat(unserved, starts),
        hours * np.add.reduceat(extra, starts),
        np.maximum.reduceat(extra, starts),
        strict=True,
    )
    return Outlook(
        week_days=week_days,
        limit=limit,
        probability=chance_short(deficit[week]),
        probability_after=chance_short(deficit[week], extra[week]),
        energy_not_served=unserved[week].sum(),
        extra_mwh=hours * extra.sum(),
        extra_peak_mw=extra.max(),
        cost=cost,
        cash_flow=flow,
        scenarios=count,
        notes=world.gaps(week, hours, "the week"),
        days=[
            DayOutlook(
                day=day_date(day),
                probability=chance,
                energy_not_served=lost,
                extra_mwh=energy,
                extra_peak_mw=peak,
            )
            for day, chance, lost, energy, peak in by_day
        ],
        steps=StepOutlook(
            time=list(steps.times),
            supply=(supply.nameplate + np.median(generation, axis=1)).tolist(),
            probability=(deficit > 0).mean(axis=1).round(6).tolist(),
            extra_mw=extra.tolist(),
        ),
    )


def _worst(deficit: Paths, starts: Integers) -> Paths:
    """Each run of steps' largest deficit; many times quicker than `np.maximum.reduceat`."""
    return np.array([part.max(axis=0) for part in np.split(deficit, starts[1:])])
