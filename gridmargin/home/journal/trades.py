"""The book of trades. A cancellation is a further row, so the book also shows what once stood."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa

from gridmargin.home.journal.database import Journal, Query
from gridmargin.home.journal.schema import trades

# A trade's terms under the names that users see, with their columns in the journal.
TERMS = {
    "id": "trade_id",
    "product": "product",
    "side": "side",
    "start": "starts_at",
    "end": "ends_at",
    "megawatts": "megawatts",
    "price": "price",
    "fee": "fee",
    "estimated": "estimated",
    "delivery": "delivery",
    "order_id": "order_id",
    "order_day": "order_day",
}
_IDS_PER_QUERY = 5000  # both databases limit a statement's parameters

_cancel = trades.alias("cancel")
_WITH_CANCELLATIONS = trades.outerjoin(
    _cancel,
    (_cancel.c.zone == trades.c.zone)
    & (_cancel.c.trade_id == trades.c.trade_id)
    & (_cancel.c.action == "cancel"),
)


def read_trades(journal: Journal) -> pd.DataFrame:
    """Every trade, oldest first, with `cancelled_by` and `cancelled_at` if it has been cancelled."""
    return _read(journal)


def trades_between(journal: Journal, start: dt.datetime, end: dt.datetime) -> pd.DataFrame:
    """As `read_trades`, of those whose span meets this one."""
    return _read(journal, trades.c.ends_at > start, trades.c.starts_at < end)


def trades_named(journal: Journal, ids: Sequence[str]) -> pd.DataFrame:
    """As `read_trades`, of those among these ids that the book has."""
    ids = sorted(set(ids))
    parts = [ids[first : first + _IDS_PER_QUERY] for first in range(0, len(ids) or 1, _IDS_PER_QUERY)]
    return pd.concat([_read(journal, trades.c.trade_id.in_(part)) for part in parts], ignore_index=True)


def has_standing_trades(journal: Journal) -> bool:
    return journal.first(_additions(journal, trades.c.id).where(_cancel.c.id.is_(None))) is not None


def last_entry(journal: Journal) -> int | None:
    """It changes with every trade and cancellation. None if the zone has never traded."""
    row = journal.first(journal.select(trades, trades.c.id).order_by(trades.c.id.desc()))
    return None if row is None else row.id


def add_to_book(journal: Journal, action: str, entries: pd.DataFrame, who: str, now: dt.datetime) -> None:
    """`entries` have the `TERMS`. A cancellation may say what it is `replaced_by`."""
    rows = entries.filter([*TERMS, "replaced_by"]).rename(columns=TERMS).assign(action=action)
    journal.append(trades, rows.to_dict("records"), who, now)


def _read(journal: Journal, *conditions: sa.ColumnElement[bool]) -> pd.DataFrame:
    columns = [trades.c[column].label(name) for name, column in TERMS.items()]
    columns += [trades.c.who.label("by"), trades.c.recorded_at.label("at")]
    columns += [_cancel.c.who.label("cancelled_by"), _cancel.c.recorded_at.label("cancelled_at")]
    query = _additions(journal, trades.c.id.label("entry"), *columns, _cancel.c.replaced_by)
    # Sorted here: asked for this order, the database would read the whole book by it.
    book = journal.frame(query.where(*conditions)).sort_values("entry", ignore_index=True)
    return book.drop(columns="entry")


def _additions(journal: Journal, *columns: Any) -> Query:
    return journal.select(trades, *columns).select_from(_WITH_CANCELLATIONS).where(trades.c.action == "add")
