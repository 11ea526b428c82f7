"""Fraunhofer's Energy-Charts: a country's load, wind and solar, and a zone's day-ahead price. No key."""

from functools import partial
from itertools import chain, zip_longest

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.source_settings import EnergyCharts
from gridmargin.inputs.feeds.client import Missing
from gridmargin.inputs.feeds.history import DAY, Feed, Rows, history_tasks, in_periods
from gridmargin.inputs.feeds.parsing import document, instants, json_table, series_rows
from gridmargin.inputs.feeds.tasks import Task, Visit

LONGEST_REQUEST = 56 * DAY  # clients report time-outs beyond 60 days
_FIELDS = {"load": "load", "price": "day_ahead_price", "solar": "solar", "wind": "wind_onshore"}


def tasks(source: EnergyCharts, visit: Visit) -> list[Task]:
    power = tuple(name for name in source.series if name != "price")
    groups = {"power": power, "price": ("price",) * ("price" in source.series)}
    feeds = [
        Feed(f"{visit.name} {group}", names, in_periods(partial(_ask, source, visit, names), LONGEST_REQUEST))
        for group, names in groups.items()
        if names
    ]
    # In turns, since each endpoint has a limit of its own.
    return list(filter(None, chain(*zip_longest(*(history_tasks(feed, source, visit) for feed in feeds)))))


def _ask(
    source: EnergyCharts, visit: Visit, names: tuple[str, ...], start: pd.Timestamp, end: pd.Timestamp
) -> Rows:
    if names == ("price",):
        endpoint, unit, query = "price", "EUR / MWh", {"bzn": str(source.bidding_zone)}
    else:
        endpoint, unit, query = "public_power", "MW", {"country": str(source.country).lower()}
    query |= {"start": f"{start:%Y-%m-%dT%H:%MZ}", "end": f"{end:%Y-%m-%dT%H:%MZ}"}
    try:
        reply = visit.client.get(visit.name, f"{source.url.rstrip('/')}/v2/{endpoint}", query)
    except Missing:
        return {}
    table = json_table(reply, ["data"], ["timestamp"])
    if len(table) and (stated := str(document(reply).get("unit"))).replace(" ", "") != unit.replace(" ", ""):
        raise InputError(f"{visit.name} gives its {endpoint} in {stated[:20]!r}, not in {unit}.")
    times = instants(visit.name, table["timestamp"])
    values = table.reindex(columns=[f"values.{field}" for field in (*_FIELDS.values(), "wind_offshore")])
    if source.offshore:  # half a sum would pass for a calm, so a step needs both
        values["values.wind_onshore"] += values["values.wind_offshore"]
    rows = {name: series_rows(times, values[f"values.{_FIELDS[name]}"]) for name in names}
    return {name: found.assign(currency="EUR") if name == "price" else found for name, found in rows.items()}
