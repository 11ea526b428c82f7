"""A backtest: a live zone's own ingest and hindcast, on a store in memory."""

import datetime as dt
from collections.abc import Iterable

import pandas as pd

from forecasting import models
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD, PRICE
from forecasting.pipeline.replay import days_between
from gridmargin.home.config import Zone
from gridmargin.home.store.quarantine import doubtful_values
from gridmargin.home.store.series import read_versions
from gridmargin.home.store.zone import MemoryStore
from gridmargin.inputs.batches import Batch
from gridmargin.jobs.forecast.drivers import forecast_sources
from gridmargin.jobs.forecast.ensembles import hindcast_ensemble
from gridmargin.jobs.forecast.load import Candidate, hindcast, load_ledger
from gridmargin.jobs.forecast.markets import Issued, price_source
from gridmargin.jobs.forecast.zone_day import DAY, Progress, ZoneDay, describe_failures
from gridmargin.jobs.ingest.intake import take_in


def stored(zone: Zone, batches: Iterable[Batch]) -> tuple[MemoryStore, list[str]]:
    """A store of the batches, and what the reader and the data checks said of them."""
    store, notes = MemoryStore(zone), []
    for batch in batches:
        receipt = take_in(store, batch, END_OF_TIME)
        notes += [*receipt.notes, *receipt.faults]
        if not receipt.new and receipt.faults:
            raise InputError(f"No value passes the data checks: {notes[-1]}.")
    return store, list(dict.fromkeys(notes))


def period(
    store: MemoryStore, series: str, first: dt.date, last: dt.date | None, progress: Progress | None = None
) -> ZoneDay:
    """The day after the issue days that forecast first..last a day ahead; by default, to the series' end."""
    newest: pd.Timestamp = read_versions(store, series)["time"].max()
    end = store.zone.clock.local_day(newest)
    if first > end + DAY:
        raise InputError(f"The table has no {series} after {end}, so --from {first} is too late.")
    return ZoneDay(store, min(last, end + DAY) if last else max(end, first), progress, first - DAY)


def replay_load(zone_day: ZoneDay) -> list[Forecast]:
    """What the zone would have published on each day of the `period`, fallbacks included."""
    zone, days = zone_day.zone, days_between(zone_day.first_day, zone_day.day - DAY)
    for driver, source in forecast_sources(zone_day).items():
        hindcast_ensemble(zone_day, driver, source)
    ledger = hindcast(zone_day, Candidate(zone.model, zone.model_settings))
    if not ledger.days(days[0] + DAY) and days[0] not in ledger.failures():
        raise TooLittleHistory(
            f"Too little history before {days[0] + DAY} for the model {zone.model}: start later."
        )
    forecasts = {day: ledger.forecast(day) for day in days}
    if missed := [day for day, forecast in forecasts.items() if forecast is None]:
        fallback = hindcast(zone_day, Candidate(models.FALLBACK))
        forecasts |= {day: found.labelled("fallback") for day in missed if (found := fallback.forecast(day))}
    return list(filter(None, forecasts.values()))


def replay_prices(zone_day: ZoneDay) -> list[Forecast]:
    """The prices that the zone would have published, after its load forecasts if it has a load."""
    zone, days = zone_day.zone, days_between(zone_day.first_day, zone_day.day - DAY)
    issued: dict[str, Issued] = {}
    if LOAD in zone_day.timeline:
        loads = {zone.clock.local_day(load.targets.issue_time): load for load in replay_load(zone_day)}
        earlier = load_ledger(zone_day, Candidate(zone.model, zone.model_settings))
        issued[LOAD] = lambda day: loads.get(day) or earlier.forecast(day)
    ledger, _ = hindcast_ensemble(zone_day, PRICE, price_source(zone_day, zone.market.price_model, issued))
    if ledger.forecast(days[0]) is None:
        raise TooLittleHistory(f"Too little history of prices before {days[0] + DAY}: start later.")
    return list(filter(None, map(ledger.forecast, days)))


def with_doubtful(table: pd.DataFrame, store: MemoryStore, series: str) -> pd.DataFrame:
    """The forecast table, with a column `doubtful` if the checks keep any of its outcomes out."""
    values = doubtful_values(store, series, END_OF_TIME, END_OF_TIME).reindex(table["valid_time"]).to_numpy()
    return table.assign(doubtful=values) if pd.notna(values).any() else table


def failure_notes(zone_day: ZoneDay) -> list[str]:
    """What to say if the load model failed on some days of the `period`."""
    zone = zone_day.zone
    failures = load_ledger(zone_day, Candidate(zone.model, zone.model_settings)).failures()
    failures = {day: reason for day, reason in failures.items() if day >= zone_day.first_day}
    return [f"{describe_failures(zone.model, failures)} (the fallback stood in)."] if failures else []
