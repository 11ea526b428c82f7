"""Calibrates a zone's ensembles, day by day, into the ledger."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.distribution import Array
from forecasting.core.record import MEMORY, Forecast, Record
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import PRICE, TEMPERATURE, variable_of, with_role
from forecasting.core.view import Targets
from forecasting.ensembles.combine import zone_members
from forecasting.ensembles.methods import calibrate_ensemble
from forecasting.ensembles.transform import SoftCap
from forecasting.pipeline.engine import watch_record
from forecasting.pipeline.replay import Maker
from forecasting.pipeline.rounding import rounded
from gridmargin.home.store.archive import Archive, Run
from gridmargin.home.store.ledger import Entry, ModelLedger, model_ledger
from gridmargin.jobs.forecast.time_limit import model_time_limit
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from validation.data_checks.ensembles import STALE_HOURS

STALE = pd.Timedelta(hours=STALE_HOURS)
MONITORED = (TEMPERATURE, *with_role("market"))  # besides the load


@dataclass(frozen=True)
class Members:
    times: pd.DatetimeIndex
    values: Array  # (times, members)
    labels: tuple[str, ...] = ()
    notes: Mapping[str, Array] = field(default_factory=dict)  # for later records; each time needs a member


@dataclass(frozen=True)
class MemberSource:
    name: str  # of the feed or model; each has its own record
    start: dt.date  # the first issue day worth hindcasting
    members: Callable[[dt.date, Record], Members | None]
    settings: Mapping[str, Any] = field(default_factory=dict)  # those that shape the members
    labels: tuple[str, ...] = ()  # for today's issue alone


def archived(zone_day: ZoneDay, variable: str) -> MemberSource | None:
    """The newest archived run of each location, weighted into zone members. None without an archive."""
    zone, archive = zone_day.zone, Archive(zone_day.store, variable)
    if archive.first_known is None:
        return None
    is_driver = variable_of(variable).role == "driver"
    named = zone.locations if zone.locations.keys() & set(archive.locations) else None
    since = {place: archive.known_since(place) or END_OF_TIME for place in archive.locations}

    def members(day: dt.date, _: Record) -> Members | None:
        at, steps = zone.clock.issue_time(day), zone_day.timeline.steps
        # Load depends on the rest of today's weather; power and prices are forecast from tomorrow on.
        times = steps.times[
            steps.on_days(day_number(day) + (not is_driver), day_number(day) + zone.horizon_days)
        ]
        times = times[times > at]
        known_by = zone_day.known_by(day)
        weights = named or {place: 1.0 for place, first in since.items() if first <= known_by}
        runs = [run for place in weights if (run := _newest(archive.usable(place, at, known_by), times[0]))]
        if not runs:
            return None
        by_place = {run.location: run.members for run in runs}
        values, labels = zone_members(by_place, weights, times, variable=variable)
        labels = (*labels, *(label for run in runs for label in run.labels))
        if any(at - run.issue_time > STALE for run in runs):
            labels = (*labels, "stale-ensemble")
        return None if np.isnan(values).all() else Members(times, values, labels)

    start = max(zone.clock.local_day(archive.first_known), zone_day.first_day - MEMORY.days * DAY)
    return MemberSource("ensemble", start, members)


def _newest(runs: Iterator[Run], start: pd.Timestamp) -> Run | None:
    """The first of the runs. If it begins after `start`, as a bulletin for tomorrow does, others lead in."""
    newest = next(runs, None)
    while newest and newest.members.index[0] > start and (older := next(runs, None)):
        before = older.members[older.members.index < newest.members.index[0]]
        if len(before):
            joined = pd.concat([before.reindex(columns=newest.members.columns), newest.members])
            newest = replace(newest, members=joined)
    return newest


def ensemble_ledger(zone_day: ZoneDay, variable: str, source: MemberSource | None = None) -> ModelLedger:
    """By default, that of the archived ensemble."""
    settings = {"issue_at": zone_day.zone.issue_at, **_settings(zone_day, variable, source)}
    pinned = zone_day.zone.model_dump(include={"locations"}, exclude_defaults=True)
    name = source.name if source else "ensemble"
    return zone_day.serving(model_ledger(zone_day.store, variable, name, settings, pinned))


def _settings(zone_day: ZoneDay, variable: str, source: MemberSource | None) -> dict[str, Any]:
    settings = {"method": zone_day.zone.ensemble_method, **(source.settings if source else {})}
    cap = _price_cap(zone_day, variable)
    return settings | {"cap": [cap.threshold, cap.slope]} if cap else settings


def _price_cap(zone_day: ZoneDay, variable: str) -> SoftCap | None:
    market = zone_day.zone.market
    if variable != PRICE or market.price_cap is None:
        return None
    return SoftCap(market.price_cap, market.price_cap_slope)


def calibrator(zone_day: ZoneDay, variable: str, source: MemberSource) -> Maker:
    zone = zone_day.zone
    capacity = getattr(zone.market, f"{variable}_mw", None)

    def make(at: pd.Timestamp, record: Record) -> Forecast | None:
        with model_time_limit(zone):
            members = source.members(zone.clock.local_day(at), record)
        if members is None:
            return None
        forecast = calibrate_ensemble(
            members.values,
            Targets.locate(zone.clock, at, members.times),
            record,
            variable=variable,
            method=zone.ensemble_method,
            cap=_price_cap(zone_day, variable),
            capacity=capacity,
            risk=zone.risk,
        )
        forecast = replace(forecast, notes={**forecast.notes, **members.notes})
        alarm = variable in MONITORED and watch_record(record).alarm
        return rounded(forecast).labelled(*["alarm"] * alarm, *members.labels)

    return make


def hindcast_ensemble(zone_day: ZoneDay, variable: str, source: MemberSource) -> tuple[ModelLedger, Record]:
    """The source's ledger, with every day before this one, and its record."""
    ledger, make = ensemble_ledger(zone_day, variable, source), calibrator(zone_day, variable, source)
    return ledger, zone_day.catch_up(ledger, make, source.start, _about(zone_day, variable, source))


def forecast_ensemble(zone_day: ZoneDay, variable: str, source: MemberSource) -> Entry | None:
    """Store today's calibrated forecast of a variable. None if the source has nothing for today."""
    ledger, record = hindcast_ensemble(zone_day, variable, source)
    if (forecast := zone_day.forecast_with(calibrator(zone_day, variable, source), record)) is None:
        return None
    return zone_day.keep(ledger, forecast.labelled(*source.labels), _about(zone_day, variable, source))


def _about(zone_day: ZoneDay, variable: str, source: MemberSource) -> dict[str, Any]:
    return {"model": source.name, "settings": _settings(zone_day, variable, source)}
