"""Looks up the orders that were given: the one in force, an earlier revision, or all of a day's."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from forecasting.core.errors import NotFound
from forecasting.core.variables import LOAD
from gridmargin.home.health import read_health
from gridmargin.home.journal.forecasts import newest_publication, revisions
from gridmargin.home.journal.inputs import changes, in_a_row, order_inputs
from gridmargin.home.journal.orders import GivenOrder, last_order, orders_of
from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.order_words import order_headline
from gridmargin.jobs.forecast.freshness import forecast_changes
from validation.figures import power


def order_changes(store: Store, day: dt.date, inputs: Mapping[str, Any], now: dt.datetime) -> list[str]:
    """In words, what has changed since an order was made on these inputs. A past day's is only history."""
    if (newest := newest_publication(store.journal)) and newest.day > day:
        return []
    return changes(inputs, order_inputs(store.journal, store.zone, newest.revision if newest else 0, now))


def objection(store: Store, given: GivenOrder, now: pd.Timestamp) -> str | None:
    """Why the order is not the one to trade on; None if it is."""
    newest, last = newest_publication(store.journal), last_order(store.journal)
    if last and last.id != given.id:
        return (
            f"This order has been replaced by {last.id}." if last.order else "This order has been withdrawn."
        )
    if newest and newest.day > given.day:
        return f"This order is out of date: there is a forecast of {newest.day}. Run that day again."
    inputs = (last or given).inputs
    if changed := forecast_changes(store, given.day) + order_changes(store, given.day, inputs, now):
        return f"This order is out of date after a change of {in_a_row(changed)}: run the day again."
    return None


def expiry(store: Store, given: GivenOrder, now: pd.Timestamp) -> str | None:
    if given.order and now > store.zone.deadline(given.order.day):
        return f"This order is out of date: it was for {given.order.day}."
    return None


def is_trial(store: Store, given: GivenOrder) -> bool:
    """Whether its day was run by its date, when it was past already."""
    return not any(each.is_live for each in revisions(store.journal, LOAD, given.day)[:1])


def find_order(store: Store, order_id: str) -> GivenOrder:
    found = re.search(r"(\d{4}-\d\d-\d\d)-r\d+$", order_id)
    day = pd.to_datetime(found[1], errors="coerce") if found else pd.NaT
    for given in () if pd.isna(day) else reversed(orders_of(store.journal, day.date())):
        if given.id == order_id and given.order:
            return given
    raise NotFound(
        f"The zone {store.zone.name!r} has no order {order_id!r}: see `gridmargin order --history`."
    )


def order_table(store: Store, day: dt.date | None, revision: int | None, now: pd.Timestamp) -> pd.DataFrame:
    """A revision of an issue day's order, by default the last, with `summary` and `notes` as attributes."""
    given = _last(store, day, now, needs_order=revision is None)
    if revision is not None:
        known = _revisions(store, given.day)
        if revision not in known:
            have = (
                f"revisions 1 to {max(known)}" if len(known) > 1 else "only revision 1" if known else "none"
            )
            raise NotFound(f"The order of {given.day} has no revision {revision}: it has {have}.")
        given = known[revision]
    table, order = given.table(), given.order
    notes = [
        objection(store, given, now),
        expiry(store, given, now),
        given.change,
        *(order.notes if order else ()),
    ]
    table.attrs = {"order_id": given.id, "day": given.day, "notes": list(filter(None, notes))}
    table.attrs["summary"] = ". ".join(order_headline(order)) if order else ""
    return table


def order_history(store: Store, day: dt.date | None, now: pd.Timestamp) -> pd.DataFrame:
    """The lines of every revision, oldest first. A revision that trades nothing has one row without them."""
    day = _last(store, day, now, needs_order=False).day
    parts = []
    for given in _revisions(store, day).values():
        lines = given.table() if given.order else pd.DataFrame()
        about = {"order_id": given.id, "revision": given.revision, "by": given.who, "at": given.recorded_at}
        lines = lines if len(lines) else lines.reindex([0]).assign(side="nothing")
        columns = list(dict.fromkeys([*about, *lines.columns, "change"]))
        parts.append(lines.assign(**about, change=given.change)[columns])
    if not parts:
        raise NotFound(f"The zone {store.zone.name!r} had no supply on {day}, and so no order.")
    table = pd.concat(parts, ignore_index=True)
    table.attrs = {"day": day, "notes": [], "summary": ""}
    return table


def _revisions(store: Store, day: dt.date) -> dict[int, GivenOrder]:
    """Each as it was first given."""
    found: dict[int, GivenOrder] = {}
    for given in orders_of(store.journal, day):
        if given.revision:
            found.setdefault(given.revision, given)
    return found


def _last(store: Store, day: dt.date | None, now: pd.Timestamp, *, needs_order: bool) -> GivenOrder:
    name = store.zone.name
    if (given := last_order(store.journal, day)) is None:
        raise NotFound(f"The zone {name!r} has no order{f' of {day}' if day else ''}: run it first.")
    if given.order or not needs_order:
        return given
    if given.outlook or order_changes(store, given.day, given.inputs, now):
        raise NotFound(f"The zone {name!r} has no order of {given.day}: run that day again.")
    health = read_health(store.home, store.zone, given.day)
    peak = f": {power(health.peak.covers['week'])} at tomorrow's peak" if health else ""
    raise NotFound(
        f"The zone {name!r} has no supply, so all of its load is uncovered{peak}. "
        "Ingest a supply schedule, or set firm_mw in its supply table; 0 orders everything."
    )
