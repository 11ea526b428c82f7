"""The forecast job: drivers, then load, then prices, into the ledger and out as CSV. Safe to repeat."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from itertools import chain

from forecasting import models
from forecasting.core.record import ForecastHistory
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import forecast_table
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.tables import write_table
from gridmargin.jobs.forecast.attempts import Attempts
from gridmargin.jobs.forecast.champion import champion
from gridmargin.jobs.forecast.drivers import forecast_sources, load_views
from gridmargin.jobs.forecast.ensembles import MONITORED, publish_ensemble
from gridmargin.jobs.forecast.hindcasts import on_interim_records
from gridmargin.jobs.forecast.load import ENSEMBLE, PORTFOLIO, Candidate, forecast_with, load_ledger
from gridmargin.jobs.forecast.markets import publish_market
from gridmargin.jobs.forecast.zone_day import ZoneDay

PUBLISHED = (LOAD, *MONITORED)  # other drivers are calibrated for the load models alone


def forecast(zone_day: ZoneDay, *, reissue: bool = False) -> dict[str, Entry]:
    """The day's published forecasts by variable. The load's entry, written last, closes the day.

    With `reissue`, the load is forecast again from what was known at the issue time, as a new revision.
    """
    store = zone_day.store
    with store.lock():
        if reissue or published(store, LOAD, zone_day.day) is None:
            _require_history(zone_day)
            _publish(zone_day)
        entries = {name: entry for name in PUBLISHED if (entry := published(store, name, zone_day.day))}
        for variable, entry in entries.items():
            if not (path := zone_day.table_path(variable, entry.revision)).exists():
                write_table(forecast_table([entry.forecast]), path)
    return entries


def _require_history(zone_day: ZoneDay) -> None:
    """Raise before anything is written if not even the fallback could forecast."""
    at = zone_day.issue_time
    record = ForecastHistory().record(at, zone_day.timeline.outcomes(LOAD, at))
    models.create(models.FALLBACK).predict(load_views(zone_day, drivers=False)(zone_day.day), record)


def _publish(zone_day: ZoneDay) -> None:
    store, attempts, stood_in = zone_day.store, Attempts(zone_day.zone.name), False
    first = next(candidates := _candidates(zone_day))
    zone_day = attempts.attempt("replay", partial(on_interim_records, zone_day, first)) or zone_day
    for driver, source in forecast_sources(zone_day).items():
        attempts.attempt(driver, partial(publish_ensemble, zone_day, driver, source))
    for candidate in chain([first], candidates):
        if forecast := attempts.attempt(candidate.model, partial(forecast_with, zone_day, candidate)):
            break
        stood_in = True
    else:
        candidate = Candidate(models.FALLBACK)
        forecast = forecast_with(zone_day, candidate)
    labels = ["fallback"] * stood_in + ["damaged-store"] * bool(store.damaged)
    load = Entry(forecast.labelled(*labels), load_ledger(zone_day, candidate), asdict(candidate))
    attempts.attempt("market", partial(publish_market, zone_day, load))
    about = {
        "failures": attempts.failures | dict(forecast.failures),
        "tracebacks": attempts.tracebacks,
        "damaged": sorted(str(path.relative_to(store.home)) for path in store.damaged),
    }
    zone_day.publish(load.ledger, load.forecast, {**load.about, **about})


def _candidates(zone_day: ZoneDay) -> Iterator[Candidate]:
    if zone_day.zone.load_from == "ensemble":
        yield Candidate(ENSEMBLE)
    if zone_day.zone.sum_of:
        yield Candidate(PORTFOLIO)
    yield champion(zone_day.store)
