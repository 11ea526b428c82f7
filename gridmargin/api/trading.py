"""What `Home.add_trades` and `Home.cancel_trades` do."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.api.arguments import Data, Day, as_day, as_local_instant, as_person, as_source
from gridmargin.api.verdict import with_verdict
from gridmargin.home.config import Zone, sift_zones
from gridmargin.home.read_options import ReadOptions
from gridmargin.home.store.zone import Store
from gridmargin.inputs.files.trades import read_trade_file
from gridmargin.jobs.desk.order_words import order_headline
from gridmargin.jobs.desk.trades import add_trades, cancel_trades, record_order
from gridmargin.jobs.upkeep.renewal import renew

Time = dt.datetime | str


def add(
    store: Store,
    data: Data | None,
    from_order: bool,
    order: str | None,
    terms: Mapping[str, Any],
    who: str,
    now: pd.Timestamp,
) -> pd.DataFrame:
    if (data is not None) + (from_order or order is not None) + bool(terms) != 1:
        raise InputError("Give a file of trades, or --from-order, or the options of one trade.")
    if order is not None and not order.strip():
        raise InputError("--order needs the order's id, as `gridmargin order` shows it.")
    zone, who = store.zone, as_person(who)
    if data is not None:
        source, options = as_source(data), ReadOptions(timezone=zone.timezone)
        trades = read_trade_file(source, options, zone.name, sift_zones(store.home)[0])
        recorded = add_trades(store, trades, source.name, who, now)
    elif terms:
        recorded = add_trades(store, _one_trade(zone, **terms), None, who, now)
    else:
        recorded = record_order(store, order and order.strip(), who, now)
    return _renewed(store, recorded, who, now)


def cancel(store: Store, ids: list[str], who: str, now: pd.Timestamp) -> pd.DataFrame:
    return _renewed(store, cancel_trades(store, ids, as_person(who), now), as_person(who), now)


def _renewed(store: Store, trades: pd.DataFrame, who: str, now: pd.Timestamp) -> pd.DataFrame:
    health = renew(store.home, store.zone, now, who)
    summary = ". ".join(order_headline(health.order)) if health and health.order else ""
    trades.attrs = {"notes": trades.attrs.get("notes", []), "summary": summary}
    return with_verdict(trades, store, None, now)


def _one_trade(
    zone: Zone,
    *,
    megawatts: float | None = None,
    side: str | None = None,
    product: str = "",
    day: Day | None = None,
    start: Time | None = None,
    end: Time | None = None,
    price: float | None = None,
    fee: float | None = None,
    id: str = "",
) -> pd.DataFrame:
    by_day = day is not None and product in ("", "base", "peak", "reserve") and start is None and end is None
    if megawatts is None or not (by_day or (day is None and start is not None and end is not None)):
        raise InputError("A trade needs --mw, and either --start and --end, or --day for base or peak.")
    if day is not None:
        midnight = dt.datetime.combine(as_day(day, "--day"), dt.time(0))
        hours = zone.order.peak_hours if product == "peak" else (0, 24)
        edges = [midnight + dt.timedelta(hours=hour) for hour in hours]
        first, last = (zone.clock.instant(edge.date(), edge.time()) for edge in edges)
    else:
        first, last = as_local_instant(start, zone, "--start"), as_local_instant(end, zone, "--end")
    try:
        amounts = {"megawatts": float(megawatts), "price": np.nan if price is None else float(price)}
        amounts["fee"] = np.nan if fee is None else float(fee)
    except (TypeError, ValueError):
        raise InputError("--mw, --price and --fee must be numbers.") from None
    texts = {"id": str(id).strip(), "product": product or "base" * by_day, "side": side, "currency": ""}
    return pd.DataFrame([{"start": first, "end": last, **amounts, **texts}])
