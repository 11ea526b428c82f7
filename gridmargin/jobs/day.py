"""The day's work for one zone: the one list of steps that the command and the DAGs both run.

Each step is safe to repeat, and a crash is mended by running again.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD
from gridmargin.home.config import Zone
from gridmargin.home.health import Health, read_health
from gridmargin.home.store.ledger import published
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.alerts.tasks import failed, recovered
from gridmargin.jobs.forecast.champion import remembered
from gridmargin.jobs.forecast.energy import publish_energy
from gridmargin.jobs.forecast.freshness import forecast_changes
from gridmargin.jobs.forecast.hindcasts import on_interim_records
from gridmargin.jobs.forecast.outside import unused_experts
from gridmargin.jobs.forecast.portfolios import part_days, summed_load
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.updates import update
from gridmargin.jobs.forecast.zone_day import ZoneDay
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.report.morning import send_morning_messages
from gridmargin.jobs.report.report import report
from gridmargin.jobs.review.logbook import log_days
from gridmargin.jobs.verify.health import verify
from monitoring.alerts import Condition

log = logging.getLogger(__name__)

_UPDATE_FAILED = "An intraday update failed, and the forecast before it stands"


class Step(NamedTuple):
    name: str
    stage: str  # the DAG that runs it
    do: Callable[[ZoneDay, pd.Timestamp], object]  # the day, and the time now
    # What to tell the operator if the day can go on without this step. None: its failure ends the run.
    if_failed: str | None = None


def _gather_parts(zone_day: ZoneDay, now: pd.Timestamp) -> None:
    """For a sum of zones: add up their load, and see that each has its forecast."""
    parts = part_days(zone_day)
    if parts and (load := summed_load(zone_day.store, [part.store for part in parts])):
        ingest(zone_day.store.home, zone_day.zone, [load], now)
    for part in parts:
        with suppress(Exception):  # the sum falls back and says why, as does the part's own run
            forecast(part)


def _update(zone_day: ZoneDay, now: pd.Timestamp) -> None:
    if zone_day.zone.updates_at:
        update(on_interim_records(zone_day, remembered(zone_day.store)), now)


def _verify_and_report(zone_day: ZoneDay, now: pd.Timestamp) -> None:
    entries = forecast(zone_day)
    report(zone_day, verify(zone_day, entries, now), entries, now)


def revise(zone_day: ZoneDay, now: pd.Timestamp) -> Health:
    """The steps that follow from a changed input. None calls MLflow unless the forecast is made again."""
    revision = (before := published(zone_day.store, LOAD, zone_day.day)) and before.revision
    if forecast_changes(zone_day.store, zone_day.day):
        _gather_parts(zone_day, now)
    entries = forecast(zone_day)
    is_revised = entries[LOAD].revision != revision
    health = verify(zone_day, entries, now, order_only=not is_revised)
    report(zone_day, health, entries, now)
    if is_revised:
        publish_energy(zone_day)
    return health


STEPS = (
    Step("parts", "forecast", _gather_parts),
    Step("forecast", "forecast", lambda zone_day, _: forecast(zone_day)),
    Step("update", "forecast", _update, _UPDATE_FAILED),
    Step("verify", "verification", _verify_and_report),
    Step("message", "verification", lambda zone_day, now: send_morning_messages(zone_day.store.home, now)),
    Step("energy", "verification", lambda zone_day, _: publish_energy(zone_day)),
    Step("log", "verification", lambda zone_day, now: log_days(zone_day, now)),
)


def stage(name: str) -> list[Step]:
    return [step for step in STEPS if step.stage == name]


def perform(steps: Iterable[Step], zone_day: ZoneDay, now: pd.Timestamp) -> dict[Step, Exception]:
    """Do the steps in order. Returns the failures of those that the day can go on without."""
    failures = {}
    for step in steps:
        try:
            step.do(zone_day, now)
        except Exception as error:
            if step.if_failed is None:
                raise
            log.warning("%s: %s.", zone_day.zone.name, step.if_failed, exc_info=True)
            failures[step] = error
    return failures


@contextmanager
def alerted(home: Path, zone: Zone, task: str, now: pd.Timestamp) -> Iterator[None]:
    """An unexpected error opens the incident that it would under Airflow, so that either can close it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        failed(home, task, zone.name, str(error) or repr(error), now)
        raise


def run(zone_day: ZoneDay, now: pd.Timestamp, *, reissue: bool = False) -> Health:
    """All steps at once. With no scheduler to try again, a step that fails raises its alert here."""
    home, zone, failures = zone_day.store.home, zone_day.zone, dict[Step, Exception]()
    for name in ("forecast", "verification"):
        with alerted(home, zone, name, now):
            if name == "forecast" and reissue and published(zone_day.store, LOAD, zone_day.day):
                forecast(zone_day, reissue=True)
            failures |= perform(stage(name), zone_day, now)
        recovered(home, name, zone.name, now)
    if zone.outside_forecasts and (unused := unused_experts(zone, remembered(zone_day.store))):
        log.warning("%s: %s", zone.name, unused)
    found = [Condition("task", step.name, f"{step.if_failed}: {error}") for step, error in failures.items()]
    announce(home, zone, found, ["task"], now, [step.name for step in STEPS if step.if_failed])
    if (health := read_health(home, zone, zone_day.day)) is None:
        raise InputError(f"The health of {zone_day.day} was removed while the day ran: run it again.")
    return health
