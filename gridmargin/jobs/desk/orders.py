"""Gives the day's order with the week's outlook, and gives it again when its inputs have changed."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from forecasting.core.record import Record
from forecasting.core.variables import LOAD
from forecasting.risk.assessment import assess
from forecasting.risk.order import Order
from forecasting.risk.ordering import make_order
from gridmargin.home.journal.database import login
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.inputs import changes, in_a_row, order_inputs
from gridmargin.home.journal.orders import GivenOrder, add_order, last_order
from gridmargin.home.store.ledger import Entry
from gridmargin.home.tables import remove_table, write_table
from gridmargin.jobs.desk.position import question
from gridmargin.jobs.desk.prices import last_years_prices
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import signed_power


def give_order(
    zone_day: ZoneDay, entries: Mapping[str, Entry], records: Mapping[str, Record], now: pd.Timestamp
) -> GivenOrder:
    """The day's order in force, with its tables written. A past day's order stays as it was given.

    The caller holds the zone's lock.
    """
    journal = zone_day.store.journal
    # The inputs are read first: if one changes meanwhile, the order is out of date, not falsely current.
    inputs = order_inputs(journal, zone_day.zone, entries[LOAD].revision, now)
    given, is_past = last_order(journal, zone_day.day), zone_day.day < published_days(journal)[-1]
    predates_orders = given and given.outlook and not given.order  # the first release gave an outlook alone
    if given is None or predates_orders or (not is_past and changes(given.inputs, inputs)):
        add_order(journal, given := _make(zone_day, entries, records, given, inputs, now))
    if given.outlook and given.order:
        steps = pd.DataFrame(given.outlook.steps.model_dump()).rename(columns={"time": "valid_time"})
        write_table(steps, zone_day.table_path("shortfall"))
        write_table(given.table(), zone_day.table_path("order"))
    else:
        for name in ("shortfall", "order"):  # left by a supply that has been cancelled
            remove_table(zone_day.table_path(name))
    return given


def _make(
    zone_day: ZoneDay,
    entries: Mapping[str, Entry],
    records: Mapping[str, Record],
    before: GivenOrder | None,
    inputs: dict[str, Any],
    now: pd.Timestamp,
) -> GivenOrder:
    outlook, order = None, None
    if asked := question(zone_day.store, zone_day.day, now):
        asked = replace(asked, prices=last_years_prices(zone_day.timeline, zone_day.day))
        forecasts = {variable: entry.forecast for variable, entry in entries.items()}
        outlook, order = assess(forecasts, records, asked), make_order(forecasts, records, asked)
    revision, change = int(order is not None), ""  # a day's first order is revision 1, however late it comes
    if before and _terms(before.order) == _terms(order):
        revision, change = before.revision, before.change
    elif before and before.revision:
        revision, cause = before.revision + 1, in_a_row(changes(before.inputs, inputs))
        change = (
            f"Revision {revision} of the order follows a change of {cause}. "
            f"What is left to trade moves by up to {signed_power(_largest_move(before.order, order))}."
        )
    who = zone_day.who or login()
    return GivenOrder(zone_day.zone.name, zone_day.day, revision, order, outlook, inputs, change, who, now)


def _terms(order: Order | None) -> object:
    """What a desk acts on. The same terms at another risk are the same order."""
    return order and (order.lines, order.reserve, order.missing)


def _largest_move(before: Order | None, after: Order | None) -> float:
    def net(order: Order | None, time: dt.datetime) -> float:
        return sum(x.signed_megawatts for x in (order.lines if order else ()) if x.start <= time < x.end)

    lines = [line for order in (before, after) if order for line in order.lines]
    edges = {edge for line in lines for edge in (line.start, line.end)}
    return max((net(after, time) - net(before, time) for time in sorted(edges)), key=abs, default=0)
