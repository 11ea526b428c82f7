"""AEMO's monthly files: the demand and the spot price of a region of Australia's eastern market. No key."""

from contextlib import suppress
from functools import partial

import pandas as pd

from gridmargin.home.source_settings import Aemo
from gridmargin.inputs.feeds.history import Feed, Rows, from_files, history_tasks
from gridmargin.inputs.feeds.tasks import Task, Visit
from gridmargin.inputs.files import NoData, read_series

MARKET_TIME = pd.Timedelta(hours=10)  # ahead of UTC in every region, all year


def tasks(source: Aemo, visit: Visit) -> list[Task]:
    ask = from_files(_months, partial(_read, source, visit))
    return history_tasks(Feed(visit.name, source.series, ask), source, visit)


def _months(start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    hours = pd.date_range(start, end, freq="h", inclusive="left") + MARKET_TIME
    return list(hours.strftime("%Y%m").unique())


def _read(source: Aemo, visit: Visit, month: str) -> Rows:
    path = f"aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_{month}_{source.area}.csv"
    reply = visit.client.get(visit.name, f"{source.url.rstrip('/')}/{path}")
    rows: Rows = {}
    for name in source.series:
        with suppress(NoData):
            rows[name] = read_series(reply, name, keep_faults=True)
    return rows
