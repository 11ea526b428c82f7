"""Which zones a scheduled run is for, in what batches, and which of them the batches have left undone."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone
from gridmargin.home.handover import Work, claim
from gridmargin.home.health import has_health
from gridmargin.home.store.zone import is_replaying
from gridmargin.home.tables import has_table
from gridmargin.jobs.alerts.tasks import recovered
from gridmargin.jobs.schedule.timetable import latest_slot
from gridmargin.jobs.schedule.watchdog import usable_zones

Batches = list[list[Work]]


def plan(
    home: Path, step: str, run_type: str, run_id: str, moment: dt.datetime, now: dt.datetime, size: int
) -> Batches:
    """`moment` is the time that the run stands for, whenever it is carried out.

    A run that an asset started takes the zones handed over to it, a timed ingest those whose work is not
    finished, the archive those with sources, and a timed replay those with a new record to build. Any other
    run takes every zone.
    """
    if run_type == "asset_triggered":
        work = claim(home, step, run_id)
    else:
        slots = [(zone, latest_slot(zone, min(moment, now))) for zone in usable_zones(home, now)]
        if step == "ingest" and run_type != "manual":
            slots = [(zone, at) for zone, at in slots if not _finished(home, zone, at)]
        elif step == "archive":
            slots = [(zone, at) for zone, at in slots if zone.sources]
        elif step == "replay" and run_type != "manual":
            slots = [(zone, at) for zone, at in slots if is_replaying(home, zone)]
        work = [Work(zone=zone.name, at=at.isoformat()) for zone, at in slots]
    recovered(home, step, None, now)
    return _batches(work, size)


def left_over(planned: Batches, done: Iterable[Sequence[Work] | None]) -> list[Work]:
    """A batch that died has reported nothing, so all of it is left."""
    finished = {(work["zone"], work["at"]) for batch in done for work in batch or ()}
    return [work for batch in planned for work in batch if (work["zone"], work["at"]) not in finished]


def _finished(home: Path, zone: Zone, at: dt.datetime) -> bool:
    day = zone.clock.issue_day(at)
    if not has_health(home, zone, day):
        return False
    if not (due := [time for time in zone.updates_at if zone.clock.instant(day, time) <= at]):
        return True
    # These take seconds to import, and most plans can do without them.
    from gridmargin.jobs.forecast.updates import update_path
    from gridmargin.jobs.forecast.zone_day import open_day

    try:
        zone_day = open_day(home, zone, day, pd.Timestamp(at))
    except (InputError, OSError):
        return False  # the zone's own task will say why
    return all(has_table(update_path(zone_day, time)) for time in due)


def _batches(work: list[Work], size: int) -> Batches:
    """Oldest first. Zones left from an earlier time share no batch with those that have just come due."""
    batches: Batches = []
    for _, same_time in groupby(sorted(work, key=lambda w: (w["at"], w["zone"])), key=lambda w: w["at"]):
        zones = list(same_time)
        batches += [zones[start : start + size] for start in range(0, len(zones), size)]
    return batches
