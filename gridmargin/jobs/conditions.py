"""What in a day's health is worth an alert."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np

from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import Policy, cover_values
from forecasting.pipeline.inputs import STALE_LOAD
from gridmargin.home.health import Health
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.ledger import Entry
from gridmargin.jobs.ensembles import MONITORED
from gridmargin.jobs.load import load_ledger
from gridmargin.jobs.reviewing.champion import remembered
from gridmargin.jobs.zone_day import DAY, ZoneDay
from monitoring.alerts import Condition, Kind

KINDS: tuple[Kind, ...] = ("calibration", "fallback", "shortfall", "deadline")


def conditions(
    zone_day: ZoneDay, health: Health, entries: Mapping[str, Entry], record: Record
) -> list[Condition]:
    return [
        *_calibration(zone_day, health, entries[LOAD].forecast, record),
        *_fallbacks(zone_day, entries[LOAD]),
        *_stale_data(zone_day, health, entries),
        *_shortfall(health),
    ]


def subjects_of_data(health: Health) -> list[str]:
    """The data incidents that verification answers for; the ingest has the others."""
    feeds = [*health.data_age_hours, *(f"{variable} ensemble" for variable in MONITORED)]
    return ["store", *(f"{feed} feed" for feed in feeds)]


def _shortfall(health: Health) -> Iterator[Condition]:
    if (outlook := health.outlook) and outlook.above_limit:
        worst = max(outlook.days[: outlook.week_days], key=lambda day: day.probability)
        what = (
            f"The risk of running short in the next {outlook.week_days} days is {outlook.probability:.1%}, "
            f"against a limit of {outlook.limit:.1%}; it is highest on {worst.day:%A %d %B}. "
            f"{outlook.extra_mwh:,.0f} MWh are missing."
        )
        yield Condition("shortfall", "supply", what, None, outlook.extra_peak_mw)


def _calibration(
    zone_day: ZoneDay, health: Health, forecast: Forecast, record: Record
) -> Iterator[Condition]:
    zone = zone_day.zone
    for variable, monitor in health.monitors.items():
        if not monitor.alarm:
            continue
        widening = None
        if variable == LOAD:
            plain = cover_values(forecast, record, Policy(zone.risk, zone.recalibration))
            widening = np.max(forecast.notes["cover_week"] - plain["cover_week"])
        what = f"The {variable} forecast no longer matches its outcomes: {monitor.cause}."
        yield Condition("calibration", variable, what, monitor.since, widening)


def _fallbacks(zone_day: ZoneDay, load: Entry) -> Iterator[Condition]:
    added = None
    if "fallback" in load.forecast.quality:
        usual = load_ledger(zone_day, remembered(zone_day.store)).forecast(zone_day.day - DAY)
        added = None if usual is None else max(_margin(load.forecast) - _margin(usual), 0)
    for subject, reason in load.about.get("failures", {}).items():
        what = f"{subject} failed ({reason.rstrip('.')}), and the forecast was made without it."
        yield Condition("fallback", subject, what, None, added)


def _margin(forecast: Forecast) -> float:
    return float(
        np.max((forecast.notes["cover_week"] - forecast.published.median)[forecast.targets.lead == 1])
    )


def _stale_data(zone_day: ZoneDay, health: Health, entries: Mapping[str, Entry]) -> Iterator[Condition]:
    for series, hours in health.data_age_hours.items():
        if (age := dt.timedelta(hours=hours)) > STALE_LOAD + zone_day.zone.load_delay * (series == LOAD):
            what = f"The newest {series} value was {hours:.0f} hours old at the issue time."
            yield Condition("data", f"{series} feed", what, zone_day.issue_time - age)
    for variable in MONITORED:
        entry = entries.get(variable)
        fresh = (
            entry and entry.about["model"] == "ensemble" and "stale-ensemble" not in entry.forecast.quality
        )
        first = Archive(zone_day.store, variable).first_known
        if not fresh and first is not None and first <= zone_day.issue_time:
            what = f"No fresh {variable} ensemble had arrived by the issue time."
            yield Condition("data", f"{variable} ensemble feed", what)
    damaged = {*entries[LOAD].about.get("damaged", ())}
    damaged |= {str(path.relative_to(zone_day.store.home)) for path in zone_day.store.damaged}
    if damaged:
        what = f"Damaged files were passed over: {', '.join(sorted(damaged)[:3])}."
        action = "Restore them from a backup, or move them out of the store and ingest their period again."
        yield Condition("data", "store", what, action=action)
