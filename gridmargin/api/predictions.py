"""What a registered model's `predict` does. Every version calls `predict` here, so keep its arguments."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import forecast_table
from gridmargin.api.arguments import as_day, as_source
from gridmargin.home.config import Zone, zone_from_table
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.batches import Batch, read_files
from gridmargin.inputs.files import find_series
from gridmargin.jobs.forecast.drivers import forecast_sources
from gridmargin.jobs.forecast.ensembles import forecast_ensemble
from gridmargin.jobs.forecast.load import Candidate, forecast_with
from gridmargin.jobs.forecast.reproduce import reproduce
from gridmargin.jobs.forecast.zone_day import ZoneDay
from gridmargin.jobs.review.backtest import stored

_USAGE = (
    'Give a DataFrame of times, load and drivers, or {"history": ..., "forecasts": ...}, or an issue_day.'
)


def predict(given: Any, model: Mapping[str, str], issue_day: str, registry_uri: str) -> pd.DataFrame:
    """The forecast table from a history, or else that of each `issue_day` from the home."""
    if not isinstance(given, pd.DataFrame | dict):
        raise InputError(_USAGE)
    candidate = Candidate(model["kind"], json.loads(model["settings"]))
    if list(given) == ["issue_day"]:
        return reproduce(
            [str(day) for day in np.atleast_1d(given["issue_day"])],
            zone=model["zone"],
            kind=candidate.model,
            settings=candidate.settings,
            registered_in=model["home"],
            registry_uri=registry_uri,
        )
    tables = dict(given) if isinstance(given, dict) else {"history": given}
    history, forecasts = tables.pop("history", None), tables.pop("forecasts", None)
    # Text would be read as a path, on whichever machine serves the model.
    if tables or not isinstance(history, pd.DataFrame) or not isinstance(forecasts, pd.DataFrame | None):
        raise InputError(_USAGE)
    if "issue_day" in history and len(history):
        issue_day, history = (
            issue_day or str(history["issue_day"].iloc[-1]),
            history.drop(columns="issue_day"),
        )
    zone = zone_from_table("The model", model["zone"], json.loads(model["zone_settings"]))
    return _from_history(zone, candidate, history, forecasts, issue_day)


def _from_history(
    zone: Zone, candidate: Candidate, history: pd.DataFrame, forecasts: pd.DataFrame | None, issue_day: str
) -> pd.DataFrame:
    """What a new zone with this history would publish on its first day."""
    source, options = as_source(history), ReadOptions(timezone=zone.timezone)
    named = (*zone.known, *zone.outside_forecasts, *(zone.drivers or ()))
    own = [name for name in map(str, history) if name.casefold() in named]
    batches = read_files(
        [source], list(dict.fromkeys([LOAD, *find_series(source, options), *own])), options, zone
    )
    last = batches[0].table.dropna(subset="value")["time"].max()
    if pd.isna(last):
        raise TooLittleHistory("The history has no load.")
    day = as_day(issue_day, "issue_day") if issue_day else zone.clock.local_day(last + zone.load_delay)
    if forecasts is None:
        batches += list(_weather_ahead(batches, zone, last, zone.clock.issue_time(day)))
    else:
        batches += read_files([as_source(forecasts)], [], options, zone)
    store, notes = stored(zone, batches)
    zone_day = ZoneDay(store, day)
    for driver, members in forecast_sources(zone_day).items():
        forecast_ensemble(zone_day, driver, members)
    forecast = forecast_with(zone_day, candidate).labelled(*["simulated"] * zone.simulated)
    table = forecast_table([forecast])
    table.attrs["notes"] = notes
    return table


def _weather_ahead(batches: list[Batch], zone: Zone, last: pd.Timestamp, at: pd.Timestamp) -> Iterator[Batch]:
    """Weather that reaches a day beyond the last load can only be a forecast: a single run."""
    for batch in batches:
        rows, variable = batch.table.dropna(subset="value"), zone.variable(batch.name)
        rows = rows[rows["time"] > max(last, at)]
        is_weather = variable.role == "driver" and variable.unseen_error is not None
        if is_weather and (rows["time"] > last + zone.load_delay + pd.Timedelta(days=1)).any():
            run = pd.DataFrame({"issue_time": at, "valid_time": rows["time"], "m00": rows["value"]})
            yield Batch("ensemble", batch.name, run.reset_index(drop=True), batch.source)
