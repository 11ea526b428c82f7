"""The verification job: scores past forecasts against new outcomes, and tells the operator what is wrong."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.core.breaches import PERIODS, Tally, tally
from forecasting.core.distribution import PERCENTILES
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import WATCHED_DAYS
from gridmargin.home.health import Health, Peak, write_health
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.inputs import digest
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.store.series import series_names
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.desk.orders import give_order
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.ingest.quarantine import doubts
from gridmargin.jobs.verify.conditions import KINDS, conditions, subjects_of_data
from gridmargin.jobs.verify.delivery import intraday_needs, yesterday
from gridmargin.jobs.verify.history import in_force
from gridmargin.jobs.verify.monitors import last_year, monitors
from gridmargin.jobs.verify.ran_short import report_shortfall
from validation.scores import pinball


def verify(
    zone_day: ZoneDay, entries: Mapping[str, Entry], now: pd.Timestamp, *, order_only: bool = False
) -> Health:
    """With `order_only`, the forecast is as it was, so only alerts about the supply can open or close."""
    home, zone = zone_day.store.home, zone_day.zone
    with zone_day.store.lock():
        records = {variable: zone_day.record(entry.ledger) for variable, entry in entries.items()}
        live_days = published_days(zone_day.store.journal)
        health = _health(zone_day, entries, records, live_days, now)
        write_health(home, zone, health)
    if zone_day.day >= live_days[-1]:  # a backfilled day says nothing about the present
        found = conditions(zone_day, health, entries, records[LOAD], now)
        report_shortfall(home, zone, health, now)
        if order_only:
            announce(home, zone, [c for c in found if c.kind == "shortfall"], ["shortfall"], now)
            return health
        announce(home, zone, [c for c in found if c.kind != "data"], KINDS, now)
        announce(home, zone, [c for c in found if c.kind == "data"], ["data"], now, subjects_of_data(health))
    return health


def _health(
    zone_day: ZoneDay,
    entries: Mapping[str, Entry],
    records: Mapping[str, Record],
    live_days: list[dt.date],
    now: pd.Timestamp,
) -> Health:
    load, year = entries[LOAD], last_year(records[LOAD], zone_day.day)
    covered = in_force(zone_day.store, zone_day.day - (WATCHED_DAYS - 1) * DAY, zone_day.day)
    given = give_order(zone_day, entries, records, now)
    return Health(
        zone=zone_day.zone.name,
        day=zone_day.day,
        issue_time=zone_day.issue_time,
        risk=zone_day.zone.risk,
        model=load.about["model"],
        model_version=load.about.get("version"),
        quality=list(load.forecast.quality),
        peak=_peak(load.forecast),
        breaches=_published_breaches(zone_day, covered),
        hindcast_breaches=_hindcast_breaches(year.where(~np.isin(year["time"], microseconds(covered.index)))),
        doubts=doubts(zone_day.store, load.ledger, covered, zone_day.day, WATCHED_DAYS, now),
        published_days=sum(zone_day.day - WATCHED_DAYS * DAY <= day < zone_day.day for day in live_days),
        scores={
            name: value
            for variable in entries
            for name, value in _scores(zone_day, entries[variable]).items()
        },
        monitors=monitors(zone_day.zone, records, zone_day.day),
        data_age_hours=_data_ages(zone_day),
        outlook=given.outlook,
        order=given.order,
        yesterday=yesterday(zone_day, now),
        intraday=intraday_needs(zone_day, given.order, now),
        order_id=given.id if given.order else None,
        revision=load.revision,
        changes=list(filter(None, [load.publication.change if load.publication else "", given.change])),
        inputs=dict(given.inputs),
        supply_stamp=digest(given.inputs),
    )


def _published_breaches(zone_day: ZoneDay, covered: pd.DataFrame) -> dict[str, Tally]:
    times = pd.DatetimeIndex(covered.index)
    days, median = zone_day.zone.clock.locate(times).day, covered["q50"].to_numpy()
    observed = zone_day.timeline.outcomes(LOAD, zone_day.issue_time)(microseconds(times))
    return {p: tally(p, days, observed, covered[f"cover_{p}"].to_numpy(), median) for p in PERIODS}


def _hindcast_breaches(record: Record) -> dict[str, Tally]:
    covers = {period: record[f"cover_{period}"] if len(record) else np.empty(0) for period in PERIODS}
    return {p: tally(p, record["day"], record["observed"], covers[p], record["median"]) for p in PERIODS}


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


def _data_ages(zone_day: ZoneDay) -> dict[str, float]:
    ages = {}
    for series in series_names(zone_day.store):
        if zone_day.zone.variable(series).role == "settlement":  # its delay does the forecast no harm
            continue
        if len(known := np.flatnonzero(~np.isnan(zone_day.timeline.known(series, zone_day.issue_time)))):
            ages[series] = (zone_day.issue_time - zone_day.timeline.steps.times[known[-1]]) / pd.Timedelta(
                hours=1
            )
    return ages
