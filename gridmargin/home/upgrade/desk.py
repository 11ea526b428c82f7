"""A zone's trades, supply, events, decisions and promotions from before the journal.

None of them can be made again, so a damaged file stops the upgrade instead of being passed over.
"""

import datetime as dt
import hashlib
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
from pydantic import BaseModel

from forecasting.core.errors import DamagedFile, NewerFormat
from forecasting.risk.delivery import delivery_of
from gridmargin.home import paths
from gridmargin.home.health import Health
from gridmargin.home.journal import schema
from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.decisions import add_decisions
from gridmargin.home.journal.events import StoredEvent, record_event
from gridmargin.home.journal.inputs import UPGRADE
from gridmargin.home.journal.promotions import History, record_history
from gridmargin.home.journal.supply import add_schedule
from gridmargin.home.journal.trades import TERMS
from gridmargin.home.store.contents import Contents
from gridmargin.home.store.files import as_model, read_model
from gridmargin.home.store.log import read_log

_VERSIONING = ["known_at", "version", "block"]  # the columns that a schedule's blocks were stored with


class _Events(BaseModel):
    format_version: int = 1
    events: list[StoredEvent]


class _History(History):
    format_version: int = 1


def take_in_desk(home: Path, store: Contents, journal: Journal, now: dt.datetime) -> None:
    _take_in_trades(store, journal, now)
    if (blocks := _whole_log(store, "supply")) is not None:
        for _, schedule in blocks.sort_values("block").groupby("version"):
            add_schedule(journal, schedule, schedule["known_at"].iloc[0], "", UPGRADE, now)
    if (content := store.read_json("events.json")) is not None:
        for event in as_model(content, store.folder / "events.json", _Events).events:
            record_event(journal, "add", event, event.added)
            if event.removed:
                record_event(journal, "remove", event, event.removed)
    for name in store.names("series"):  # these decisions stay in force as versions in the store
        if (versions := read_log(store, f"series/{name}")) is not None and "decision" in versions:
            add_decisions(journal, unquote(name), versions.dropna(subset=["decision", "decided_by"]), now)
    if (path := paths.champion_path(home, store.zone)).exists():
        record_history(journal, read_model(path, _History), now)


def supply_has_changed(store: Contents, health: Health, written: dt.datetime, now: dt.datetime) -> bool:
    """Whether the health's order was out of date, by the rule of the release that made it."""
    book, blocks = _whole_log(store, "trades"), _whole_log(store, "supply")
    if health.supply_stamp is None:
        return book is not None or (
            blocks is not None and bool(blocks["known_at"].between(written, now).any())
        )
    schedule = None
    if blocks is not None and (blocks["known_at"] <= now).any():
        newest = blocks[blocks["version"] == blocks.loc[blocks["known_at"] <= now, "version"].max()]
        newest = newest.sort_values("block").drop(columns=_VERSIONING).reset_index(drop=True)
        schedule = newest.to_json(date_format="iso")
    settings = store.zone.model_dump_json(include={"supply", "order", "risk"}, exclude_defaults=True)
    parts = settings, schedule, 0 if book is None else len(book)
    return health.supply_stamp != hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _take_in_trades(store: Contents, journal: Journal, now: dt.datetime) -> None:
    if (book := _whole_log(store, "trades")) is None:
        return
    if book["format_version"].max() > 1:
        raise NewerFormat(store.folder / "trades")
    book = book.sort_values("entry")
    days = [dt.date.fromisoformat(day) if day else None for day in book["order_day"].fillna("")]
    # An order's lines were recorded without a price, under ids that gridmargin gave them.
    estimated = book["price"].isna() & book["id"].str.fullmatch("T[0-9a-f]{10}")
    book = book.assign(order_day=pd.Series(days, book.index, object), estimated=estimated)
    hours, spans = store.zone.order.peak_hours, book["end"] - book["start"]
    book["delivery"] = [delivery_of(*each, hours) for each in zip(book["product"], spans, strict=True)]
    columns = TERMS | {"action": "action", "by": "who", "at": "recorded_at"}
    journal.append(
        schema.trades, book.filter(list(columns)).rename(columns=columns).to_dict("records"), None, now
    )


def _whole_log(store: Contents, prefix: str) -> pd.DataFrame | None:
    rows = read_log(store, prefix)
    if damaged := [path for path in store.damaged if path.parent == store.folder / prefix]:
        raise DamagedFile(min(damaged))
    return rows
