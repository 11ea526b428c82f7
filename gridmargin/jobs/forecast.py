"""The forecast job: weather, then load, then prices, into the ledger and out as CSV. Safe to repeat."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from forecasting import models
from forecasting.core.record import ForecastHistory
from forecasting.pipeline.tables import forecast_table
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.tables import write_table
from gridmargin.jobs.ensembles import archived, publish_ensemble
from gridmargin.jobs.load import ENSEMBLE, Candidate, forecast_with, load_inputs, load_ledger
from gridmargin.jobs.market import publish_market
from gridmargin.jobs.reviewing.champion import champion
from gridmargin.jobs.zone_day import ZoneDay

log = logging.getLogger(__name__)

Result = TypeVar("Result")

VARIABLES = ("load", "temperature", "price", "wind", "solar")


def forecast(zone_day: ZoneDay) -> dict[str, Entry]:
    """The day's published forecasts by variable. The load's entry, written last, closes the day."""
    store = zone_day.store
    with store.lock():
        if published(store, "load", zone_day.day) is None:
            _require_history(zone_day)
            _publish(zone_day)
        entries = {name: entry for name in VARIABLES if (entry := published(store, name, zone_day.day))}
        for variable, entry in entries.items():
            if not (path := csv_path(zone_day, variable)).exists():
                write_table(forecast_table([entry.forecast], lambda times: np.full(len(times), np.nan)), path)
    return entries


def csv_path(zone_day: ZoneDay, variable: str) -> Path:
    return zone_day.store.home / "forecasts" / zone_day.store.zone.slug / f"{zone_day.day}-{variable}.csv"


def _require_history(zone_day: ZoneDay) -> None:
    """Raise before anything is written if not even the fallback could forecast."""
    record = ForecastHistory().record(
        zone_day.issue_time, zone_day.timeline.outcomes("load", zone_day.issue_time)
    )
    models.create(models.FALLBACK).predict(load_inputs(zone_day).view(zone_day.day), record)


def _publish(zone_day: ZoneDay) -> None:
    zone = zone_day.store.zone
    failures: dict[str, str] = {}

    def attempt(subject: str, step: Callable[[], Result]) -> Result | None:
        try:
            return step()
        except OSError:
            raise  # a full disk would stop the fallback too
        except Exception as error:
            log.warning("%s: %s failed: %s", zone.name, subject, error)
            failures[subject] = str(error) or type(error).__name__
            return None

    attempt(
        "temperature", lambda: publish_ensemble(zone_day, "temperature", archived(zone_day, "temperature"))
    )
    standing_in = [Candidate(ENSEMBLE)] if zone.load_from == "ensemble" else []
    for candidate in [*standing_in, champion(zone_day.store)]:
        if forecast := attempt(candidate.model, partial(forecast_with, zone_day, candidate)):
            break
    else:
        candidate = Candidate(models.FALLBACK)
        forecast = forecast_with(zone_day, candidate)
    labels = ["fallback"] * bool(failures.keys() - {"temperature"}) + ["damaged-store"] * bool(
        zone_day.store.damaged
    )
    load = Entry(forecast.labelled(*labels), load_ledger(zone_day, candidate), asdict(candidate))
    attempt("market", lambda: publish_market(zone_day, load))
    damaged = sorted(str(path.relative_to(zone_day.store.home)) for path in zone_day.store.damaged)
    zone_day.publish(
        load.ledger,
        load.forecast,
        {**load.about, "failures": failures | dict(forecast.failures), "damaged": damaged},
    )
