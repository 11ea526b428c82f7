"""RTE's éCO2mix on ODRÉ: French load, wind and solar, without a key."""

from contextlib import suppress
from functools import partial

import pandas as pd

from forecasting.core.variables import LOAD, LOAD_FORECAST
from gridmargin.home.source_settings import Odre
from gridmargin.inputs.feeds.history import Feed, Rows, history_tasks, join, within
from gridmargin.inputs.feeds.tasks import Task, Visit
from gridmargin.inputs.files import NoData, ReadOptions, read_series

# Over 585 hours of June 2016, consolidated load matched best the real-time load of this much earlier.
CONSOLIDATED_LAG = pd.Timedelta(minutes=5)
QUARTER = pd.Timedelta(minutes=15)
_FIELDS = {LOAD: "consommation", "wind": "eolien", "solar": "solaire", LOAD_FORECAST: "prevision_j1"}


def tasks(source: Odre, visit: Visit) -> list[Task]:
    return history_tasks(Feed(visit.name, source.series, partial(_ask, source, visit)), source, visit)


def _ask(source: Odre, visit: Visit, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    """The real-time set holds the last months, and the consolidated one what came before."""
    recent = _export(source, visit, "tr", start, end)
    first = min((rows["time"].min() for rows in recent.values()), default=end)
    recent = {name: rows.assign(stage="real-time") for name, rows in recent.items()}
    if first <= start:
        return recent
    older = _export(source, visit, "cons-def", start, first + 2 * QUARTER)
    if LOAD in older:
        older[LOAD] = _realigned(older[LOAD], source.consolidated_excess_mw)
    older = {name: rows.assign(stage="consolidated") for name, rows in older.items()}
    return join([recent, within(older, start, first)])


def _realigned(rows: pd.DataFrame, excess_mw: float) -> pd.DataFrame:
    """Consolidated half-hourly readings as the quarter-hourly ones of real time, and at their level.

    Otherwise the hourly means of the two would centre 12.5 minutes apart. Between two readings the load is
    taken to move in a straight line. Beside a gap, or a jump that can only be a fault, a reading is held,
    so that the data checks see the fault as it is.
    """
    values, following = rows["value"], rows["value"].shift(-1)
    is_smooth = (rows["time"].diff().shift(-1) == 2 * QUARTER) & ((following / values - 1).abs() < 0.2)
    change = (following - values).where(is_smooth, 0)

    def quarter(offset: pd.Timedelta) -> Rows:
        moved = values + change * ((offset + CONSOLIDATED_LAG) / (2 * QUARTER))
        return {LOAD: rows.assign(time=rows["time"] + offset, value=moved - excess_mw, minutes=15)}

    return join([quarter(0 * QUARTER), quarter(QUARTER)])[LOAD]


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
