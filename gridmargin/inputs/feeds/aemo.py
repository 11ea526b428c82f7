"""AEMO's monthly files: the demand and the spot price of a region of Australia's eastern market. No key.

All energy settles at the spot price, so that is the imbalance price too.
"""

from contextlib import suppress
from functools import partial

import pandas as pd

from forecasting.core.variables import IMBALANCE_PRICE, LOAD, PRICE
from gridmargin.home.source_settings import Aemo
from gridmargin.inputs.feeds.history import Feed, Rows, from_files, history_tasks
from gridmargin.inputs.feeds.tasks import Task, Visit
from gridmargin.inputs.files import NoData, read_series

MARKET_TIME = pd.Timedelta(hours=10)  # ahead of UTC in every region, all year


def tasks(source: Aemo, visit: Visit) -> list[Task]:
    ask = from_files(_months, partial(_read, source, visit))
    feeds = (  # which share each file that they ask for
        Feed(visit.name, tuple(name for name in source.series if name != IMBALANCE_PRICE), ask),
        Feed(f"{visit.name} {IMBALANCE_PRICE}", (IMBALANCE_PRICE,) * (IMBALANCE_PRICE in source.series), ask),
    )
    return [task for feed in feeds if feed.series for task in history_tasks(feed, source, visit)]


def _months(start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    hours = pd.date_range(start, end, freq="h", inclusive="left") + MARKET_TIME
    return list(hours.strftime("%Y%m").unique())


def _read(source: Aemo, visit: Visit, month: str) -> Rows:
    path = f"aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_{month}_{source.area}.csv"
    reply = visit.client.get(visit.name, f"{source.url.rstrip('/')}/{path}")
    rows: Rows = {}
    for name in source.series:
        with suppress(NoData):
            found = read_series(reply, LOAD if name == LOAD else PRICE, keep_faults=True)
            rows[name] = found if name == LOAD else found.assign(currency="AUD")
    return rows
