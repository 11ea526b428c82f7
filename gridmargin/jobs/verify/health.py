"""The verification job: scores past forecasts against new outcomes, and tells the operator what is wrong."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.core.breaches import PERIODS, tally
from forecasting.core.clock import day_date, day_number
from forecasting.core.distribution import PERCENTILES
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import WATCHED_DAYS, first_lead, watch_record
from gridmargin.home.health import Health, Monitor, Peak
from gridmargin.home.paths import health_path
from gridmargin.home.store.files import write_if_changed
from gridmargin.home.store.ledger import Entry, published, published_days
from gridmargin.home.store.series import series_names
from gridmargin.home.store.supply import supply_stamp
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.desk.orders import outlook
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.ingest.quarantine import doubts
from gridmargin.jobs.verify.conditions import KINDS, conditions, subjects_of_data
from validation.scores import pinball


def verify(
    zone_day: ZoneDay, entries: Mapping[str, Entry], now: pd.Timestamp, *, renewal: bool = False
) -> Health:
    """A `renewal` follows a change of supply, so it can open or close no alert but the shortfall."""
    home, zone = zone_day.store.home, zone_day.zone
    with zone_day.store.lock():
        records = {variable: zone_day.record(entry.ledger) for variable, entry in entries.items()}
        live_days = published_days(zone_day.store)
        health = _health(zone_day, entries, records, live_days, now)
        write_if_changed(health_path(home, zone, zone_day.day), health.model_dump_json().encode())
    if zone_day.day >= live_days[-1]:  # a backfilled day says nothing about the present
        found = conditions(zone_day, health, entries, records[LOAD])
        if renewal:
            announce(home, zone, [c for c in found if c.kind == "shortfall"], ["shortfall"], now)
            return health
        announce(home, zone, [c for c in found if c.kind != "data"], KINDS, now)
        announce(home, zone, [c for c in found if c.kind == "data"], ["data"], now, subjects_of_data(health))
    return health


def last_year(record: Record, day: dt.date) -> Record:
    """The day-ahead forecasts by which a model is judged on an issue day."""
    record = first_lead(record)
    return record.where(record["day"] > day_number(day) - WATCHED_DAYS)


def _health(
    zone_day: ZoneDay,
    entries: Mapping[str, Entry],
    records: Mapping[str, Record],
    live_days: list[dt.date],
    now: pd.Timestamp,
) -> Health:
    load, year = entries[LOAD], last_year(records[LOAD], zone_day.day)
    covers = {period: year[f"cover_{period}"] if len(year) else np.empty(0) for period in PERIODS}
    week, order = outlook(zone_day, entries, records, now)
    return Health(
        zone=zone_day.zone.name,
        day=zone_day.day,
        issue_time=zone_day.issue_time,
        risk=zone_day.zone.risk,
        model=load.about["model"],
        model_version=load.about.get("version"),
        quality=list(load.forecast.quality),
        peak=_peak(load.forecast),
        breaches={p: tally(p, year["day"], year["observed"], covers[p], year["median"]) for p in PERIODS},
        doubts=doubts(zone_day.store, load.ledger, zone_day.day, WATCHED_DAYS, now),
        published_days=sum(zone_day.day - WATCHED_DAYS * DAY <= day < zone_day.day for day in live_days),
        scores={
            name: value
            for variable in entries
            for name, value in _scores(zone_day, entries[variable]).items()
        },
        monitors={variable: _monitor(record, zone_day.day) for variable, record in records.items()},
        data_age_hours=_data_ages(zone_day),
        outlook=week,
        order=order,
        supply_stamp=supply_stamp(zone_day.store, now),
    )


def _peak(forecast: Forecast) -> Peak:
    row = int(np.argmax(np.where(forecast.targets.lead == 1, forecast.published.median, -np.inf)))
    covers = {period: forecast.notes[f"cover_{period}"][row] for period in PERIODS}
    return Peak(time=forecast.targets.steps.times[row], median=forecast.published.median[row], covers=covers)


def _scores(zone_day: ZoneDay, today: Entry) -> dict[str, float]:
    """Yesterday is the newest whole day with outcomes, and it was forecast the day before."""
    variable, issued = today.ledger.variable, zone_day.day - 2 * DAY
    if (entry := published(zone_day.store, variable, issued) or today.ledger.entry(issued)) is None:
        return {}
    forecast = entry.forecast
    observed = zone_day.timeline.outcomes(variable, zone_day.issue_time)(
        microseconds(forecast.targets.steps.times)
    )
    rows = (forecast.targets.lead == 1) & ~np.isnan(observed)
    if not rows.any():
        return {}
    observed, recalibrated = observed[rows], forecast.published[rows]
    return {
        f"{variable}_pinball": pinball(observed, recalibrated.quantile(PERCENTILES), PERCENTILES).mean(),
        f"{variable}_pinball_raw": pinball(
            observed, forecast.raw[rows].quantile(PERCENTILES), PERCENTILES
        ).mean(),
        f"{variable}_mae": np.abs(observed - recalibrated.median).mean(),
        f"{variable}_mean_pit": recalibrated.cdf(observed).mean(),
    }


def _monitor(record: Record, day: dt.date) -> Monitor:
    state = watch_record(record)
    return Monitor(
        alarm=state.alarm,
        since=None if state.since is None else day_date(state.since),
        cause=state.cause,
        evidence=state.evidence / state.threshold,
        days=len(np.unique(last_year(record, day)["day"])),
    )


def _data_ages(zone_day: ZoneDay) -> dict[str, float]:
    ages = {}
    for series in series_names(zone_day.store):
        if len(known := np.flatnonzero(~np.isnan(zone_day.timeline.known(series, zone_day.issue_time)))):
            ages[series] = (zone_day.issue_time - zone_day.timeline.steps.times[known[-1]]) / pd.Timedelta(
                hours=1
            )
    return ages
