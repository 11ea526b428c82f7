"""Gathers what the operator's page shows from a zone's ledger and health."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from forecasting.calibration.covers import COVERS
from forecasting.core.clock import day_date
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from gridmargin.home.health import Health
from gridmargin.home.store.ledger import Entry
from gridmargin.jobs.reporting.answers import Tested, answers, local_time
from gridmargin.jobs.reporting.status import next_deadline
from gridmargin.jobs.verify import last_year
from gridmargin.jobs.zone_day import DAY, ZoneDay
from monitoring.alerts import Incident
from monitoring.page import Alarm, Content
from validation.sequential import episodes
from validation.verdict import Verdict, judge

_FAN = {"q01": 0.01, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q99": 0.99}


def page_content(
    zone_day: ZoneDay,
    health: Health,
    load: Entry,
    receipts: Sequence[Mapping[str, Any]],
    incidents: Sequence[Incident] | None,
) -> Content:
    zone, year = zone_day.zone, last_year(zone_day.record(load.ledger), zone_day.day)
    table = _record_table(year)
    verdict = judge(table, timezone=zone.timezone, risk=zone.risk)
    # That the PIT stood in for the quantiles is no news to the operator.
    verdict = replace(verdict, notes=tuple(note for note in verdict.notes if "pit column" not in note))
    return Content(
        zone=zone.name,
        issued=local_time(zone, health.issue_time),
        next_due=local_time(zone, next_deadline(zone, health)),
        model=f"model {health.model}" + (f", version {health.model_version}" if health.model_version else ""),
        quality=health.quality,
        risk=health.risk,
        step=zone.clock.step,
        answers=answers(health, summarise(verdict)),
        forecast=_forecast_table(load.forecast, health).tz_convert(zone.timezone),
        recent_load=_recent_load(zone_day).tz_convert(zone.timezone),
        outlook=health.outlook.model_dump(exclude={"steps"}) if health.outlook else None,
        record=table.set_index("valid_time").tz_convert(zone.timezone),
        published_days=health.published_days,
        verdict=verdict,
        alarms=[
            Alarm(day_date(raised), None if cleared is None else day_date(cleared), cause)
            for raised, cleared, cause in episodes(year["day"], year["logit"])
        ],
        monitors={variable: monitor.model_dump() for variable, monitor in health.monitors.items()},
        receipts=receipts,
        data_age_hours=health.data_age_hours,
        incidents=incidents,
    )


def summarise(verdict: Verdict) -> Tested:
    return Tested(status=verdict.status, summary=verdict.summary, findings=[f.text for f in verdict.findings])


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


def _forecast_table(forecast: Forecast, health: Health) -> pd.DataFrame:
    columns = {name: forecast.published.quantile(level) for name, level in _FAN.items()}
    table = pd.DataFrame(
        columns | {name: forecast.notes[name] for name in COVERS}, forecast.targets.steps.times
    )
    if outlook := health.outlook:
        return table.assign(supply=outlook.steps.supply, extra=outlook.steps.extra_mw)
    return table


def _recent_load(zone_day: ZoneDay) -> pd.Series:
    """Yesterday and today, as far as they were known at the issue time."""
    times = zone_day.zone.clock.steps(zone_day.day - DAY, zone_day.day).times
    return pd.Series(zone_day.timeline.outcomes(LOAD, zone_day.issue_time)(microseconds(times)), times)
