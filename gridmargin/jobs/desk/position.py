"""What a zone holds for a span of days: its configured supply, its schedule and its trades."""

import bisect
import datetime as dt
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Steps, day_number
from forecasting.core.distribution import Array
from forecasting.risk.assessment import Question
from forecasting.risk.delivery import delivered
from forecasting.risk.settings import RESERVE, SupplySettings
from forecasting.risk.settlement import OnCall
from forecasting.risk.supply import FIRM, UNIT, all_blocks, power_by_step
from gridmargin.home.journal.inputs import UPGRADE
from gridmargin.home.journal.orders import orders_between
from gridmargin.home.journal.supply import read_schedule, schedule_times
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
    today = trades[(trades["order_day"] == day) & (trades["side"] != RESERVE)]
    return Question(zone.clock, zone.risk, zone.supply, blocks, zone.order, today, zone.price_currency)


def standing_trades(store: Store, first: dt.date, last: dt.date) -> pd.DataFrame:
    """Those that deliver on these local days, by unbroken runs of hours. A sale's MW are negative."""
    clock = store.zone.clock
    start, end = clock.instant(first), clock.instant(last + _DAY)
    book = trades_between(store.journal, start, end)
    trades = delivered(book[book["cancelled_at"].isna()], clock, start, end)
    return trades.assign(megawatts=trades["megawatts"].where(trades["side"] != "sell", -trades["megawatts"]))


@dataclass(frozen=True, eq=False)
class Holdings:
    """What a zone held in each step of some days, in MW."""

    steps: Steps
    supply: Array  # firm, from the settings and the schedule
    traded: Array  # bought less sold
    on_call: OnCall  # units at full power, and reserve contracts
    is_unit: NDArray[np.bool_]  # for each source on call
    trades: pd.DataFrame  # as from `standing_trades`

    @property
    def position(self) -> Array:
        return self.supply + self.traded

    @property
    def reserve(self) -> Array:
        return self.on_call.megawatts.sum(axis=1)


def holdings(
    store: Store, first: dt.date, last: dt.date, now: pd.Timestamp, *, as_ordered: bool = True
) -> Holdings:
    """Trades count as the book stands.

    With `as_ordered`, the rest counts as it stood for each day's last order, so that a later schedule or
    setting changes no delivered day. Otherwise it counts as it stands now.
    """
    clock, trades = store.zone.clock, standing_trades(store, first, last)
    steps, contracts = clock.steps(first, last), _as_blocks(trades)
    parts = [(contracts[contracts["role"] == RESERVE], np.ones(len(steps), bool))]
    for (settings, at), days in _supplies(store, first, last, now, as_ordered=as_ordered).items():
        blocks = all_blocks(SupplySettings.model_validate_json(settings), read_schedule(store.journal, at))
        parts += [] if blocks is None else [(blocks, np.isin(steps.day, days))]
    supply, sources = np.zeros(len(steps)), [(np.zeros(len(steps)), np.nan, FIRM)]
    for blocks, counted in parts:
        supply += power_by_step(blocks[blocks["role"] == FIRM], steps.times, clock.step) * counted
        for (price, role), rows in blocks[blocks["role"] != FIRM].groupby(["price", "role"], dropna=False):
            sources.append((power_by_step(rows, steps.times, clock.step) * counted, price, role))
    megawatts, prices, roles = zip(*sources, strict=True)
    on_call = OnCall(np.transpose(megawatts), np.tile(np.array(prices, float), (len(steps), 1)))
    traded = power_by_step(contracts[contracts["role"] == FIRM], steps.times, clock.step)
    return Holdings(steps, supply, traded, on_call, np.array(roles) == UNIT, trades)


def _supplies(
    store: Store, first: dt.date, last: dt.date, now: pd.Timestamp, *, as_ordered: bool
) -> dict[tuple[str, dt.datetime], list[int]]:
    """The day numbers for each pair of supply settings, as JSON, and a time at which their schedule held."""
    present, found = store.zone.supply.model_dump_json(), dict[tuple[str, dt.datetime], list[int]]()
    last_orders = {
        given.day + _DAY: given for given in orders_between(store.journal, first - _DAY, last - _DAY)
    }
    known = schedule_times(store.journal)
    for day in pd.date_range(first, last).date:
        settings, at = present, now
        if as_ordered and (given := last_orders.get(day)):
            at = given.recorded_at
            settings = (
                present if given.who == UPGRADE else json.dumps(given.inputs.get("settings.supply", {}))
            )
        elif as_ordered and known and known[0] <= (start := store.zone.clock.instant(day)):
            at = min(start, now)
        # Days under one schedule share the time from which it held.
        since = (
            known[index - 1]
            if (index := bisect.bisect(known, at))
            else dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
        )
        found.setdefault((settings, since), []).append(day_number(day))
    return found


def _as_blocks(trades: pd.DataFrame) -> pd.DataFrame:
    role = np.where(trades["side"] == RESERVE, RESERVE, FIRM)
    names = np.where(role == RESERVE, "reserve contract", "trade")
    return trades[["start", "end", "megawatts", "price"]].assign(name=names, outage_rate=0.0, role=role)
