"""What in a day's health is worth an alert."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np

from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import Policy, cover_values
from gridmargin.home.health import Health
from gridmargin.home.journal.trades import last_entry
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.ledger import Entry
from gridmargin.jobs.forecast.champion import remembered
from gridmargin.jobs.forecast.ensembles import MONITORED
from gridmargin.jobs.forecast.load import load_ledger
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.verify.rule import Facts
from gridmargin.jobs.verify.rule_alerts import by_the_rule
from monitoring.alerts import Condition, Kind

KINDS: tuple[Kind, ...] = ("calibration", "fallback", "shortfall", "deadline")


def conditions(
    zone_day: ZoneDay, health: Health, entries: Mapping[str, Entry], record: Record, now: dt.datetime
) -> list[Condition]:
    facts = Facts(zone_day.zone, health, keeps_book=last_entry(zone_day.store.journal) is not None)
    return [
        *_calibration(zone_day, health, entries[LOAD].forecast, record),
        *_fallbacks(zone_day, entries[LOAD]),
        *_missing_data(zone_day, entries),
        *by_the_rule(facts, now),
    ]


def subjects_of_data(health: Health) -> list[str]:
    """The data incidents that verification answers for; the ingest has the others."""
    feeds = [*health.data_age_hours, *(f"{variable} ensemble" for variable in MONITORED)]
    return ["store", "doubtful load", *(f"{feed} feed" for feed in feeds)]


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


def _missing_data(zone_day: ZoneDay, entries: Mapping[str, Entry]) -> Iterator[Condition]:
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
