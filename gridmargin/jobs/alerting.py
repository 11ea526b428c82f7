"""How jobs tell the operator."""

import datetime as dt
import logging
from collections.abc import Collection, Iterable
from pathlib import Path

from gridmargin.home.config import Zone
from gridmargin.home.paths import alerts_folder
from monitoring import alerts
from monitoring.alerts import Condition, Kind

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
    name = zone if isinstance(zone, str) else zone.name
    try:
        alerts.reconcile(alerts_folder(home), name, conditions, kinds, now, subjects=subjects)
    except (OSError, alerts.AlertError) as error:
        log.warning("The alerts of %s cannot be recorded: %s", name, error)
    for problem in alerts.deliver(alerts_folder(home), now).problems:
        log.warning("%s", problem)
