"""The incident of a task that failed, which its next success closes."""

import datetime as dt
import logging
from pathlib import Path

from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.alerts.announce import announce
from monitoring import alerts
from monitoring.alerts import Condition, Kind

log = logging.getLogger(__name__)

ALL_ZONES = "all zones"  # for an incident that is no one zone's


def failed(home: Path, step: str, zone: str | None, error: object, now: dt.datetime) -> None:
    """A task has used up its retries. `zone` is None if it was not one zone's task."""
    condition = Condition("task", step, f"The {step} task failed: {error or 'its process was lost'}")
    announce(home, zone or ALL_ZONES, [condition], ["task"], now, [step])


def recovered(home: Path, step: str, zone: str | None, now: dt.datetime) -> None:
    """Close the step's incidents. With none, send nothing: a channel that hangs would slow every zone."""
    zone = zone or ALL_ZONES
    if kinds := {kind for name, kind, subject in open_subjects(home) if (name, subject) == (zone, step)}:
        announce(home, zone, [], kinds, now, [step])


def open_subjects(home: Path) -> list[tuple[str, Kind, str]]:
    """Zone, kind and subject of each open incident."""
    try:
        incidents = alerts.open_incidents(IncidentBook(home))
    except (OSError, alerts.AlertError) as error:
        log.warning("The alerts cannot be read: %s", error)
        return []
    return [(each.zone, each.condition.kind, each.condition.subject) for each in incidents]
