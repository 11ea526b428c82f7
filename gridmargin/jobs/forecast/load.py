"""A load model on a zone's stored data: its ledger, its hindcast, and its forecast for the day."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.events import Event, forecast_with_events
from forecasting.pipeline.plausibility import limit_to_history
from forecasting.pipeline.replay import Maker, warm_up_start
from forecasting.pipeline.rounding import rounded
from gridmargin.home.journal.events import StoredEvent, read_events
from gridmargin.home.store.ledger import ModelLedger, model_ledger
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.drivers import load_views
from gridmargin.jobs.forecast.ensembles import archived, calibrator
from gridmargin.jobs.forecast.freshness import parts_of
from gridmargin.jobs.forecast.portfolios import portfolio_maker, published_parts
from gridmargin.jobs.forecast.time_limit import model_time_limit
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay

ENSEMBLE = "ensemble"  # in place of a model: the ingested load ensemble
PORTFOLIO = "portfolio"  # likewise: the forecasts of the zones that this one is the sum of
_SHAPING = {
    *("risk", "recalibration", "horizon_days", "issue_at", "country", "region"),
    *("outside_forecasts", "perfect_weather", "ensemble_method"),
}


@dataclass(frozen=True)
class Candidate:
    """A model with its settings, as the ledger names it."""

    model: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    version: str | None = None  # in MLflow's registry


def load_ledger(zone_day: ZoneDay, candidate: Candidate) -> ModelLedger:
    zone = zone_day.zone
    settings = zone.model_dump(include=_SHAPING) | {"model": dict(candidate.settings)}
    pinned = zone.model_dump(include={"locations", "drivers", "known", "sum_of"}, exclude_defaults=True)
    return zone_day.serving(model_ledger(zone_day.store, LOAD, candidate.model, settings, pinned))


def load_maker(zone_day: ZoneDay, candidate: Candidate) -> tuple[Maker, dt.date]:
    """How the candidate forecasts a day, and the day on which its first hindcast starts."""
    zone = zone_day.zone
    if candidate.model == ENSEMBLE:
        return _ensemble_maker(zone_day)
    if candidate.model == PORTFOLIO:
        start = warm_up_start(zone_day.first_day, models.kind(models.DEFAULT).warm_up_months)
        return portfolio_maker(zone_day, published_parts(zone_day)), start
    events, unaware = _events(zone_day.store), models.create(candidate.model, candidate.settings)
    model, view = models.create(candidate.model, candidate.settings), load_views(zone_day)
    policy = Policy(zone.risk, zone.recalibration, last_resort=candidate.model == models.FALLBACK)

    def make(at: pd.Timestamp, record: Record) -> Forecast:
        day = zone.clock.local_day(at)
        known = [as_event(event, zone.clock) for event in events if event.acts_on(day)]
        with model_time_limit(zone):
            if not events:
                return rounded(forecast_load(model, view(day), record, policy))
            return rounded(forecast_with_events(model, view(day), record, policy, known, unaware))

    return make, warm_up_start(zone_day.first_day, models.kind(candidate.model).warm_up_months)


def _ensemble_maker(zone_day: ZoneDay) -> tuple[Maker, dt.date]:
    """An ingested ensemble is checked against the zone's history, as a model's forecast is."""
    if (source := archived(zone_day, LOAD)) is None:
        raise InputError("No load ensemble has been ingested.")
    calibrated, view = calibrator(zone_day, LOAD, source), load_views(zone_day, drivers=False)

    def make(at: pd.Timestamp, record: Record) -> Forecast | None:
        forecast = calibrated(at, record)
        return forecast and limit_to_history(forecast, view(zone_day.zone.clock.local_day(at)))

    return make, source.start


def _events(store: Store) -> list[StoredEvent]:
    """Where a model stands in for a portfolio, it must know what load its parts have gained or lost."""
    if store.zone.sum_of:
        return [
            each for part in parts_of(store) for each in read_events(part.journal) if each.kind == "change"
        ]
    return read_events(store.journal)


def as_event(stored: StoredEvent, clock: Clock) -> Event:
    """One that was entered before the zone's first forecast counts as known from its start."""
    start, first = pd.Timestamp(stored.start), stored.added.from_day
    end = pd.Timestamp(stored.end) if stored.end else END_OF_TIME
    return Event(stored.kind, start, end, stored.megawatts, clock.issue_time(first) if first else start)


def hindcast(zone_day: ZoneDay, candidate: Candidate) -> ModelLedger:
    """The candidate's ledger, with every day before this one."""
    ledger = load_ledger(zone_day, candidate)
    zone_day.catch_up(ledger, *load_maker(zone_day, candidate), asdict(candidate))
    return ledger


def forecast_with(zone_day: ZoneDay, candidate: Candidate, since: dt.date = dt.date.max) -> Forecast:
    """The candidate's forecast for the day, not yet published, after hindcasting the days it lacks.

    A first hindcast starts on `since`, if that is earlier than the model's kind asks.
    """
    make, start = load_maker(zone_day, candidate)
    record = zone_day.catch_up(load_ledger(zone_day, candidate), make, min(since, start), asdict(candidate))
    forecast, tomorrow = zone_day.forecast_with(make, record), zone_day.day + DAY
    steps = len(zone_day.zone.clock.steps(tomorrow, tomorrow))
    if forecast is None or (forecast.targets.lead == 1).sum() < steps:
        raise InputError(f"The load {candidate.model} does not cover tomorrow.")
    return forecast
