"""The report job: the operator's page and the Prometheus metrics. Neither depends on when it runs."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from forecasting.core.errors import DamagedFile
from forecasting.core.variables import LOAD
from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.paths import alerts_folder, metrics_folder, page_path, tested_path
from gridmargin.home.store.files import write_if_changed, write_json
from gridmargin.home.store.ledger import Entry, published_days
from gridmargin.jobs.alerting import announce
from gridmargin.jobs.ingest import latest_checks
from gridmargin.jobs.reporting.page import page_content, summarise
from gridmargin.jobs.reporting.status import next_deadline
from gridmargin.jobs.zone_day import ZoneDay
from monitoring.alerts import KINDS, AlertError, Condition, Incident, open_incidents
from monitoring.metrics import write_metrics
from monitoring.page import render

log = logging.getLogger(__name__)

_SUBJECT = "page"  # of this job's own incident


def report(zone_day: ZoneDay, health: Health, entries: Mapping[str, Entry], now: pd.Timestamp) -> None:
    """`write_report` for a run, in which a failure is an alert and not an error: the forecast is out."""
    home, zone = zone_day.store.home, zone_day.zone
    try:
        write_report(zone_day, health, entries[LOAD])
    except Exception as error:
        what = f"The page or the metrics could not be written ({str(error).rstrip('.') or repr(error)})."
        log.warning("%s: %s", zone.name, what)
        impact = "0 MW: the forecast is published, and `gridmargin status` has its figures."
        action = "Run `gridmargin report` to see the error, remove its cause, and run the day again."
        failure = Condition("task", _SUBJECT, what, impact=impact, action=action)
        announce(home, zone, [failure], ["task"], now, [_SUBJECT])
    else:
        if any(map(_is_own, _incidents(home, zone) or ())):
            announce(home, zone, [], ["task"], now, [_SUBJECT])


def write_report(zone_day: ZoneDay, health: Health, load: Entry) -> Path:
    """Returns the page's path. A past day's page stays as the operator saw it, and has no metrics."""
    home, zone = zone_day.store.home, zone_day.zone
    path = page_path(home, zone, zone_day.day)
    with zone_day.store.lock():
        newest = zone_day.day >= published_days(zone_day.store)[-1]
        if path.exists() and not newest:
            return path
        receipts, incidents = _receipts(home, zone), _incidents(home, zone) if newest else None
        if incidents:  # if the page is read at all, its own incident is over
            incidents = [incident for incident in incidents if not _is_own(incident)]
        content = page_content(zone_day, health, load, receipts, incidents)
        page = render(content).encode()
        write_json(tested_path(home, zone, zone_day.day), summarise(content.verdict).model_dump())
        write_if_changed(path, page)
        if newest:
            write_if_changed(page_path(home, zone), page)
            write_metrics(metrics_folder(home), zone.name, _metrics(zone, health, receipts, incidents))
    return path


def _receipts(home: Path, zone: Zone) -> list[dict[str, Any]]:
    try:
        return latest_checks(home, zone)
    except DamagedFile:
        return []


def _incidents(home: Path, zone: Zone) -> list[Incident] | None:
    """None if they cannot be read, which must not cost the page as well."""
    try:
        return open_incidents(alerts_folder(home), zone.name)
    except (AlertError, OSError):
        return None


def _is_own(incident: Incident) -> bool:
    return (incident.condition.kind, incident.condition.subject) == ("task", _SUBJECT)


def _metrics(
    zone: Zone, health: Health, receipts: Sequence[Mapping[str, Any]], incidents: Sequence[Incident] | None
) -> dict[str, Any]:
    outlook, peak, kinds = health.outlook, health.peak, [one.condition.kind for one in incidents or ()]
    return {
        "last_forecast_timestamp_seconds": health.issue_time.timestamp(),
        "next_deadline_timestamp_seconds": next_deadline(zone, health).timestamp(),
        "data_age_seconds": {series: 3600 * hours for series, hours in health.data_age_hours.items()},
        "quarantined_values": {receipt["subject"]: receipt["quarantined"] for receipt in receipts},
        "fallback": "fallback" in health.quality,
        "calibration_alarm": {series: monitor.alarm for series, monitor in health.monitors.items()},
        "calibration_evidence": {series: monitor.evidence for series, monitor in health.monitors.items()},
        "breach_ratio": {name: t.breached / t.periods for name, t in health.breaches.items() if t.periods},
        "margin_megawatts": {name: cover - peak.median for name, cover in peak.covers.items()},
        "shortfall_risk": outlook and outlook.probability,
        "shortfall_risk_limit": outlook and outlook.limit,
        "shortfall_megawatts": outlook and outlook.extra_peak_mw,
        "open_alerts": {} if incidents is None else {kind: kinds.count(kind) for kind in KINDS},
    }
