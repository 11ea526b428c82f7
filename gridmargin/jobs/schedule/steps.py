"""What each DAG does for one zone, as of one of its issue or update times."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.pipeline.inputs import STALE_LOAD
from gridmargin.home.config import Zone
from gridmargin.home.handover import Work, hand_over
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.day import perform, stage
from gridmargin.jobs.forecast.ensembles import STALE
from gridmargin.jobs.forecast.hindcasts import replay
from gridmargin.jobs.forecast.portfolios import part_days
from gridmargin.jobs.forecast.zone_day import ZoneDay, open_day
from gridmargin.jobs.upkeep.renewal import fetch_and_renew

BACKFILL_SECONDS = 30  # a part that is begun by then still ends within the step's two minutes
REPLAY_SECONDS = 8 * 60  # of the step's ten minutes; the next hour carries on


@dataclass(frozen=True)
class Stage:
    do: Callable[[Path, Zone, pd.Timestamp, pd.Timestamp], None]  # home, zone, its time, now
    share: pd.Timedelta  # of a batch's time, for one zone


def _ingest(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    """Raises if a feed is failing or late, unless the day is past and no longer worth waiting for.

    Imbalance prices are left to the hourly archive step, so that not even a silent server delays a forecast.
    """
    receipts = fetch_and_renew(home, zone, now, backfill_seconds=BACKFILL_SECONDS, settlement=False)
    problems = [receipt.problem for receipt in receipts if receipt.problem and not receipt.settlement]
    zone_day = _zone_day(home, zone, at, now)
    if zone_day.day == zone.clock.issue_day(now) and (
        problem := " ".join(problems) or _stale_input(zone_day)
    ):
        raise InputError(problem)
    hand_over(home, "forecast", Work(zone=zone.name, at=at.isoformat()))


def _stale_input(zone_day: ZoneDay) -> str | None:
    """What the forecast would be labelled stale for. Data may also arrive by `gridmargin ingest FILE`."""
    if published(zone_day.store, LOAD, zone_day.day):
        return None
    if parts := part_days(zone_day):
        return next(filter(None, map(_stale_input, parts)), None)
    at, archive = zone_day.issue_time, Archive(zone_day.store, TEMPERATURE)
    known = zone_day.timeline.steps.times[~np.isnan(zone_day.timeline.known(LOAD, at))]
    if known.empty or at - known[-1] > STALE_LOAD + zone_day.zone.load_delay:
        return "The load is late."
    runs = [run for location in archive.locations if (run := archive.newest(location, at))]
    return "The temperature ensemble is late." if any(at - run.issue_time > STALE for run in runs) else None


def _forecast(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    zone_day = _zone_day(home, zone, at, now)
    # Of today's updates only those that the ingest was run for; a past day gets all of its own.
    failures = perform(stage("forecast"), zone_day, at if zone_day.day == zone.clock.issue_day(now) else now)
    hand_over(home, "verification", Work(zone=zone.name, at=at.isoformat()))
    for error in failures.values():
        raise error  # for Airflow to try again, while the forecast is being verified


def _verification(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    zone_day = _zone_day(home, zone, at, now)
    if published(zone_day.store, LOAD, zone_day.day) is not None:
        perform(stage("verification"), zone_day, now)


def _archive(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    # It alerts on a failing feed, and the next hour is the retry.
    fetch_and_renew(home, zone, now, backfill_seconds=BACKFILL_SECONDS)


def _review(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    from gridmargin.jobs.review.review import review  # seconds that the daily steps need not spend

    outcomes = review(_zone_day(home, zone, at, now), now)
    if broken := [f"{each.model} ({each.reason})" for each in outcomes if each.status == "failed"]:
        raise InputError(f"Some challengers could not be judged: {'; '.join(broken)}.")


def _replay(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> None:
    replay(Store(home, zone), REPLAY_SECONDS)


def _zone_day(home: Path, zone: Zone, at: pd.Timestamp, now: pd.Timestamp) -> ZoneDay:
    return open_day(home, zone, zone.clock.issue_day(at), now)


STAGES = {
    "ingest": Stage(_ingest, pd.Timedelta(minutes=2)),
    "forecast": Stage(_forecast, pd.Timedelta(minutes=3)),
    "verification": Stage(_verification, pd.Timedelta(minutes=3)),
    "archive": Stage(_archive, pd.Timedelta(minutes=2)),
    "replay": Stage(_replay, pd.Timedelta(minutes=10)),
    "review": Stage(_review, pd.Timedelta(minutes=10)),
}
