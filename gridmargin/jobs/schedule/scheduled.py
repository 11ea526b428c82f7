"""How Airflow's tasks do a step: for a batch of zones, and for one zone by itself.

A zone gets a short first try in a batch. If that fails, overruns or dies with its worker, the zone gets a
task of its own, with retries and an alert, so it holds up no other.
"""

import datetime as dt
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gridmargin.home.config import Zone, load_zone, sift_zones
from gridmargin.home.handover import Work, hand_over
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.alerts.tasks import open_subjects, recovered
from gridmargin.jobs.forecast.time_limit import time_limit
from gridmargin.jobs.ingest.fetch import SUBJECT
from gridmargin.jobs.schedule.steps import STAGES
from monitoring.alerts import Condition

log = logging.getLogger(__name__)

PATIENCE_WHEN_OVERDUE = dt.timedelta(minutes=10)


def run_batch(home: Path, step: str, batch: Sequence[Work]) -> list[Work]:
    """Try each zone once, and return those that are done."""
    zones, _ = sift_zones(home, {work["zone"] for work in batch})
    done = []
    for work in batch:
        if zone := zones.get(work["zone"]):
            try:
                with time_limit(STAGES[step].share):
                    _do(home, step, zone, work)
            except Exception as error:
                log.warning("%s of %r is left to a task of its own: %s", step, zone.name, error)
            else:
                done.append(work)
    return done


def run_alone(home: Path, step: str, work: Work, began: dt.datetime, last_try: bool) -> None:
    """Raises, for Airflow to retry. The ingest does so only while the forecast can wait for it."""
    zone = load_zone(home, work["zone"])
    if step != "ingest":
        _do(home, step, zone, work)
    elif last_try or (patience := _cutoff(zone, work, began) - _now()) <= dt.timedelta(0):
        _go_without(home, zone, work)
    else:
        with time_limit(patience):
            _do(home, step, zone, work)


def _do(home: Path, step: str, zone: Zone, work: Work) -> None:
    STAGES[step].do(home, zone, pd.Timestamp(work["at"]), _now())
    recovered(home, step, zone.name, _now())
    log.info("%s of %r as of %s is done.", step, zone.name, work["at"])


def _cutoff(zone: Zone, work: Work, began: dt.datetime) -> dt.datetime:
    """The feeds may have half of the time from the run's start to the deadline."""
    left = dt.datetime.fromisoformat(work["at"]) + dt.timedelta(minutes=zone.deadline_minutes) - began
    return began + (left / 2 if left > dt.timedelta(0) else PATIENCE_WHEN_OVERDUE)


def _go_without(home: Path, zone: Zone, work: Work) -> None:
    what = "A feed was still late or failing when the forecast could wait no longer."
    log.warning("%r: %s", zone.name, what)
    hand_over(home, "forecast", work)
    # A source that answered with an error has had its alert; one that never answered has not.
    if not any(name == zone.name and subject.startswith(SUBJECT) for name, _, subject in open_subjects(home)):
        announce(home, zone, [Condition("data", "ingest", what)], ["data"], _now(), ["ingest"])


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
