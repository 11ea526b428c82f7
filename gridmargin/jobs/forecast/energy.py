"""The energy job: the current week's and month's total, as of the morning's issue time. Safe to repeat."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.core.distribution import PERCENTILES, Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import USED_OBSERVED_WEATHER
from forecasting.core.variables import LOAD
from forecasting.core.view import View
from forecasting.nowcast.energy import LONGEST_REST, PERIODS, Nowcast, issued_medians, nowcast
from forecasting.pipeline.engine import OBSERVED_WEATHER
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.tables import QUANTILE_COLUMNS, quality_text
from gridmargin.home.store.ledger import published
from gridmargin.home.store.series import read_timeline
from gridmargin.home.tables import has_table, write_table
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay

log = logging.getLogger(__name__)


def publish_energy(zone_day: ZoneDay) -> None:
    """Write one row per period and method, unless the history is too short. Never fails a job."""
    try:
        with zone_day.store.lock():
            if not has_table(energy_path(zone_day)) and (tables := _tables(zone_day)):
                write_table(pd.concat(tables), energy_path(zone_day))
    except Exception as error:
        log.warning("%s: the week's and month's energy could not be estimated: %s", zone_day.zone.name, error)


def energy_path(zone_day: ZoneDay) -> Path:
    return zone_day.table_path("energy")


def _tables(zone_day: ZoneDay) -> list[pd.DataFrame]:
    zone = zone_day.zone
    timeline = read_timeline(zone_day.store, [LOAD], zone_day.day + LONGEST_REST * DAY)
    view = Inputs(timeline, zone.country, zone.region, LONGEST_REST, weather=()).view(zone_day.day)
    view = replace(view, labels=view.labels + ("simulated",) * zone.simulated)
    forecasts, tables = _forecasts(zone_day, view), []
    for period in PERIODS:
        try:
            tables.append(_table(zone_day, period, nowcast(view, period, forecasts)))
        except TooLittleHistory:
            continue
    return tables


def _forecasts(zone_day: ZoneDay, view: View) -> Array | None:
    """Hindcasts on observed weather are left out: they promise a skill that today's forecast lacks."""
    if (morning := published(zone_day.store, LOAD, zone_day.day)) is None:
        return None
    record = zone_day.record(morning.ledger)
    if USED_OBSERVED_WEATHER in record and not zone_day.zone.perfect_weather:
        record = record.where(record[USED_OBSERVED_WEATHER] != 1)
    return issued_medians(
        view, record, [*filter(None, [morning.ledger.forecast(zone_day.day - DAY)]), morning.forecast]
    )


def _table(zone_day: ZoneDay, period: str, found: Nowcast) -> pd.DataFrame:
    observed_weather = found.uses_forecasts and bool(zone_day.zone.perfect_weather)
    quantiles = found.energy.quantile(PERCENTILES)
    if (width := (quantiles[:, 74] - quantiles[:, 24]).min()) > 0:  # to a hundredth of q75 − q25, or finer
        quantiles = quantiles.round(2 - int(np.floor(np.log10(width))))
    return pd.DataFrame(
        {
            "issue_time": zone_day.issue_time,
            "period": period,
            "first_day": str(found.first_day),
            "last_day": str(found.last_day),
            "method": found.methods,
            "indicators": "load+forecasts" if found.uses_forecasts else "load",
            "metered_mwh": found.metered,
            "metered_share": found.metered_share,
            **dict(zip(QUANTILE_COLUMNS, quantiles.T, strict=True)),
            "quality": quality_text(found.quality + (OBSERVED_WEATHER,) * observed_weather),
        }
    )
