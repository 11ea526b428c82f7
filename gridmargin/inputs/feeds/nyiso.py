"""NYISO's daily and monthly files: New York's hourly load, day-ahead and real-time price. No key."""

from functools import partial
from typing import get_args

import pandas as pd

from forecasting.core.variables import IMBALANCE_PRICE, LOAD, PRICE
from gridmargin.home.source_settings import NewYorkZone, Nyiso
from gridmargin.inputs.feeds.history import DAY, Ask, Rows, from_files, tasks_by_series
from gridmargin.inputs.feeds.parsing import csv_table, instants, series_rows
from gridmargin.inputs.feeds.tasks import Task, Visit

TIMEZONE = "America/New_York"
DAILY_FILES = 6 * DAY  # it keeps those of the last seven days
# The folder, the files' name and the column.
_FILES = {
    LOAD: ("palIntegrated", "palIntegrated", "Integrated Load"),
    PRICE: ("damlbmp", "damlbmp_zone", "LBMP ($/MWHr)"),
    # A departure from the day-ahead schedule settles at the real-time price. These stamps start the hour.
    IMBALANCE_PRICE: ("rtlbmp", "rtlbmp_zone", "LBMP ($/MWHr)"),
}


def tasks(source: Nyiso, visit: Visit) -> list[Task]:
    def asking(series: str) -> Ask:
        return from_files(partial(_paths, series, visit.now), partial(_read, source, visit, series))

    return tasks_by_series(source.series, asking, source, visit)


def _paths(series: str, now: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    folder, file, _ = _FILES[series]
    today, first, last = (time.tz_convert(TIMEZONE).date() for time in (now, start, min(end, now + DAY)))
    names = (
        f"{day:%Y%m%d}{file}.csv" if day.date() >= today - DAILY_FILES else f"{day:%Y%m}01{file}_csv.zip"
        for day in pd.date_range(first, last)
    )
    return [f"{folder}/{name}" for name in dict.fromkeys(names)]


def _read(source: Nyiso, visit: Visit, series: str, path: str) -> Rows:
    reply = visit.client.get(f"{visit.name} {series}", f"{source.url.rstrip('/')}/public/csv/{path}")
    column, zones = _FILES[series][2], _zones(source, series)
    table = csv_table(reply, ["Time Stamp", "Name", column])
    table = table[table["Name"].isin(zones)]
    clock = instants(reply.name, table["Time Stamp"].str.slice(0, 16), "%m/%d/%Y %H:%M").dt.tz_localize(None)
    # Autumn's repeated hour is told apart by its label, or else by its order.
    is_summer = (
        table["Time Zone"] == "EDT" if "Time Zone" in table else ~table.duplicated(["Name", "Time Stamp"])
    )
    times = clock.dt.tz_localize(TIMEZONE, ambiguous=is_summer.to_numpy(bool), nonexistent="NaT")
    table = table.assign(time=times.dt.tz_convert("UTC")).drop_duplicates(["time", "Name"], keep="last")
    # An hour that lacks a zone has no total.
    totals = pd.to_numeric(table[column], errors="coerce").groupby(table["time"]).sum(min_count=len(zones))
    rows = totals.reset_index()
    rows = series_rows(rows["time"], rows[column], 60)
    return {series: rows if series == LOAD else rows.assign(currency="USD")}


def _zones(source: Nyiso, series: str) -> tuple[str, ...]:
    if series != LOAD:
        return (source.price_area or source.area.replace("NYCA", "N.Y.C."),)
    return get_args(NewYorkZone) if source.area == "NYCA" else (source.area,)
