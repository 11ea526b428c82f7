"""Sets the day's forecasts against the supply."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, day_date
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD
from forecasting.risk.money import cash_flow, purchase_cost
from forecasting.risk.outlook import DayOutlook, Outlook, Range, StepOutlook
from forecasting.risk.purchase import any_short, least_extra
from forecasting.risk.scenarios import Paths, joint_scores, reaching_the_cover, scenario_count, values_of
from forecasting.risk.settings import OrderSettings, SupplySettings
from forecasting.risk.supply import draw_supply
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


def scenarios(
    forecasts: Mapping[str, Forecast],
    records: Mapping[str, Record],
    risk: float,
    count: int,
    rng: np.random.Generator,
) -> dict[str, Paths]:
    """Paths on the load's steps, NaN where a variable has no forecast."""
    times, paths = forecasts[LOAD].targets.steps.times, {}
    for name, scores in joint_scores(forecasts, records, count, rng).items():
        forecast: Distribution = forecasts[name].published[
            forecasts[name].targets.steps.times.get_indexer(times)
        ]
        paths[name] = values_of(forecast, scores)
    return paths | {LOAD: reaching_the_cover(paths[LOAD], forecasts[LOAD], risk)}


def assess(forecasts: Mapping[str, Forecast], records: Mapping[str, Record], question: Question) -> Outlook:
    """Seeded by the issue time, so the same question always gets the same answer."""
    settings, targets, clock = question.settings, forecasts[LOAD].targets, question.clock
    steps, hours = targets.steps, clock.step_minutes / 60
    count, rng = (
        scenario_count(question.risk),
        np.random.default_rng(targets.issue_time.value),
    )
    wanted = [name for name in (LOAD, *settings.net_of, "price") if name in forecasts]
    paths = scenarios({name: forecasts[name] for name in wanted}, records, question.risk, count, rng)
    supply = draw_supply(question.blocks, steps, clock.step, count, rng)
    generation = sum(
        (np.nan_to_num(paths[name]) for name in settings.net_of if name in paths),
        np.zeros((len(steps), 1), np.float32),
    )
    net_load = paths[LOAD] - generation
    deficit = net_load - supply.available()

    week = steps.on_days(steps.day[0], steps.day[0] + WEEK_DAYS - 1)
    week_days = len(run_starts(steps.day[week]))
    limit = question.risk * week_days / WEEK_DAYS
    blocks = np.arange(len(steps))
    if settings.block_hours:
        blocks = 24 * steps.day + steps.slot * clock.step_minutes // (60 * settings.block_hours)
    extra = np.zeros(len(steps))
    extra[week] = least_extra(deficit[week], blocks[week], limit)
    unserved = hours * np.maximum(deficit, 0).mean(axis=1, dtype=float)

    cost = flow = None
    if "price" in paths:
        price = np.where(np.arange(len(steps))[:, None] < week.stop, paths["price"], np.float32("nan"))
        cost = _range(purchase_cost(extra, price, hours))
        flow = _range(cash_flow(paths[LOAD], net_load, supply, price, settings.sale_price, hours))
    gaps = {"The supply schedule has nothing": ~supply.scheduled} | {
        f"There is no {name} forecast": np.isnan(paths[name][:, 0])
        if name in paths
        else np.ones(len(steps), bool)
        for name in (*settings.net_of, *(["price"] if cost else []))
    }
    starts = run_starts(steps.day)
    by_day = zip(
        steps.day[starts],
        any_short(deficit, steps.day),
        np.add.reduceat(unserved, starts),
        hours * np.add.reduceat(extra, starts),
        np.maximum.reduceat(extra, starts),
        strict=True,
    )
    return Outlook(
        week_days=week_days,
        limit=limit,
        probability=(deficit[week] > 0).any(axis=0).mean(),
        probability_after=(deficit[week] > extra[week, None]).any(axis=0).mean(),
        energy_not_served=unserved[week].sum(),
        extra_mwh=hours * extra.sum(),
        extra_peak_mw=extra.max(),
        cost=cost,
        cash_flow=flow,
        scenarios=count,
        notes=[
            f"{what} for {hours * missing[week].sum():g} hours of the week; they count as zero."
            for what, missing in gaps.items()
            if missing[week].any()
        ],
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
            probability=(deficit > 0).mean(axis=1).tolist(),
            extra_mw=extra.tolist(),
        ),
    )


def _range(amounts: Array) -> Range:
    quantiles = {f"q{percent:02d}": float(np.percentile(amounts, percent)) for percent in (1, 5, 50, 95, 99)}
    return Range(mean=float(amounts.mean()), **quantiles)
