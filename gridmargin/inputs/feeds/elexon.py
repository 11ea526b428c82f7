"""Elexon's Insights: Britain's national demand, market index (a spot price) and system price. No key."""

from functools import partial

import pandas as pd

from forecasting.core.variables import IMBALANCE_PRICE, LOAD, PRICE
from gridmargin.home.source_settings import Elexon
from gridmargin.inputs.feeds.history import DAY, Rows, from_files, in_periods, tasks_by_series
from gridmargin.inputs.feeds.parsing import instants, json_table, series_rows
from gridmargin.inputs.feeds.tasks import Task, Visit

# Clients ask for 28 settlement days of demand; the index is refused beyond seven days.
LONGEST_DEMAND, LONGEST_INDEX = 21 * DAY, 6 * DAY
_PROVIDER = "APXMIDP"  # the other one reports hardly any trades


def tasks(source: Elexon, visit: Visit) -> list[Task]:
    url = f"{source.url.rstrip('/')}/bmrs/api/v1"
    asks = {
        LOAD: in_periods(partial(_demand, url, visit), LONGEST_DEMAND),
        PRICE: in_periods(partial(_index, url, visit), LONGEST_INDEX),
        IMBALANCE_PRICE: from_files(_settlement_days, partial(_system_prices, url, visit)),
    }
    return tasks_by_series(source.series, lambda name: asks[name], source, visit)


def _demand(url: str, visit: Visit, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    first, last = (f"{time.tz_convert('Europe/London'):%Y-%m-%d}" for time in (start, end))
    query = {"settlementDateFrom": first, "settlementDateTo": last}
    reply = visit.client.get(f"{visit.name} load", f"{url}/demand/outturn", query)
    table = json_table(reply, ["data"], ["startTime", "publishTime", "initialDemandOutturn"])
    table = table.sort_values("publishTime").drop_duplicates("startTime", keep="last")
    return {LOAD: series_rows(instants(reply.name, table["startTime"]), table["initialDemandOutturn"], 30)}


def _index(url: str, visit: Visit, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    query = {"from": f"{start:%Y-%m-%dT%H:%MZ}", "to": f"{end:%Y-%m-%dT%H:%MZ}", "dataProviders": _PROVIDER}
    reply = visit.client.get(f"{visit.name} price", f"{url}/balancing/pricing/market-index", query)
    table = json_table(reply, ["data"], ["startTime", "dataProvider", "price", "volume"])
    # A half-hour without trades has no price, and is sent as zeros.
    table = table[(table["dataProvider"] == _PROVIDER) & ((table["price"] != 0) | (table["volume"] != 0))]
    rows = series_rows(instants(reply.name, table["startTime"]), table["price"], 30)
    return {PRICE: rows.assign(currency="GBP")}


def _settlement_days(start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    hours = pd.date_range(start, end, freq="h", inclusive="left").tz_convert("Europe/London")
    return list(hours.strftime("%Y-%m-%d").unique())


def _system_prices(url: str, visit: Visit, day: str) -> Rows:
    """Only the newest calculation is served, so a price is known from when that was made."""
    name = f"{visit.name} {IMBALANCE_PRICE}"
    reply = visit.client.get(name, f"{url}/balancing/settlement/system-prices/{day}")
    table = json_table(reply, ["data"], ["startTime", "createdDateTime", "systemBuyPrice", "systemSellPrice"])
    # Until November 2015 the two could differ, and such a half-hour has no single price.
    table = table[table["systemBuyPrice"] == table["systemSellPrice"]]
    if table.empty:
        return {}
    table = table.assign(created=instants(name, table["createdDateTime"]))
    table = table.sort_values("created").drop_duplicates("startTime", keep="last")
    rows = series_rows(instants(name, table["startTime"]), table["systemBuyPrice"], 30)
    known_at = table["created"][rows.index].clip(lower=rows["time"] + pd.Timedelta(minutes=30))
    return {IMBALANCE_PRICE: rows.assign(known_at=known_at, currency="GBP")}
