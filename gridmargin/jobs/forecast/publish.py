"""The forecast job: drivers, then load, then prices, into the ledger and out as CSV. Safe to repeat."""

from dataclasses import asdict, replace
from functools import partial

import pandas as pd

from forecasting import models
from forecasting.core.record import ForecastHistory
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import forecast_table
from gridmargin.home.config import Zone
from gridmargin.home.journal.forecasts import Publication
from gridmargin.home.journal.inputs import Inputs
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.tables import has_table, remove_table, write_table
from gridmargin.jobs.forecast.attempts import Attempts
from gridmargin.jobs.forecast.champion import champion, remembered
from gridmargin.jobs.forecast.drivers import forecast_sources, load_views
from gridmargin.jobs.forecast.ensembles import MONITORED, forecast_ensemble
from gridmargin.jobs.forecast.freshness import forecast_changes, present_inputs
from gridmargin.jobs.forecast.hindcasts import on_interim_records
from gridmargin.jobs.forecast.load import ENSEMBLE, PORTFOLIO, Candidate, forecast_with, load_ledger
from gridmargin.jobs.forecast.markets import forecast_markets
from gridmargin.jobs.forecast.publications import describe_revision, publish
from gridmargin.jobs.forecast.zone_day import ZoneDay

PUBLISHED = (LOAD, *MONITORED)  # other drivers are calibrated for the load models alone


def forecast(zone_day: ZoneDay, *, reissue: bool = False) -> dict[str, Entry]:
    """The day's published forecasts by variable.

    They are made if there are none, and revised if they are out of date or `reissue` says so.
    """
    store, zone = zone_day.store, zone_day.zone
    if reissue or _is_due(zone_day):
        # MLflow is asked before the zone is locked, and only where its answer is likely to be used.
        model = remembered(store) if zone.sum_of or zone.load_from == ENSEMBLE else champion(store)
        with store.lock():
            if reissue or _is_due(zone_day):
                _require_history(zone_day)
                _publish(zone_day, model, reissue=reissue)
    entries = {name: entry for name in PUBLISHED if (entry := published(store, name, zone_day.day))}
    for variable, entry in entries.items():
        if not has_table(path := zone_day.table_path(variable, entry.revision)):
            write_table(forecast_table([entry.forecast]), path)
    return entries


def _is_due(zone_day: ZoneDay) -> bool:
    store, day = zone_day.store, zone_day.day
    return published(store, LOAD, day) is None or bool(forecast_changes(store, day, in_parts=False))


def _require_history(zone_day: ZoneDay) -> None:
    """Raise before anything is written if not even the fallback could forecast."""
    at = zone_day.issue_time
    record = ForecastHistory().record(at, zone_day.timeline.outcomes(LOAD, at))
    models.create(models.FALLBACK).predict(load_views(zone_day, drivers=False)(zone_day.day), record)


def _publish(zone_day: ZoneDay, model: Candidate, *, reissue: bool) -> None:
    # The inputs are read first: if one changes meanwhile, the forecast is out of date, not falsely current.
    inputs, before = (
        present_inputs(zone_day.store, zone_day.day),
        published(zone_day.store, LOAD, zone_day.day),
    )
    if before and before.publication:
        zone_day = _for_revision(zone_day, before.publication, inputs, reissue=reissue)
    entries = _make(zone_day, model)
    remove_table(zone_day.table_path("energy"))  # it rests on the forecast, and its own job makes it again
    publish(
        zone_day, entries, inputs, describe_revision(before, entries[-1].forecast, inputs) if before else ""
    )


def _for_revision(zone_day: ZoneDay, before: Publication, inputs: Inputs, *, reissue: bool) -> ZoneDay:
    """Corrected data is only taken in when that is asked for, so that any other change shows on its own."""
    changed = {name for name in {*inputs, *before.inputs} if inputs.get(name) != before.inputs.get(name)}
    is_corrected = reissue or any(name.startswith("data.") for name in changed)
    return replace(
        zone_day,
        corrected_until=pd.Timestamp.now("UTC") if is_corrected else before.corrected_until,
        by_date=zone_day.by_date and "events" not in changed,  # an event may have been entered in hindsight
    )


def _make(zone_day: ZoneDay, model: Candidate) -> list[Entry]:
    """The day's forecasts, stored but not yet published. The load's comes last."""
    store, attempts, stood_in = zone_day.store, Attempts(zone_day.zone.name), False
    candidates, made = _candidates(zone_day.zone, model), dict[str, Entry]()
    zone_day = attempts.attempt("replay", partial(on_interim_records, zone_day, candidates[0])) or zone_day
    for driver, source in forecast_sources(zone_day).items():
        if entry := attempts.attempt(driver, partial(forecast_ensemble, zone_day, driver, source)):
            made[driver] = entry
    for candidate in candidates:
        if forecast := attempts.attempt(candidate.model, partial(forecast_with, zone_day, candidate)):
            break
        stood_in = True
    else:
        candidate = Candidate(models.FALLBACK)
        forecast = forecast_with(zone_day, candidate)
    labels = ["fallback"] * stood_in + ["damaged-store"] * bool(store.damaged)
    load = Entry(forecast.labelled(*labels), load_ledger(zone_day, candidate), asdict(candidate))
    attempts.attempt("market", partial(forecast_markets, zone_day, load, made))
    about = {
        "failures": attempts.failures | dict(forecast.failures),
        "tracebacks": attempts.tracebacks,
        "damaged": sorted(str(path.relative_to(store.home)) for path in store.damaged),
    }
    return [*made.values(), zone_day.keep(load.ledger, load.forecast, {**load.about, **about})]


def _candidates(zone: Zone, model: Candidate) -> list[Candidate]:
    """In the order in which they are tried."""
    first = [ENSEMBLE] * (zone.load_from == ENSEMBLE) + [PORTFOLIO] * bool(zone.sum_of)
    return [*map(Candidate, first), model]
