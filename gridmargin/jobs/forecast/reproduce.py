"""Computes a registered model's forecast of an issue day again, from the store as it was then."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.record import Forecast
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import forecast_table
from gridmargin.home.config import load_zone
from gridmargin.home.journal.forecasts import published_days, revisions
from gridmargin.home.paths import has_configuration
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.drivers import stored_drivers
from gridmargin.jobs.forecast.hindcasts import replay
from gridmargin.jobs.forecast.load import Candidate, forecast_with, load_ledger, load_maker
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay


def reproduce(
    days: Sequence[str],
    *,
    zone: str,
    kind: str,
    settings: Mapping[str, Any],
    registered_in: str,
    registry_uri: str,
) -> pd.DataFrame:
    home = _find_home(registered_in, registry_uri)
    store = Store(home, load_zone(home, zone))
    known = [str(day) for day in published_days(store.journal)]
    for day in days or [""]:
        if day not in known:
            span = f", from {known[0]} to {known[-1]}" if known else ""
            raise InputError(f"The issue_day {day!r} must be a day on which {zone!r} published{span}.")
    forecasts = [
        _forecast(ZoneDay(store, dt.date.fromisoformat(day)), Candidate(kind, settings)) for day in days
    ]
    return forecast_table(forecasts)


def _find_home(registered_in: str, registry_uri: str) -> Path:
    """A home that was moved or copied has taken its database along."""
    beside = [Path(registry_uri.removeprefix("sqlite:///")).parent] * registry_uri.startswith("sqlite:///")
    for home in filter(None, [os.environ.get("GRIDMARGIN_HOME"), *beside, registered_in]):
        if has_configuration(Path(home)):
            return Path(home)
    raise InputError(
        f"The model's home is not at {registered_in}: set GRIDMARGIN_HOME, or give `predict` the history."
    )


def _forecast(zone_day: ZoneDay, candidate: Candidate) -> Forecast:
    """On the records that the day went out on, if this candidate has one of that day."""
    store, day = zone_day.store, zone_day.day
    zone_day = replace(zone_day, corrected_until=revisions(store.journal, LOAD, day)[-1].corrected_until)
    entries = filter(None, (published(store, name, day) for name in (LOAD, *stored_drivers(zone_day))))
    as_it_was = zone_day.on_interim(entry.ledger for entry in entries if entry.ledger.is_interim)
    ledger = load_ledger(as_it_was, candidate)
    # Its record is complete, so nothing need be written.
    if day in ledger.days(day + DAY) and (
        forecast := load_maker(as_it_was, candidate)[0](zone_day.issue_time, zone_day.record(ledger))
    ):
        return zone_day.labelled(forecast, ledger)
    replay(store)
    return zone_day.labelled(forecast_with(zone_day, candidate), load_ledger(zone_day, candidate))
