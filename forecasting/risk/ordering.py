"""Makes today's order. Each day is settled on its eve, at a seventh of the weekly risk."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, Steps, day_date
from forecasting.core.distribution import Array
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD, PRICE
from forecasting.pipeline.plausibility import CAPPED
from forecasting.risk import products
from forecasting.risk.assessment import WEEK_DAYS, Question, draw
from forecasting.risk.order import Exposure, Line, Order, Period
from forecasting.risk.outlook import money_range
from forecasting.risk.purchase import chance_short
from forecasting.risk.scenarios import joint_values
from forecasting.risk.settlement import short_cost_bound
from forecasting.risk.strategies import STRATEGIES, Situation
from validation.runs import run_starts

# Judgements.
TAIL_SCENARIOS = 80  # expected beyond the limit; their standard error, a ninth, is held back from it
SCENARIOS = (10_000, 200_000)
PRICE_SCENARIOS = 2000
EARLY_SHARE = 1 / 3  # of a day's risk, for the chance that the day-ahead limit proves too tight


class _Day(NamedTuple):
    lines: list[Line]
    missing: list[Period]
    cost: Array | None  # by scenario
    before: float
    after: float
    scenarios: int
    notes: list[str]
    reserve: list[Period]
    exposure: Exposure | None


def make_order(forecasts: Mapping[str, Forecast], records: Mapping[str, Record], question: Question) -> Order:
    """The one way to an order, for a live day and for a backtest.

    Seeded by the issue time, so once its lines are traded the order is empty.
    """
    load, limit = forecasts[LOAD], question.risk / WEEK_DAYS
    capped = question.order.day_ahead_mw is not None
    early = capped and bool((load.targets.lead == 2).any())
    is_secure = question.order.strategy == "secure"  # with reserve, tomorrow can have the whole limit
    shares = (1 - EARLY_SHARE * is_secure, EARLY_SHARE) if early else (1,)
    days = [_order_day(forecasts, records, question, lead, share) for lead, share in enumerate(shares, 1)]
    costs = [day.cost for day in days if day.cost is not None]
    remarks = {
        "There is no price forecast, so the order buys the least energy.": not costs and is_secure,
        "There is no price forecast, so a unit with a price is held as reserve.": not costs
        and not is_secure
        and any(unit.price for unit in question.settings.units),
        "The exposure has no bound in money until a month of imbalance prices is stored.": (
            days[0].exposure and days[0].exposure.cost_q99 is None
        ),
        "Set `currency` for this zone.": costs and question.currency is None,
        "Nothing can be ordered sooner for the day-ahead limit: horizon_days is 1.": capped and not early,
        "The covers were capped by the zone's history, so the risk is understated.": CAPPED in load.quality,
    }
    return Order(
        day=day_date(load.targets.steps.day[load.targets.lead == 1][0]),
        lines=[line for day in days for line in day.lines],
        # The days' costs are taken to move together, which errs on the wide side.
        cost=money_range(np.sort(costs).sum(axis=0)) if costs else None,
        currency=question.currency,
        limit=limit,
        risk_before=days[0].before,
        risk_after=days[0].after,
        missing=[gap for day in days for gap in day.missing],
        scenarios=days[0].scenarios,
        notes=[note for day in days for note in day.notes]
        + [text for text, holds in remarks.items() if holds],
        strategy=question.order.strategy,
        reserve=days[0].reserve,
        reserve_fee=question.order.reserve_fee,
        exposure=days[0].exposure,
    )


def _order_day(
    forecasts: Mapping[str, Forecast],
    records: Mapping[str, Record],
    question: Question,
    lead: int,
    share: float,
) -> _Day:
    load, clock, settings, limit = forecasts[LOAD], question.clock, question.order, question.risk / WEEK_DAYS
    rows, rng = (
        np.flatnonzero(load.targets.lead == lead),
        np.random.default_rng([load.targets.issue_time.value, lead]),
    )
    steps, hours = load.targets.steps[rows], clock.step_minutes / 60
    count = int(np.clip(TAIL_SCENARIOS / (share * limit), *SCENARIOS))
    world = draw({k: v for k, v in forecasts.items() if k != PRICE}, records, question, count, rng, rows)

    prices = None
    if PRICE in forecasts:
        prices = joint_values({PRICE: forecasts[PRICE]}, records, steps.times, PRICE_SCENARIOS, rng)[PRICE]
        priced = ~np.isnan(prices[:, 0])
        prices = np.where(priced[:, None], prices, prices[priced].mean(axis=0)) if priced.any() else None
    expected = None if prices is None else prices.mean(axis=1, dtype=float)

    listed = products.contracts(steps, clock, settings, question.settings.block_hours)
    listed += [one._replace(sign=-1) for one in listed if settings.sell and lead == 1]
    used, added = products.traded_today(listed, steps, clock.step, question.traded)
    most = np.inf if lead > 1 or settings.day_ahead_mw is None else settings.day_ahead_mw
    peak = np.abs(load.published[rows].quantile([0.01, 0.99])).max()
    offers = products.offers(listed, settings, expected, peak, used, np.maximum(most - added, 0))

    def net_load(level: float) -> Array:
        return load.published[rows].quantile(level) - np.median(world.generation, axis=1)

    day = Situation(question, steps, lead, world, net_load, offers, expected, peak, share * limit)
    mix, deficit = STRATEGIES[settings.strategy](day), day.deficit

    lines, position, fees = [], offers.delivers @ mix.megawatts, 0.0
    for contract, megawatts in zip(listed, mix.megawatts, strict=True):
        if megawatts:
            period, fee = (
                _period(steps, clock, contract.first, contract.end, megawatts),
                products.premium(settings, contract),
            )
            each = None if expected is None else expected[contract.first : contract.end].mean() + fee
            lines.append(
                Line(
                    product=contract.product,
                    side="buy" if contract.sign > 0 else "sell",
                    price=each,
                    **period,
                )
            )
            fees += abs(fee) * period["mwh"]
    reserve, missing, exposure = mix.reserve, mix.missing, None
    if settings.leaves_rest_to_operator and lead == 1:
        bound = short_cost_bound(
            deficit - position.astype(np.float32)[:, None], steps.slot, question.prices, hours
        )
        exposure, reserve = Exposure(megawatts=reserve.max(), cost_q99=bound), np.zeros(len(steps))
    after = chance_short(deficit, position + reserve)
    return _Day(
        lines,
        gaps(steps, clock, missing) if after > limit else [],
        None if prices is None else hours * position @ prices + fees,
        chance_short(deficit),
        after,
        count,
        world.gaps(slice(None), hours, str(day_date(steps.day[0]))),
        _blocks(steps, clock, reserve),
        exposure,
    )


def _blocks(steps: Steps, clock: Clock, megawatts: Array) -> list[Period]:
    """A period for each run of steps with the same power, other than zero."""
    starts = run_starts(megawatts)
    spans = zip(starts, [*starts[1:], len(steps)], strict=True)
    return [
        Period(**_period(steps, clock, first, end, megawatts[first]))
        for first, end in spans
        if megawatts[first]
    ]


def gaps(steps: Steps, clock: Clock, missing: Array) -> list[Period]:
    """A period for each run of one day's steps that lack power, at the most that any of them lacks."""
    starts = run_starts(missing > 0)
    return [
        Period(
            **_period(steps, clock, first, end, missing[first:end].max())
            | {"mwh": missing[first:end].sum() * clock.step_minutes / 60}
        )
        for first, end in zip(starts, [*starts[1:], len(steps)], strict=True)
        if missing[first]
    ]


def _period(steps: Steps, clock: Clock, first: int, end: int, megawatts: float) -> dict[str, Any]:
    start, stop = steps.times[first], steps.times[end - 1] + clock.step
    opens, closes = (time.tz_convert(clock.timezone) for time in (start, stop))
    hours = f"{opens:%H:%M}-" + ("24:00" if end == len(steps) else f"{closes:%H:%M}")
    if len(steps) != clock.slots and end - first < len(steps):  # an hour may come twice
        hours = hours.replace("-", f" {opens:%Z}-", 1) + f" {closes:%Z}"
    megawatts = float(f"{megawatts:.10g}")
    mwh = megawatts * ((stop - start) / pd.Timedelta(hours=1))
    return {
        "start": start,
        "end": stop,
        "day": opens.date(),
        "hours": hours,
        "megawatts": megawatts,
        "mwh": mwh,
    }
