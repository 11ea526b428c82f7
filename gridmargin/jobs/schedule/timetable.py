"""When the zones are due: their issue and update times, on the scheduler's UTC clock."""

import datetime as dt
from collections import defaultdict
from pathlib import Path

from forecasting.core.clock import Clock
from forecasting.core.errors import InputError
from gridmargin.home.config import Zone, sift_zones

HOURLY = "0 * * * *"


def crons(home: Path, today: dt.date) -> list[str]:
    """UTC cron lines that fire at every zone's times, under each offset that its clock takes.

    A run at the other season's time finds nothing due. With no usable zone, look again every hour.
    """
    try:
        zones = sift_zones(home)[0].values()
    except (InputError, OSError):
        return [HOURLY]
    days = [today + dt.timedelta(weeks=weeks) for weeks in range(-53, 54)]
    hours: dict[int, set[int]] = defaultdict(set)
    for timezone, time in {(zone.timezone, time) for zone in zones for time in _times(zone)}:
        for day in days:
            tick = Clock(timezone).instant(day, time).ceil("min")
            hours[tick.minute].add(tick.hour)
    lines = [f"{minute} {','.join(map(str, sorted(hours[minute])))} * * *" for minute in sorted(hours)]
    return lines or [HOURLY]


def latest_slot(zone: Zone, moment: dt.datetime) -> dt.datetime:
    """The zone's last issue or update time at or before a moment."""
    day = zone.clock.issue_day(moment)
    return max(at for time in _times(zone) if (at := zone.clock.instant(day, time)) <= moment)


def _times(zone: Zone) -> tuple[dt.time, ...]:
    return (zone.issue_at, *zone.updates_at)
