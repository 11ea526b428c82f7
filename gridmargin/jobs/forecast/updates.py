"""The update job: the rest of today and tomorrow, from the hours just observed. Safe to repeat."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from forecasting.nowcast.intraday import MORNING_MEDIAN, forecast_update
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.plausibility import limit_to_history
from forecasting.pipeline.rounding import rounded
from forecasting.pipeline.tables import forecast_table
from gridmargin.home.journal.forecasts import revisions
from gridmargin.home.store.ledger import Entry, ModelLedger, published, read_published
from gridmargin.home.tables import has_table, write_table
from gridmargin.jobs.forecast.drivers import load_views
from gridmargin.jobs.forecast.publications import publish
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay

VARIABLE = "load-update"


def update(zone_day: ZoneDay, now: pd.Timestamp) -> dict[dt.time, Entry]:
    """The day's updates that are due at the zone's `updates_at`, issuing those that are missing."""
    zone = zone_day.zone
    return {time: update_at(zone_day, time, now) for time in _due(zone_day, zone.updates_at, now)}


def update_at(zone_day: ZoneDay, time: dt.time, now: pd.Timestamp) -> Entry:
    """The update as of a local time of the day, whenever it is asked for."""
    zone = zone_day.zone
    if time <= zone.issue_at:
        raise InputError(f"An update must be later in the day than the forecast, at {zone.issue_at:%H:%M}.")
    if not _due(zone_day, [time], now):
        raise InputError(
            f"The update of {zone_day.day} is not due before {time:%H:%M} {zone.timezone} that day."
        )
    with zone_day.store.lock():
        if (morning := published(zone_day.store, LOAD, zone_day.day)) is None:
            raise InputError(f"There is no forecast of {zone_day.day} to update: `gridmargin run` makes it.")
        ledger, day = update_ledger(morning.ledger, time), zone_day.day
        at = zone.clock.instant(day, time)
        entry = _published(zone_day).get(at) or _publish(zone_day, morning, zone_day.serving(ledger), now)
        if not has_table(path := update_path(zone_day, time)):
            table = forecast_table([entry.forecast])
            write_table(table.assign(**{MORNING_MEDIAN: entry.forecast.notes[MORNING_MEDIAN]}), path)
    return entry


def freshest_hour(zone_day: ZoneDay, now: pd.Timestamp) -> dt.time:
    """The first whole hour by which the day's newest load was known. Asking again finds the same one."""
    zone = zone_day.zone
    times = _due(zone_day, [zone.issue_at, *map(dt.time, range(zone.issue_at.hour + 1, 24))], now)
    known = [
        ~np.isnan(zone_day.timeline.known(LOAD, zone.clock.instant(zone_day.day, time))) for time in times
    ]
    if not (freshest := int(np.argmax(np.sum(known, axis=1)))):
        raise InputError(
            f"No new hour of load is known since the forecast of {zone_day.day} at {zone.issue_at:%H:%M}: "
            "ingest one, then ask for the update again."
        )
    return times[freshest]


def published_updates(zone_day: ZoneDay) -> list[Forecast]:
    """The day's updates so far, oldest first."""
    return [entry.forecast for _, entry in sorted(_published(zone_day).items())]


def _published(zone_day: ZoneDay) -> dict[dt.datetime, Entry]:
    """By issue time."""
    store, made = zone_day.store, revisions(zone_day.store.journal, VARIABLE, zone_day.day)
    return {each.issue_time: entry for each in made if (entry := read_published(store, each))}


def update_ledger(morning: ModelLedger, time: dt.time) -> ModelLedger:
    clock = replace(morning.clock, issue_at=time)
    return ModelLedger(morning.store, VARIABLE, f"{morning.name}-{_stamp(time)}", LOAD, clock)


def hindcast_updates(
    zone_day: ZoneDay, morning: ModelLedger, ledger: ModelLedger, about: Mapping[str, Any]
) -> tuple[Record, Callable[[dt.date, Forecast, Record], Forecast]]:
    """Hindcast wherever the morning's model has a record. Returns that record, and how an update is made."""
    zone, history = zone_day.zone, morning.history(zone_day.day)
    issued, views = lru_cache(maxsize=2)(morning.forecast), load_views(zone_day, drivers=False)

    def revise(day: dt.date, today: Forecast, record: Record) -> Forecast:
        at, view = ledger.clock.issue_time(day), views(day)
        mornings = [yesterday, today] if (yesterday := issued(day - DAY)) else [today]
        known, policy = zone_day.timeline.outcomes(LOAD, at), Policy(zone.risk, zone.recalibration)
        forecast = forecast_update(mornings, history.record(at, known), record, at, zone.clock, policy)
        return rounded(limit_to_history(forecast, replace(view, load=known(microseconds(view.steps.times)))))

    def make(at: pd.Timestamp, record: Record) -> Forecast | None:
        day = zone.clock.local_day(at)
        return revise(day, today, record) if (today := issued(day)) else None

    start = min(morning.days(zone_day.day), default=zone_day.day)
    return zone_day.catch_up(ledger, make, start, about), revise


def update_path(zone_day: ZoneDay, time: dt.time) -> Path:
    return zone_day.table_path(f"update-{_stamp(time)}")


def _due(zone_day: ZoneDay, times: Iterable[dt.time], now: pd.Timestamp) -> list[dt.time]:
    return [time for time in sorted(set(times)) if zone_day.zone.clock.instant(zone_day.day, time) <= now]


def _stamp(time: dt.time) -> str:
    return f"{time:%H%M%S}" if time.second else f"{time:%H%M}"


def _publish(zone_day: ZoneDay, morning: Entry, ledger: ModelLedger, now: pd.Timestamp) -> Entry:
    about = {key: morning.about.get(key) for key in ("model", "settings", "version")}
    record, revise = hindcast_updates(zone_day, morning.ledger, ledger, about)
    entry = zone_day.keep(ledger, revise(zone_day.day, morning.forecast, record), about)
    publish(replace(zone_day, now=max(now, zone_day.now or now)), [entry], {"forecast": morning.revision})
    return entry
