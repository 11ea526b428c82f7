"""The day's work for one zone. Each step is safe to repeat, and a crash is mended by running again."""

import datetime as dt
import logging
from pathlib import Path

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.store.zone import Store
from gridmargin.jobs.alerting import announce
from gridmargin.jobs.energy import publish_energy
from gridmargin.jobs.forecast import forecast
from gridmargin.jobs.logbook import log_days
from gridmargin.jobs.reporting.report import report
from gridmargin.jobs.update import update
from gridmargin.jobs.verify import verify
from gridmargin.jobs.zone_day import Progress, ZoneDay
from monitoring.alerts import Condition

log = logging.getLogger(__name__)


def open_day(
    home: Path, zone: Zone, day: dt.date | None, now: pd.Timestamp, progress: Progress | None = None
) -> ZoneDay:
    """For an issue day, by default that of the latest issue time."""
    day = day or zone.clock.issue_day(now)
    if zone.clock.issue_time(day) > now:
        raise InputError(
            f"The forecast of {day} is not due before {zone.issue_at:%H:%M} {zone.timezone} that day."
        )
    return ZoneDay(Store(home, zone), day, progress)


def run(zone_day: ZoneDay, now: pd.Timestamp) -> Health:
    """Forecast, verify, report, update and log, in the order in which the operator needs them."""
    entries = forecast(zone_day)
    health = verify(zone_day, entries, now)
    report(zone_day, health, entries, now)
    if zone_day.store.zone.updates_at:
        _update_or_alert(zone_day, now)
    publish_energy(zone_day)
    log_days(zone_day, now)
    return health


def _update_or_alert(zone_day: ZoneDay, now: pd.Timestamp) -> None:
    """The morning's forecast stands whatever becomes of its updates."""
    zone, failures = zone_day.store.zone, []
    try:
        update(zone_day, now)
    except Exception as error:
        log.warning("%s: an intraday update failed: %s", zone.name, error)
        what = f"An intraday update failed, and the forecast before it stands: {error}"
        failures.append(Condition("task", "update", what))
    announce(zone_day.store.home, zone, failures, ["task"], now, ["update"])
