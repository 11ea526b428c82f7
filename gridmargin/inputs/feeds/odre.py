"""RTE's éCO2mix on ODRÉ: French load, wind and solar, without a key."""

from contextlib import suppress
from functools import partial

import pandas as pd

from gridmargin.home.source_settings import Odre
from gridmargin.inputs.feeds.history import Feed, Rows, history_tasks, join
from gridmargin.inputs.feeds.tasks import Task, Visit
from gridmargin.inputs.files import NoData, ReadOptions, read_series

_FIELDS = {"load": "consommation", "wind": "eolien", "solar": "solaire", "load_forecast": "prevision_j1"}


def tasks(source: Odre, visit: Visit) -> list[Task]:
    return history_tasks(Feed(visit.name, source.series, partial(_ask, source, visit)), source, visit)


def _ask(source: Odre, visit: Visit, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    """The real-time set holds the last months, and the consolidated one what came before."""
    recent = _export(source, visit, "tr", start, end)
    first = min((rows["time"].min() for rows in recent.values()), default=end)
    return join([recent, _export(source, visit, "cons-def", start, first)]) if first > start else recent


def _export(source: Odre, visit: Visit, stage: str, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    """An export has no pages, and in JSON a cut-off one cannot pass for a whole."""
    dataset = f"eco2mix-{'regional' if source.region else 'national'}-{stage}"
    conditions = [f"date_heure >= '{start.isoformat()}'", f"date_heure < '{end.isoformat()}'"]
    conditions += [f"code_insee_region = '{source.region:02}'"] if source.region else []
    query = {
        # Only `heure` tells the rows of spring's skipped hour from the real ones.
        "select": ",".join(["date_heure", "heure", *(_FIELDS[name] for name in source.series)]),
        "where": " and ".join(conditions),
        "order_by": "date_heure",
        "timezone": "UTC",
    }
    url = f"{source.url.rstrip('/')}/api/explore/v2.1/catalog/datasets/{dataset}/exports/json"
    reply = visit.client.get(visit.name, url, query)
    rows: Rows = {}
    for name in source.series:
        with suppress(NoData):
            options = ReadOptions(column=_FIELDS[name], time_column="date_heure")
            rows[name] = read_series(reply, name, options, keep_faults=True)
    return rows
