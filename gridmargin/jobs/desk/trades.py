"""Checks trades and enters them in the zone's book."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.core.errors import DamagedFile, InputError, NotFound
from gridmargin.home.health import Health, read_health
from gridmargin.home.store.supply import add_to_book, predates_supply, read_trades
from gridmargin.home.store.zone import Store

# Times the most that the zone draws or holds. A judgement: kW taken for MW would pass for ample supply.
LARGEST_TRADE = 10
_TERMS = ["side", "start", "end", "megawatts", "price"]
_SHOWN = ["id", "product", *_TERMS]


def add_trades(
    store: Store, trades: pd.DataFrame, file: str | None, by: str, now: pd.Timestamp
) -> pd.DataFrame:
    """All or none. Returns them with an `outcome`: "added", "already recorded" or "cancelled earlier".

    A trade without an id is named after its terms, so that a repeat is known for one.
    """
    with store.lock():
        book, health = _whole_book(store), read_health(store.home, store.zone)
        signed = trades["megawatts"]
        by_sign = (signed < 0).map({True: "sell", False: "buy"})
        side = trades["side"].where(trades["side"].notna(), by_sign)
        trades = trades.assign(side=side, megawatts=signed.abs(), signed=signed)
        trades["id"] = trades["id"].mask(trades["id"] == "", _names(trades))
        earlier = book.set_index("id").reindex(trades["id"]).set_axis(trades.index)
        known = earlier["at"].notna()
        for cause, faulty in _faults(store, trades, earlier, health).items():
            if faulty.any():
                where = f"{file}, row {faulty.idxmax()}" if file else "The trade is refused"
                raise InputError(f"{where}: {cause}. Nothing was recorded.")
        add_to_book(store, "add", trades[~known].assign(order_day=str(health.day) if health else ""), by, now)
    outcome = np.select(
        [earlier["cancelled_at"].notna(), known], ["cancelled earlier", "already recorded"], "added"
    )
    return trades[_SHOWN].assign(outcome=outcome).reset_index(drop=True)


def ordered_trades(store: Store, now: pd.Timestamp) -> pd.DataFrame:
    """The newest order's lines as trades. Their price is left empty: the order's is only a forecast."""
    if (health := read_health(store.home, store.zone)) is None or health.order is None:
        raise NotFound(f"The zone {store.zone.name!r} has no order: give it a supply, and run it.")
    lines = health.order.table().query("side != 'missing'").assign(price=np.nan, currency="")
    # An equal line of a later order is a further trade.
    lines["id"] = _names(lines, f"{health.day} {health.supply_stamp}")
    if predates_supply(store, health, now) and not lines["id"].isin(read_trades(store)["id"]).all():
        raise InputError("The order is older than the supply: run the day again, and read the new order.")
    return lines


def cancel_trades(store: Store, ids: Sequence[str], by: str, now: pd.Timestamp) -> pd.DataFrame:
    """All or none. Returns them with an `outcome`: "cancelled" or "cancelled earlier"."""
    with store.lock():
        book = _whole_book(store)
        if unknown := sorted(set(ids) - set(book["id"])):
            raise NotFound(
                f"The zone {store.zone.name!r} has no trade {unknown[0]!r}. Nothing was cancelled."
            )
        named = book[book["id"].isin(ids)].reset_index(drop=True)
        standing = named["cancelled_at"].isna()
        add_to_book(store, "cancel", named[standing], by, now)
    return named[_SHOWN].assign(outcome=np.where(standing, "cancelled", "cancelled earlier"))


def _whole_book(store: Store) -> pd.DataFrame:
    """With a file missing, a repeat could count twice once it is restored."""
    book = read_trades(store)
    if damaged := [path for path in store.damaged if path.parent.name == "trades"]:
        raise DamagedFile(damaged[0])
    return book


def _names(trades: pd.DataFrame, salt: str = "") -> list[str]:
    terms = (
        f"{salt} {side} {start} {end} {megawatts:.10g} {price:.10g}"
        for side, start, end, megawatts, price in trades[_TERMS].itertuples(index=False)
    )
    return ["T" + hashlib.sha256(text.encode()).hexdigest()[:10] for text in terms]


def _faults(
    store: Store, trades: pd.DataFrame, earlier: pd.DataFrame, health: Health | None
) -> dict[str, pd.Series]:
    megawatts, currency, largest = trades["megawatts"], store.zone.price_currency, np.inf
    if health is not None:
        sizes = [*health.peak.covers.values(), *(health.outlook.steps.supply if health.outlook else ())]
        sizes += [line.megawatts for line in (health.order.lines if health.order else ())]
        largest = LARGEST_TRADE * max(map(abs, sizes))
    same = pd.Series(_names(trades), trades.index) == _names(earlier)
    return {
        "the side must be buy or sell": ~trades["side"].isin(["buy", "sell"]),
        "a trade needs a start and an end": trades["start"].isna() | trades["end"].isna(),
        "the trade does not end after it starts": trades["end"] <= trades["start"],
        "the power must be a number of MW other than 0": ~np.isfinite(megawatts) | (megawatts == 0),
        "a purchase cannot be negative": (trades["side"] == "buy") & (trades["signed"] < 0),
        f"the power is over {LARGEST_TRADE} times what the zone draws or holds; give it in MW": megawatts
        > largest,
        "the price must be a number": np.isinf(trades["price"]),
        f"the zone's prices are in {currency}": ~trades["currency"].str.upper().isin(["", currency])
        & bool(currency),
        "an id or a product must be printable, and at most 80 characters long": ~(
            trades["id"] + trades["product"]
        )
        .map(lambda text: text.isprintable() and len(text) <= 80)
        .astype(bool),
        "this trade is there twice; remove one, or give each its own id": trades["id"].duplicated(),
        "its id is that of a trade with other terms; cancel that one, and use a new id": earlier["at"].notna()
        & ~same,
    }
