"""Calibrates a zone's ensembles, day by day, into the ledger."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.distribution import Array
from forecasting.core.record import MEMORY, Forecast, Record
from forecasting.core.variables import variable_of
from forecasting.core.view import Targets
from forecasting.ensembles.combine import zone_members
from forecasting.ensembles.methods import calibrate_ensemble
from forecasting.ensembles.transform import SoftCap
from forecasting.pipeline.engine import watch_record
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.ledger import Entry, ModelLedger, ledger_name, published
from gridmargin.jobs.zone_day import DAY, Maker, ZoneDay

STALE = pd.Timedelta(hours=30)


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
    zone, archive = zone_day.store.zone, Archive(zone_day.store, variable)
    if (first := archive.first_issue_time()) is None:
        return None
    is_weather = variable_of(variable).instantaneous
    weights = dict.fromkeys(archive.locations, 1.0)
    if weights.keys() & zone.locations.keys():
        weights = zone.locations

    def members(day: dt.date, _: Record) -> Members | None:
        at = zone.clock.issue_time(day)
        runs = [run for location in weights if (run := archive.newest(location, at))]
        if not runs:
            return None
        # Load depends on the rest of today's weather; power and prices are forecast from tomorrow on.
        span = zone_day.timeline.steps.on_days(
            day_number(day) + (not is_weather), day_number(day) + zone.horizon_days
        )
        times = zone_day.timeline.steps.times[span]
        times = times[times > at]
        table = pd.concat(run.members.reset_index().assign(location=run.location) for run in runs)
        values, labels = zone_members(table, weights, times, variable=variable)
        labels = (*labels, *(label for run in runs for label in run.labels))
        if any(at - run.issue_time > STALE for run in runs):
            labels = (*labels, "stale-ensemble")
        return None if np.isnan(values).all() else Members(times, values, labels)

    return MemberSource(
        "ensemble", max(zone.clock.local_day(first), zone_day.day - MEMORY.days * DAY), members
    )


def ensemble_ledger(zone_day: ZoneDay, variable: str, source: MemberSource | None = None) -> ModelLedger:
    """By default, that of the archived ensemble."""
    settings = {"issue_at": zone_day.store.zone.issue_at, **_settings(zone_day, variable, source)}
    return ModelLedger(zone_day.store, variable, ledger_name(source.name if source else "ensemble", settings))


def _settings(zone_day: ZoneDay, variable: str, source: MemberSource | None) -> dict[str, Any]:
    settings = {"method": zone_day.store.zone.ensemble_method, **(source.settings if source else {})}
    cap = _price_cap(zone_day, variable)
    return settings | {"cap": [cap.threshold, cap.slope]} if cap else settings


def _price_cap(zone_day: ZoneDay, variable: str) -> SoftCap | None:
    market = zone_day.store.zone.market
    if variable != "price" or market.price_cap is None:
        return None
    return SoftCap(market.price_cap, market.price_cap_slope)


def calibrator(zone_day: ZoneDay, variable: str, source: MemberSource) -> Maker:
    zone = zone_day.store.zone
    capacity = {"wind": zone.market.wind_mw, "solar": zone.market.solar_mw}.get(variable)

    def make(day: dt.date, record: Record) -> Forecast | None:
        if (members := source.members(day, record)) is None:
            return None
        targets = Targets.locate(zone.clock, zone.clock.issue_time(day), members.times)
        forecast = calibrate_ensemble(
            members.values,
            targets,
            record,
            variable=variable,
            method=zone.ensemble_method,
            cap=_price_cap(zone_day, variable),
            capacity=capacity,
        )
        forecast = replace(forecast, notes={**forecast.notes, **members.notes})
        return forecast.labelled(*(["alarm"] if watch_record(record).alarm else []), *members.labels)

    return make


def publish_ensemble(zone_day: ZoneDay, variable: str, source: MemberSource | None) -> Entry | None:
    """Today's calibrated forecast of a variable, or None if the source has nothing for today."""
    if (entry := published(zone_day.store, variable, zone_day.day)) or source is None:
        return entry
    ledger, make = ensemble_ledger(zone_day, variable, source), calibrator(zone_day, variable, source)
    about = {"model": source.name, "settings": _settings(zone_day, variable, source)}
    forecast = make(zone_day.day, zone_day.catch_up(ledger, make, source.start, about))
    return zone_day.publish(ledger, forecast.labelled(*source.labels), about) if forecast else None
