"""Sets what the zone holds against what happened yesterday, and against the newest view of today."""

import datetime as dt
import math

import numpy as np
import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.variables import LOAD
from forecasting.risk.order import Order, Period
from forecasting.risk.ordering import gaps
from gridmargin.home.health import Delivered
from gridmargin.home.journal.orders import last_order
from gridmargin.home.store.ledger import published
from gridmargin.jobs.desk.position import holdings
from gridmargin.jobs.desk.settled import metered, settled_steps, total
from gridmargin.jobs.forecast.updates import published_updates
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay


def yesterday(zone_day: ZoneDay, now: pd.Timestamp) -> Delivered | None:
    """With a `load_delay_hours`, the newest day that is due to be metered whole."""
    store, zone = zone_day.store, zone_day.zone
    day = zone.clock.local_day(zone_day.issue_time - zone.load_delay) - DAY
    if not _was_ordered(zone_day, day):
        return None
    known_at = zone_day.issue_time if zone_day.by_date else now
    steps = metered(settled_steps(zone, holdings(store, day, day, now), zone_day.timeline, known_at))
    if steps.empty:
        return None
    return Delivered(
        day=day,
        steps=len(steps),
        short_steps=(steps["shortfall_mwh"] > 0).sum(),
        shortfall_peak_mw=steps["shortfall_mwh"].max() * 60 / zone.step_minutes,
        imbalance_cost=total(steps["imbalance_cost"]),
        **steps[["shortfall_mwh", "short_mwh", "long_mwh"]].sum(),
    )


def intraday_needs(zone_day: ZoneDay, order: Order | None, now: pd.Timestamp) -> list[Period]:
    """What brings each step with an open gate back to its daily cover, where it has fallen below.

    An order secures about the weekly cover, so only a real change, such as an update or an outage, gets here.
    Today is judged by the newest update, or else by yesterday's forecast. Tomorrow is judged only by an
    update, and only once its order is traded: until then, the order says what to do.
    """
    store, zone, day = zone_day.store, zone_day.zone, zone_day.day
    if order is None or zone.order.leaves_rest_to_operator:
        return []
    updates, eve = published_updates(zone_day), published(store, LOAD, day - DAY)
    if (forecast := updates[-1] if updates else eve.forecast if eve else None) is None:
        return []
    as_of = now if zone.clock.issue_day(now) == day else max(forecast.targets.issue_time, zone_day.issue_time)
    steps, needs = forecast.targets.steps, []
    is_open = steps.times >= as_of + dt.timedelta(minutes=zone.order.gate_minutes)
    for each in [day] * _was_ordered(zone_day, day) + [day + DAY] * bool(updates and order.covered):
        held, rows = (
            holdings(store, each, each, now, as_ordered=False),
            is_open & (steps.day == day_number(each)),
        )
        cover = pd.Series(forecast.notes["cover_day"][rows], steps.times[rows]).reindex(held.steps.times)
        lacking = (
            (cover - _generation(zone_day, held.steps.times) - held.position - held.reserve).fillna(0).clip(0)
        )
        if most := lacking.max():
            lot = 10.0 ** (math.floor(math.log10(most)) - 1)  # two digits, rounded up
            needs += gaps(held.steps, zone.clock, lot * np.ceil(lacking.to_numpy() / lot))
    return needs


def _generation(zone_day: ZoneDay, times: pd.DatetimeIndex) -> pd.Series:
    """The median of the wind and solar in `net_of`, as forecast on the eve of these times."""
    eve, found = zone_day.zone.clock.local_day(times[0]) - DAY, pd.Series(0.0, times)
    for name in zone_day.zone.supply.net_of:
        if entry := published(zone_day.store, name, eve):
            median = pd.Series(entry.forecast.published.median, entry.forecast.targets.steps.times)
            found += median.reindex(times).fillna(0)
    return found


def _was_ordered(zone_day: ZoneDay, day: dt.date) -> bool:
    """Whether this delivery day had an order. Before that, the book need not know its supply."""
    return bool((given := last_order(zone_day.store.journal, day - DAY)) and given.order)
