"""The week's outlook and today's order, against the supply schedule in force and the trades."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from forecasting.core.errors import NotFound
from forecasting.core.record import Record
from forecasting.risk.assessment import Question, assess
from forecasting.risk.order import Order
from forecasting.risk.ordering import make_order
from forecasting.risk.outlook import Outlook
from forecasting.risk.supply import all_blocks
from gridmargin.home.config import Zone
from gridmargin.home.health import read_health
from gridmargin.home.store.ledger import Entry
from gridmargin.home.store.supply import predates_supply, read_schedule, read_trades
from gridmargin.home.store.zone import Store
from gridmargin.home.tables import remove_table, write_table
from gridmargin.jobs.desk.order_words import order_headline
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import power


def outlook(
    zone_day: ZoneDay, entries: Mapping[str, Entry], records: Mapping[str, Record], now: pd.Timestamp
) -> tuple[Outlook | None, Order | None]:
    """Writes their tables too. Both are None without any supply."""
    if (asked := question(zone_day.store, zone_day.day, now)) is None:
        for name in ("shortfall", "order"):  # left by a supply that has been cancelled
            remove_table(zone_day.table_path(name))
        return None, None
    forecasts = {variable: entry.forecast for variable, entry in entries.items()}
    week = assess(forecasts, records, asked)
    table = pd.DataFrame(week.steps.model_dump()).rename(columns={"time": "valid_time"})
    write_table(table, zone_day.table_path("shortfall"))
    order = make_order(forecasts, records, asked)
    write_table(order.table(), zone_day.table_path("order"))
    return week, order


def question(store: Store, day: dt.date, now: pd.Timestamp) -> Question | None:
    """What an issue day's forecasts are set against; None without any supply."""
    zone, book = store.zone, read_trades(store)
    trades = book[book["cancelled_at"].isna()]
    trades = trades.assign(megawatts=trades["megawatts"].where(trades["side"] == "buy", -trades["megawatts"]))
    traded = trades[["start", "end", "megawatts", "price"]].assign(name="trade", outage_rate=0.0)
    if (
        blocks := all_blocks(zone.supply, read_schedule(store, now), traded if len(traded) else None)
    ) is None:
        return None
    today = trades[trades["order_day"] == str(day)]
    return Question(zone.clock, zone.risk, zone.supply, blocks, zone.order, today, zone.price_currency)


def order_table(home: Path, zone: Zone, day: dt.date | None, now: pd.Timestamp) -> pd.DataFrame:
    """The order as it was last made for an issue day, with its `summary` and `notes` as attributes."""
    if (health := read_health(home, zone, day)) is None:
        raise NotFound(f"The zone {zone.name!r} has no order{f' of {day}' if day else ''}: run it first.")
    stale = day is None and predates_supply(Store(home, zone), health, now)
    if health.order is None and (stale or health.outlook):
        raise NotFound(f"The zone {zone.name!r} has no order of {health.day}: run that day again.")
    if health.order is None:
        raise NotFound(
            f"The zone {zone.name!r} has no supply, so all of its load is uncovered: "
            f"{power(health.peak.covers['week'])} at tomorrow's peak. "
            "Ingest a supply schedule, or set firm_mw in its supply table; 0 orders everything."
        )
    doubts = {
        "The supply or its settings have changed since this order was made: run the day again.": stale,
        f"This order is out of date: it was for {health.order.day}.": day is None
        and now > zone.deadline(health.order.day),
    }
    table = health.order.table()
    table.attrs["summary"] = ". ".join(order_headline(health.order))
    table.attrs["notes"] = [text for text, holds in doubts.items() if holds] + health.order.notes
    return table
