"""Gathers what the operator's page shows from a zone's ledger and health."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from forecasting.calibration.covers import COVERS
from forecasting.core.breaches import PERIODS
from forecasting.core.clock import day_date
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.pipeline.change import ForecastChange, explain_change
from forecasting.pipeline.engine import WATCHED_DAYS
from gridmargin.home.health import Health
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.tested import Rate, Tested
from gridmargin.jobs.desk.order_words import delivered_words, power_needed
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.verify.history import in_force
from gridmargin.jobs.verify.labels import label_words
from gridmargin.jobs.verify.monitors import last_year
from monitoring.page import Alarm, Content
from validation.sequential import episodes
from validation.verdict import Verdict, judge

_FAN = {"q01": 0.01, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q99": 0.99}
_COMPARISONS = ("Against today's", "Against yesterday's forecast of it")


def page_content(
    zone_day: ZoneDay, health: Health, load: Entry, receipts: Sequence[Mapping[str, Any]]
) -> Content:
    zone, year = zone_day.zone, last_year(zone_day.record(load.ledger), zone_day.day)
    table, forecast = _record_table(year), _forecast_table(load.forecast)
    verdict = judge(table, timezone=zone.timezone, risk=zone.risk)
    # That the PIT stood in for the quantiles is no news to the operator.
    verdict = replace(verdict, notes=tuple(note for note in verdict.notes if "pit column" not in note))
    if outlook := health.outlook:
        forecast = forecast.assign(supply=outlook.steps.supply, extra=np.array(outlook.steps.extra_mw, float))
    week = outlook.model_dump(exclude={"steps"}) if outlook else None
    if week and (order := health.order):  # the outlook has figures of its own for the order's day
        tomorrow = load.forecast.targets.lead == 1
        forecast.loc[tomorrow, "extra"] = [power_needed(order, time) for time in forecast.index[tomorrow]]
        lacking = forecast["extra"][tomorrow].sum() * zone.step_minutes / 60
        week["days"][0] |= {"probability": order.risk_before, "extra_mwh": lacking}
    recent_load = _recent_load(zone_day)
    return Content(
        labels=[label_words(label) for label in health.quality],
        risk=health.risk,
        step=zone.clock.step,
        currency=zone.price_currency,
        forecast=forecast.tz_convert(zone.timezone),
        recent_load=recent_load.tz_convert(zone.timezone),
        yesterday=_yesterday(zone_day, load, recent_load),
        changes=_changes(zone_day, load),
        order=health.order.model_dump() if health.order else None,
        outlook=week,
        delivered=delivered_words(health.yesterday, zone) if health.yesterday else "",
        record=_as_published(zone_day, table).tz_convert(zone.timezone),
        rates={period: str(rate) for period, rate in summarise(verdict).rates.items()},
        published={period: str(tally) for period, tally in health.breaches.items()},
        hindcast={period: str(tally) for period, tally in (health.hindcast_breaches or {}).items()},
        doubts=str(health.doubts) if health.doubts and health.doubts.values else "",
        published_days=health.published_days,
        verdict=verdict,
        alarms=[
            Alarm(day_date(raised), None if cleared is None else day_date(cleared), cause)
            for raised, cleared, cause in episodes(year["day"], year["logit"])
        ],
        monitors={variable: monitor.model_dump() for variable, monitor in health.monitors.items()},
        receipts=receipts,
        data_age_hours=health.data_age_hours,
    )


def summarise(verdict: Verdict) -> Tested:
    return Tested(
        status=verdict.status,
        summary=verdict.summary,
        findings=[finding.text for finding in verdict.findings],
        rates={
            period: Rate.model_validate(rate)
            for period in PERIODS
            for rate in verdict.rates
            if rate.name.endswith(f"cover_{period}")
        },
    )


def _record_table(record: Record) -> pd.DataFrame:
    """A forecast table in which the PIT says all that the other quantiles would."""
    return pd.DataFrame(
        {
            "issue_time": pd.to_datetime(record["issue_time"], unit="us", utc=True),
            "valid_time": pd.to_datetime(record["time"], unit="us", utc=True),
            "observed": record["observed"],
            "q50": record["median"],
            "pit": expit(record["logit"]),
            "raw_pit": expit(record["raw_logit"]),
            "temperature": record["temperature"],
            **{name: record[name] if len(record) else np.empty(0) for name in COVERS},
        }
    )


def _as_published(zone_day: ZoneDay, table: pd.DataFrame) -> pd.DataFrame:
    """The model's record by time, with the median and covers that were published wherever there are such."""
    record = table.set_index("valid_time")
    covered = in_force(zone_day.store, zone_day.day - (WATCHED_DAYS - 1) * DAY, zone_day.day)
    record.update(covered[["q50", *COVERS]])
    return record


def _forecast_table(forecast: Forecast) -> pd.DataFrame:
    columns = {name: forecast.published.quantile(level) for name, level in _FAN.items()}
    covers = {name: forecast.notes[name] for name in ("cover_day", "cover_week")}
    return pd.DataFrame(columns | covers, forecast.targets.steps.times)


def _recent_load(zone_day: ZoneDay) -> pd.Series:
    """Yesterday and today, as far as they were known at the issue time."""
    times = zone_day.zone.clock.steps(zone_day.day - DAY, zone_day.day).times
    return pd.Series(zone_day.timeline.outcomes(LOAD, zone_day.issue_time)(microseconds(times)), times)


def _earlier(zone_day: ZoneDay, load: Entry, days: int) -> Forecast | None:
    """What went out so many days before, or else the same model's hindcast."""
    day = zone_day.day - days * DAY
    entry = published(zone_day.store, LOAD, day) or load.ledger.entry(day)
    return entry.forecast if entry else None


def _yesterday(zone_day: ZoneDay, load: Entry, recent_load: pd.Series) -> pd.DataFrame | None:
    if (forecast := _earlier(zone_day, load, 2)) is None:
        return None
    table = _forecast_table(forecast).assign(observed=recent_load)[forecast.targets.lead == 1]
    return table.tz_convert(zone_day.zone.timezone) if table["observed"].notna().any() else None


def _changes(zone_day: ZoneDay, load: Entry) -> dict[str, ForecastChange]:
    if (before := _earlier(zone_day, load, 1)) is None:
        return {}
    timeline, at, place = (
        zone_day.timeline,
        zone_day.issue_time,
        (zone_day.zone.country, zone_day.zone.region),
    )
    temperature = timeline.known(TEMPERATURE, at) if TEMPERATURE in timeline else None
    found = explain_change(
        before, load.forecast, timeline.steps, timeline.known(LOAD, at), temperature, place
    )
    return {name: change for name, change in zip(_COMPARISONS, found or (), strict=False) if change}
