"""Enters trades in the book: an order's lines as estimates, and the confirmations that replace them."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError, NotFound
from forecasting.risk.delivery import delivery_of
from forecasting.risk.settings import RESERVE
from gridmargin.home.journal.forecasts import newest_publication
from gridmargin.home.journal.orders import GivenOrder, last_order
from gridmargin.home.journal.trades import add_to_book, trades_between, trades_named
from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.given_orders import expiry, find_order, is_trial, objection
from gridmargin.jobs.desk.trade_checks import check_trades
from validation.figures import power

_HOURS = ["side", "start", "end"]
_TERMS = [*_HOURS, "megawatts", "price"]
_SHOWN = ["id", "product", *_TERMS]
# What a source of trades may leave out. See `read_trade_file` for the last three.
_DEFAULTS = {
    "fee": np.nan,
    "estimated": False,
    "order_id": "",
    "other_end": pd.NaT,
    "void": False,
    "occurrence": 0,
}


def add_trades(
    store: Store, trades: pd.DataFrame, file: str | None, by: str, now: pd.Timestamp
) -> pd.DataFrame:
    """All or none. Returns them with an `outcome`, such as "added" or "already recorded", and with `notes`.

    A trade without an id is named after its terms, so that a repeat is known for one.
    """
    notes = list(trades.attrs.get("notes", []))
    with store.lock(), store.journal.transaction():
        trades = _identified(store, _completed(store, trades), notes)
        earlier = trades_named(store.journal, list(trades["id"])).set_index("id")
        earlier = earlier.reindex(trades["id"]).set_axis(trades.index)
        known, void = earlier["at"].notna(), trades["void"]
        conflicts = known & (pd.Series(_names(trades), trades.index) != _names(earlier))
        check_trades(store, trades[~void], known[~void], conflicts[~void], file)
        cancelled = void & known & earlier["cancelled_at"].isna()
        add_to_book(store.journal, "cancel", earlier.assign(id=trades["id"])[cancelled], by, now)
        new, newest = trades[~known & ~void], newest_publication(store.journal)
        confirming = _replace_estimates(store, new, by, now, notes)
        add_to_book(store.journal, "add", new.assign(order_day=newest and newest.day), by, now)
    outcomes = {
        "cancelled": cancelled,
        "cancelled earlier": earlier["cancelled_at"].notna() & earlier["replaced_by"].isna(),
        "already recorded": known,
        "not traded": void,
        "confirmed": trades.index.isin(confirming),
    }
    outcome = np.select(list(outcomes.values()), list(outcomes), "added")
    shown = trades[_SHOWN].assign(outcome=outcome).reset_index(drop=True)
    shown.attrs = {"notes": notes}
    return shown


def record_order(store: Store, order_id: str | None, by: str, now: pd.Timestamp) -> pd.DataFrame:
    """Enter an order's lines, by default the newest's, at its expected prices. A repeat changes nothing."""
    with store.lock(), store.journal.transaction():
        given = find_order(store, order_id) if order_id else last_order(store.journal)
        if given is None or given.order is None:
            raise NotFound(f"The zone {store.zone.name!r} has no order: give it a supply, and run it.")
        lines = given.table().query("side != 'missing'").assign(currency="", estimated=True)
        lines["fee"] = np.where(lines["side"] == RESERVE, np.array(given.order.reserve_fee, float), np.nan)
        lines["id"] = _names(lines, given.id)  # an equal line of a later order is a further trade
        expired = expiry(store, given, now)
        if lines.empty or not lines["id"].isin(trades_named(store.journal, list(lines["id"]))["id"]).all():
            refusal = objection(store, given, now) or (None if is_trial(store, given) else expired)
            if refusal:
                raise InputError(f"{given.id}: {refusal} Nothing was recorded.")
        lines.attrs["notes"] = [*filter(None, [expired]), *_about(given)]
        return add_trades(store, lines, None, by, now)


def cancel_trades(store: Store, ids: Sequence[str], by: str, now: pd.Timestamp) -> pd.DataFrame:
    """All or none. Returns them with an `outcome`: "cancelled" or "cancelled earlier"."""
    with store.lock(), store.journal.transaction():
        named = trades_named(store.journal, ids)
        if unknown := sorted(set(ids) - set(named["id"])):
            raise NotFound(
                f"The zone {store.zone.name!r} has no trade {unknown[0]!r}. Nothing was cancelled."
            )
        for estimate, confirmation in named[["id", "replaced_by"]].dropna().itertuples(index=False):
            raise InputError(
                f"The trade {estimate!r} was an estimate, which {confirmation!r} has replaced: cancel that. "
                "Nothing was cancelled."
            )
        standing = named["cancelled_at"].isna()
        add_to_book(store.journal, "cancel", named[standing], by, now)
    return named[_SHOWN].assign(outcome=np.where(standing, "cancelled", "cancelled earlier"))


def _about(given: GivenOrder) -> list[str]:
    if not (given.order and (given.order.lines or given.order.reserve)):
        return []
    return [f"This is the order {given.id}. Its prices are estimates until confirmations are added."]


def _completed(store: Store, trades: pd.DataFrame) -> pd.DataFrame:
    trades = trades.assign(**{name: value for name, value in _DEFAULTS.items() if name not in trades})
    signed, spans = trades["megawatts"], zip(trades["product"], trades["end"] - trades["start"], strict=True)
    side = trades["side"].where(trades["side"].notna(), (signed < 0).map({True: "sell", False: "buy"}))
    return trades.assign(
        side=side.mask((side == "buy") & trades["product"].str.contains("reserve", case=False), RESERVE),
        megawatts=signed.abs(),
        signed=signed,
        delivery=[delivery_of(*each, store.zone.order.peak_hours) for each in spans],
        order_id=trades["order_id"].mask(trades["order_id"] == ""),
    )


def _identified(store: Store, trades: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """With ids. Whether an end's day is included depends on a file's other rows, so it can change as the
    file grows: a row that the book has under the other reading keeps that one.
    """

    def named(rows: pd.DataFrame) -> pd.DataFrame:
        twins = zip(_names(rows), rows["occurrence"], strict=True)
        ids = [f"{name}-{earlier + 1}" if earlier else name for name, earlier in twins]
        return rows.assign(id=rows["id"].mask(rows["id"] == "", ids))

    def is_in_book(rows: pd.DataFrame) -> pd.Series:
        book = trades_named(store.journal, list(rows["id"])).set_index("id").reindex(rows["id"])
        return pd.Series(_names(rows), rows.index) == _names(book)

    if trades["other_end"].notna().any():
        other = trades.assign(end=trades["other_end"].fillna(trades["end"]))
        if (kept := is_in_book(named(other)) & ~is_in_book(named(trades))).any():
            trades = trades.assign(end=trades["end"].mask(kept, other["end"]))
            notes.append(
                f"Row {kept.idxmax()} keeps the end that it was recorded with: check that it is right."
            )
    return named(trades)


def _replace_estimates(
    store: Store, new: pd.DataFrame, by: str, now: pd.Timestamp, notes: list[str]
) -> list[int]:
    """Cancel the estimates that new trades confirm, and return those trades' rows.

    Priced trades confirm an estimate of their side and hours if one of them or all together have its power.
    Those that name its order do so whatever their power.
    """
    if (new := new[~new["estimated"] & new[["price", "fee", "order_id"]].notna().any(axis=1)]).empty:
        return []
    book = trades_between(store.journal, new["start"].min(), new["end"].max())
    estimates, confirming = book[book["estimated"] & book["cancelled_at"].isna()], list[int]()
    groups = new.groupby(_HOURS).groups
    for row, estimate in estimates.iterrows():
        alike = new.loc[groups.get(tuple(estimate[_HOURS]), [])].drop(confirming, errors="ignore")
        alike = alike[alike["order_id"].isna() | (alike["order_id"] == estimate["order_id"])]
        equal = alike[np.isclose(alike["megawatts"], estimate["megawatts"])]
        together = alike if np.isclose(alike["megawatts"].sum(), estimate["megawatts"]) else alike[:0]
        found = next((x for x in (alike.dropna(subset="order_id"), equal[:1], together) if len(x)), None)
        if found is not None:
            replaced = estimates.loc[[row]].assign(replaced_by=", ".join(found["id"]))
            add_to_book(store.journal, "cancel", replaced, by, now)
            confirming += list(found.index)
        elif len(alike):
            notes.append(
                f"The estimate {estimate['id']} of {power(estimate['megawatts'])} for the same hours is "
                "already in the book, and still counts. If this trade confirms it, cancel it."
            )
    return confirming


def _names(trades: pd.DataFrame, salt: str = "") -> list[str]:
    terms = (
        f"{salt} {side} {start} {end} {megawatts:.10g} {price:.10g}"
        for side, start, end, megawatts, price in trades[_TERMS].itertuples(index=False)
    )
    return ["T" + hashlib.sha256(text.encode()).hexdigest()[:10] for text in terms]
