"""How jobs tell the operator."""

import datetime as dt
import logging
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from urllib.parse import quote

from forecasting.core.errors import NotFound
from gridmargin.home.config import Zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.paths import page_path
from monitoring import alerts
from monitoring.alerts import Condition, Kind, Place

log = logging.getLogger(__name__)


def announce(
    home: Path,
    zone: Zone | str,  # a name will do where the zone's settings cannot be read
    conditions: Iterable[Condition],
    kinds: Collection[Kind],
    now: dt.datetime,
    subjects: Collection[str] | None = None,
) -> None:
    """Open, remind of and close the zone's incidents of these kinds (and subjects). Never fails a job."""
    name, place = (zone, None) if isinstance(zone, str) else (zone.name, whereabouts(home, zone))
    try:
        alerts.reconcile(IncidentBook(home), name, conditions, kinds, now, subjects=subjects, place=place)
    except (OSError, alerts.AlertError) as error:
        log.warning("The alerts of %s cannot be recorded: %s", name, error)
    for problem in alerts.deliver(IncidentBook(home), now).problems:
        log.warning("%s", problem)


def acknowledge(home: Path, alert: str, who: str, now: dt.datetime) -> alerts.Incident:
    try:
        incident = alerts.acknowledge(IncidentBook(home), alert, who, now)
    except alerts.AlertError as error:
        raise NotFound(str(error)) from None
    alerts.write_log(IncidentBook(home))
    return incident


def whereabouts(home: Path, zone: Zone) -> Place:
    return Place(timezone=zone.timezone, link=link(home, zone))


def link(home: Path, zone: Zone) -> str:
    """To the zone's served page, or else to its saved one."""
    return f"{site()}/zones/{quote(zone.name, safe='')}" if site() else str(page_path(home, zone).absolute())


def site() -> str:
    """Where readers reach `gridmargin serve`; empty if that is not known."""
    return os.environ.get("GRIDMARGIN_URL", "").strip().rstrip("/")
