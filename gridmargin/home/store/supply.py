"""The power that a zone holds beyond its configuration: the supply schedule, and the book of trades."""

import hashlib
import time

import pandas as pd

from forecasting.core.errors import NewerFormat
from gridmargin.home.health import Health
from gridmargin.home.paths import health_path, reports_folder
from gridmargin.home.store.log import TIME, append_log, read_columns, read_log
from gridmargin.home.store.zone import Store

BOOK_FORMAT = 1
_TRADE = {
    **dict.fromkeys(("id", "product", "side"), "str"),
    **dict.fromkeys(("start", "end"), TIME),
    **dict.fromkeys(("megawatts", "price"), "float64"),
    "order_day": "str",  # the newest forecast's issue day when it was recorded, or empty
    "by": "str",
    "at": TIME,
}
_ENTRY = _TRADE | {"action": "str", "entry": "int64", "format_version": "int64"}


def read_schedule(store: Store, at: pd.Timestamp) -> pd.DataFrame | None:
    """The newest supply schedule known at `at`; each one replaces the one before."""
    blocks = read_log(store, "supply")
    if blocks is None or not (blocks["known_at"] <= at).any():
        return None
    newest = blocks[blocks["version"] == blocks.loc[blocks["known_at"] <= at, "version"].max()]
    return newest.sort_values("block").drop(columns=["known_at", "version", "block"]).reset_index(drop=True)


def add_schedule(store: Store, blocks: pd.DataFrame, known_at: pd.Timestamp) -> bool:
    """False if it is the schedule already in force."""
    blocks = blocks.reset_index(drop=True).astype({"start": TIME, "end": TIME, "name": "str"})
    if (current := read_schedule(store, known_at)) is not None and current.equals(blocks):
        return False
    earlier = read_log(store, "supply")
    version = 1 if earlier is None else earlier["version"].max() + 1
    rows = blocks.assign(known_at=known_at, version=version, block=range(len(blocks)))
    append_log(store, "supply", rows.astype({"known_at": TIME}))
    return True


def read_trades(store: Store) -> pd.DataFrame:
    """Every trade, oldest first, with `cancelled_by` and `cancelled_at` if it has been cancelled."""
    book = _book(store)
    cancelled = book.loc[book["action"] == "cancel", ["id", "by", "at"]]
    cancelled = cancelled.rename(columns={"by": "cancelled_by", "at": "cancelled_at"})
    return book.loc[book["action"] == "add", list(_TRADE)].merge(cancelled, how="left", on="id")


def add_to_book(store: Store, action: str, trades: pd.DataFrame, by: str, now: pd.Timestamp) -> None:
    """All of them or none. A cancellation is a further entry: nothing is ever changed."""
    first = len(_book(store))
    entries = range(first, first + len(trades))
    rows = trades.assign(action=action, by=by, at=now, entry=entries, format_version=BOOK_FORMAT)
    append_log(store, "trades", rows[list(_ENTRY)].astype(_ENTRY))


def supply_stamp(store: Store, now: pd.Timestamp) -> str:
    """It changes with the schedule in force, the book, and the settings that shape an outlook or an order."""
    schedule = read_schedule(store, now)
    parts = (
        store.zone.model_dump_json(include={"supply", "order", "risk"}, exclude_defaults=True),
        None if schedule is None else schedule.to_json(date_format="iso"),
        len(_book(store)),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def predates_supply(store: Store, health: Health, now: pd.Timestamp) -> bool:
    """Whether the health's outlook and order were made before the newest supply, trade or setting."""
    if health.supply_stamp is not None:
        return health.supply_stamp != supply_stamp(store, now)
    path, blocks = health_path(store.home, store.zone, health.day), read_log(store, "supply")
    written = pd.Timestamp(path.stat().st_mtime, unit="s", tz="UTC") if path.exists() else now
    return bool(len(_book(store)) or (blocks is not None and blocks["known_at"].between(written, now).any()))


def has_trades(store: Store) -> bool:
    return bool(store.names("trades"))


def last_changes(store: Store) -> list[float] | None:
    """When the reports, the schedule and the book were last written; None if that is too recent to rely on.

    A file system's clock may tick only every two seconds, and a second write could share the first's time.
    """
    folders = reports_folder(store.home, store.zone), store.folder / "supply", store.folder / "trades"
    times = [folder.stat().st_mtime if folder.exists() else 0 for folder in folders]
    return times if time.time() - max(times) > 2 else None


def _book(store: Store) -> pd.DataFrame:
    book = read_columns(store, "trades", _ENTRY)
    if book["format_version"].max() > BOOK_FORMAT:
        raise NewerFormat(store.folder / "trades")
    return book.sort_values("entry")
