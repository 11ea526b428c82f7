"""Zones' standings as pages and as metrics. They only read what the report job has left."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from forecasting.core.errors import DamagedFile
from gridmargin.home.checks import latest_checks
from gridmargin.home.config import Zone
from gridmargin.home.pages import read_details
from gridmargin.jobs.report.status import Standing
from gridmargin.jobs.verify.rule import LIGHTS, local_time
from monitoring.alerts import KINDS
from monitoring.metrics import exposition
from monitoring.page import Heading, render_overview, render_zone


def overview_page(zones: Sequence[Standing]) -> str:
    return render_overview([heading(one) for one in sorted(zones, key=lambda one: one.rank)])


def zone_page(home: Path, one: Standing) -> str:
    details = read_details(home, one.zone, one.health) if one.zone and one.health else None
    return render_zone(heading(one), details, served=True)


def live_metrics(home: Path, zones: Sequence[Standing]) -> bytes:
    """With the light, which a file cannot hold: it would stay green for ever."""
    return exposition(
        {
            one.name: gauges(one, receipts(home, one.zone) if one.zone else [])
            | {"light": {light: one.light == light for light in LIGHTS}}
            for one in zones
        }
    )


def heading(one: Standing) -> Heading:
    always = one.name, one.light, one.answers, one.problems, list(one.cautions), one.incidents
    if not (one.zone and one.health and one.expires):
        return Heading(*always)
    version = f", version {one.health.model_version}" if one.health.model_version else ""
    return Heading(
        *always,
        issued=local_time(one.zone, one.health.issue_time),
        valid_until=local_time(one.zone, one.expires),
        expires=one.expires,
        model=f"model {one.health.model}{version}",
        simulated="simulated" in one.health.quality,
    )


def receipts(home: Path, zone: Zone) -> list[dict[str, Any]]:
    try:
        return latest_checks(home, zone)
    except DamagedFile:
        return []


def gauges(one: Standing, checked: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    kinds = [incident.condition.kind for incident in one.incidents or ()]
    always = {
        "green_until_timestamp_seconds": one.expires.timestamp()
        if one.expires and one.light == "green"
        else 0,
        "open_alerts": {} if one.incidents is None else {kind: kinds.count(kind) for kind in KINDS},
        "quarantined_values": {receipt["subject"]: receipt["quarantined"] for receipt in checked},
    }
    if (health := one.health) is None or one.expires is None:
        return always
    outlook, order, peak = health.outlook, health.order, health.peak
    return always | {
        "last_forecast_timestamp_seconds": health.issue_time.timestamp(),
        "next_deadline_timestamp_seconds": one.expires.timestamp(),
        "data_age_seconds": {series: 3600 * hours for series, hours in health.data_age_hours.items()},
        "fallback": not {"fallback", "part-fallback"}.isdisjoint(health.quality),
        "calibration_alarm": {series: monitor.alarm for series, monitor in health.monitors.items()},
        "calibration_evidence": {series: monitor.evidence for series, monitor in health.monitors.items()},
        "breach_ratio": {name: t.breached / t.periods for name, t in health.breaches.items() if t.periods},
        "doubtful_values_above": health.doubts.above if health.doubts else {},
        "margin_megawatts": {name: cover - peak.median for name, cover in peak.covers.items()},
        "shortfall_risk": outlook and outlook.probability,
        "shortfall_risk_limit": outlook and outlook.limit,
        "shortfall_megawatts": outlook and outlook.extra_peak_mw,
        "order_megawatt_hours": order and order.mwh("buy"),
    }
