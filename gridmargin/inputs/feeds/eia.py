"""The US Energy Information Administration: a balancing authority's hourly load, with a free key."""

from functools import partial

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD, LOAD_FORECAST
from gridmargin.home.source_settings import Eia
from gridmargin.inputs.feeds.history import WINDOW, Ask, Rows, in_periods, tasks_by_series
from gridmargin.inputs.feeds.parsing import document, instants, json_table, series_rows
from gridmargin.inputs.feeds.tasks import Task, Visit

PAGE = 5000  # rows; the most that it gives
HOUR = pd.Timedelta(hours=1)
_TYPES = {LOAD: "D", LOAD_FORECAST: "DF"}


def tasks(source: Eia, visit: Visit) -> list[Task]:
    key = visit.client.secrets.get(source.token_env)

    def asking(series: str) -> Ask:
        return in_periods(partial(_ask, source, visit, key, series), WINDOW)

    return tasks_by_series(source.series, asking, source, visit)


def _ask(source: Eia, visit: Visit, key: str, series: str, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    """A `period` is the end of its hour, in UTC, and its value the hour's MWh."""
    name, url = f"{visit.name} {series}", f"{source.url.rstrip('/')}/v2/electricity/rto/region-data/data/"
    query = {
        "frequency": "hourly",
        "data[]": "value",
        "facets[respondent][]": source.area,
        "facets[type][]": _TYPES[series],
        "start": f"{start + HOUR:%Y-%m-%dT%H}",
        "end": f"{end:%Y-%m-%dT%H}",
        "sort[0][column]": "period",  # unsorted pages overlap
        "sort[0][direction]": "asc",
        "length": str(PAGE),
    }
    pages: list[pd.DataFrame] = []
    for _ in range(100):
        offset = sum(map(len, pages))
        reply = visit.client.get(name, url, query | {"offset": str(offset)}, {"api_key": key})
        pages.append(page := json_table(reply, ["response", "data"], ["period", "value"]))
        if page.empty or offset + len(page) >= int(document(reply)["response"]["total"]):
            table = pd.concat(pages, ignore_index=True)
            ends = instants(name, table["period"], "%Y-%m-%dT%H")
            return {series: series_rows(ends - HOUR, table["value"], 60)}
    raise InputError(f"{name} sends pages without end.")
