"""What a zone holds for a span of days: its configured supply, its schedule and its trades."""

import datetime as dt

import pandas as pd

from forecasting.risk.assessment import Question
from forecasting.risk.delivery import delivered
from forecasting.risk.settings import SupplySettings
from forecasting.risk.supply import all_blocks, block_shares
from gridmargin.home.journal.inputs import UPGRADE
from gridmargin.home.journal.orders import last_order
from gridmargin.home.journal.supply import read_schedule
from gridmargin.home.journal.trades import has_standing_trades, trades_between
from gridmargin.home.store.zone import Store

_DAY = dt.timedelta(days=1)


def question(store: Store, day: dt.date, now: pd.Timestamp) -> Question | None:
    """What an issue day's forecasts are set against; None without any supply."""
    zone = store.zone
    trades = standing_trades(store, day + _DAY, day + zone.horizon_days * _DAY)
    traded = _as_blocks(trades) if len(trades) or has_standing_trades(store.journal) else None
    if (blocks := all_blocks(zone.supply, read_schedule(store.journal, now), traded)) is None:
        return None
    today = trades[trades["order_day"] == day]
    return Question(zone.clock, zone.risk, zone.supply, blocks, zone.order, today, zone.price_currency)


def standing_trades(store: Store, first: dt.date, last: dt.date) -> pd.DataFrame:
    """Those that deliver on these local days, by unbroken runs of hours. A sale's MW are negative."""
    clock = store.zone.clock
    start, end = clock.instant(first), clock.instant(last + _DAY)
    book = trades_between(store.journal, start, end)
    trades = delivered(book[book["cancelled_at"].isna()], clock, start, end)
    return trades.assign(megawatts=trades["megawatts"].where(trades["side"] == "buy", -trades["megawatts"]))


def position(store: Store, first: dt.date, last: dt.date, now: pd.Timestamp) -> pd.Series:
    """The MW held in each step of these local days, with every unit at its full power.

    Trades count as the book stands. The rest counts as it stood for the day's last order, so that a later
    schedule or setting changes no delivered day.
    """
    clock, traded = store.zone.clock, _as_blocks(standing_trades(store, first, last))
    days = []
    for day in pd.date_range(first, last).date:
        times, given = clock.steps(day, day).times, last_order(store.journal, day - _DAY)
        settings = store.zone.supply
        if given and given.who != UPGRADE:
            settings = SupplySettings.model_validate(given.inputs.get("settings.supply", {}))
        at = given.recorded_at if given else min(now, times[0])
        blocks = all_blocks(settings, read_schedule(store.journal, at), traded)
        blocks, shares = block_shares(traded if blocks is None else blocks, times, clock.step)
        days.append(pd.Series(shares @ blocks["megawatts"].to_numpy(), times))
    return pd.concat(days)


def _as_blocks(trades: pd.DataFrame) -> pd.DataFrame:
    return trades[["start", "end", "megawatts", "price"]].assign(name="trade", outage_rate=0.0)
