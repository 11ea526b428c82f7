"""A load model on a zone's stored data: its inputs, its shelf in the ledger, and its issue for the day."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from forecasting import models
from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.view import View
from forecasting.pipeline.engine import Policy, add_covers, forecast_load
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.replay import warm_up_start
from gridmargin.home.store.ledger import ModelLedger, ledger_name, published_days
from gridmargin.jobs.ensembles import archived, calibrator, ensemble_ledger
from gridmargin.jobs.zone_day import ZoneDay

ENSEMBLE = "ensemble"  # in place of a model: the ingested load ensemble
_WEATHERS_OWN = ("alarm", "cold-start", "simulated")  # labels that would be mistaken for the load's


@dataclass(frozen=True)
class Candidate:
    """A model with its settings, as the ledger names it."""

    model: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    version: str | None = None  # in MLflow's registry


def load_inputs(zone_day: ZoneDay) -> Inputs:
    zone, weather = zone_day.store.zone, ensemble_ledger(zone_day, "temperature")

    def temperature_members(day: dt.date, steps: Steps) -> tuple[Array, tuple[str, ...]] | None:
        if (forecast := weather.forecast(day)) is None or forecast.members is None:
            return None
        position = steps.times.get_indexer(forecast.targets.steps.times)
        members = np.full((forecast.members.shape[1], len(steps)), np.nan)
        members[:, position[position >= 0]] = forecast.members[position >= 0].T
        return members, tuple(label for label in forecast.quality if label not in _WEATHERS_OWN)

    return Inputs(
        zone_day.timeline,
        zone.country,
        zone.region,
        zone.horizon_days,
        outside=zone.outside_forecasts,
        ensemble=None if zone.perfect_weather else temperature_members,
        foresight=END_OF_TIME if zone.perfect_weather else zone_day.issue_time,
    )


def load_views(zone_day: ZoneDay) -> Callable[[dt.date], View]:
    """Each issue day's view, with observed weather only as far as the next day that was published.

    A model that is replayed over live days thus knows no more than the one that published on them.
    """
    zone, inputs, live = zone_day.store.zone, load_inputs(zone_day), published_days(zone_day.store)

    def view(day: dt.date) -> View:
        if zone.perfect_weather:
            return inputs.view(day)
        next_live = min([zone_day.day, *(published for published in live if published >= day)])
        return replace(inputs, foresight=zone.clock.issue_time(next_live)).view(day)

    return view


def load_ledger(zone_day: ZoneDay, candidate: Candidate) -> ModelLedger:
    shaping = {"risk", "recalibration", "horizon_days", "issue_at", "country", "region", "outside_forecasts"}
    settings = zone_day.store.zone.model_dump(include=shaping | {"perfect_weather", "ensemble_method"})
    return ModelLedger(
        zone_day.store, "load", ledger_name(candidate.model, settings | {"model": dict(candidate.settings)})
    )


def forecast_with(zone_day: ZoneDay, candidate: Candidate, since: dt.date = dt.date.max) -> Forecast:
    """The candidate's issue for the desk's day, not yet published, after hindcasting the days it lacks.

    A first hindcast starts on `since`, if that is earlier than the model's kind asks.
    """
    zone, ledger = zone_day.store.zone, load_ledger(zone_day, candidate)
    if candidate.model == ENSEMBLE:
        return _forecast_from_ensemble(zone_day, ledger, asdict(candidate))
    model, view = models.create(candidate.model, candidate.settings), load_views(zone_day)

    def make(day: dt.date, record: Record) -> Forecast:
        return forecast_load(model, view(day), record, Policy(zone.risk, zone.recalibration))

    start = min(since, warm_up_start(zone_day.day, models.kind(candidate.model).warm_up_months))
    return make(zone_day.day, zone_day.catch_up(ledger, make, start, asdict(candidate)))


def _forecast_from_ensemble(zone_day: ZoneDay, ledger: ModelLedger, about: Mapping[str, Any]) -> Forecast:
    if (source := archived(zone_day, "load")) is None:
        raise InputError("No load ensemble has been ingested.")
    calibrate = calibrator(zone_day, "load", source)

    def make(day: dt.date, record: Record) -> Forecast | None:
        forecast = calibrate(day, record)
        return add_covers(forecast, record, Policy(zone_day.store.zone.risk)) if forecast else None

    forecast = make(zone_day.day, zone_day.catch_up(ledger, make, source.start, about))
    tomorrow = zone_day.day + dt.timedelta(days=1)
    if forecast is None or (forecast.targets.lead == 1).sum() < len(
        zone_day.store.zone.clock.steps(tomorrow, tomorrow)
    ):
        raise InputError("The load ensemble does not cover tomorrow.")
    return forecast
