"""Logs each day's parameters, scores, page and model to MLflow. What cannot be logged today is owed."""

import datetime as dt
import json
import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from forecasting.core.errors import DamagedFile, InputError
from forecasting.core.variables import LOAD
from forecasting.pipeline.tables import quality_text
from gridmargin.home.checks import latest_checks
from gridmargin.home.health import Health, has_health, read_health
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.promotions import read_history
from gridmargin.home.pages import saved_page
from gridmargin.home.review_files import read_logged, write_logged
from gridmargin.home.store.ledger import Entry, published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.forecast.champion import history_of, update_alias
from gridmargin.jobs.forecast.load import Candidate
from gridmargin.jobs.forecast.versions import label, parameters
from gridmargin.jobs.forecast.zone_day import ZoneDay
from monitoring import registry, tracking
from monitoring.alerts import Condition
from validation.figures import power

log = logging.getLogger(__name__)

CATCH_UP_SECONDS = 60  # the days left over after a long outage wait for the next run


def log_days(zone_day: ZoneDay, now: pd.Timestamp) -> None:
    """One MLflow run for each published day that has none. Trouble becomes an alert, never an exception."""
    store, troubles = zone_day.store, []
    try:
        with store.registry_lock():
            owed = _owed(zone_day)
            if not owed and not history_of(store, now).alias_owed:
                return
            try:
                update_alias(zone_day, now)
            except InputError as error:
                what = f"The champion cannot be settled. {error}"
                impact = "None: forecasts are still published."
                action = "See `gridmargin models list`, and give the alias to a version listed there."
                troubles.append(Condition("tracking", "champion", what, impact=impact, action=action))
            _log(store, owed)
    except Exception as error:
        troubles.append(Condition("tracking", "MLflow", tracking.without_secrets(str(error) or repr(error))))
    for trouble in troubles:
        log.warning("%s: %s", store.zone.name, trouble.what)
    announce(store.home, store.zone, troubles, ["tracking"], now)


def _owed(zone_day: ZoneDay) -> list[dt.date]:
    """Newest first. A later day than this one may still be in another process's hands."""
    store, logged = zone_day.store, read_logged(zone_day.store.home, zone_day.zone)
    days = [day for day in reversed(published_days(store.journal)) if str(day) not in logged]
    return [day for day in days if day <= zone_day.day or has_health(store.home, store.zone, day)]


def _log(store: Store, days: list[dt.date]) -> None:
    def send(run: tracking.Run, client: Any) -> None:
        tracking.log_run(client, tracking.experiment_id(client, store.home, f"{store.zone.name} daily"), run)

    logged, end = read_logged(store.home, store.zone), time.monotonic() + CATCH_UP_SECONDS
    for day in days:
        if time.monotonic() > end:
            break
        if entry := published(store, LOAD, day):
            tracking.call(
                store.home, partial(send, _run(ZoneDay(store, day), entry)), tracking.UPLOAD_PATIENCE
            )
            logged.add(str(day))
            write_logged(store.home, store.zone, logged)


def _run(zone_day: ZoneDay, load: Entry) -> tracking.Run:
    home, zone = zone_day.store.home, zone_day.zone
    model = Candidate(load.about["model"], load.about.get("settings", {}), load.about.get("version"))
    quality = quality_text(load.forecast.quality)
    tags = {"zone": zone.name, "issue_day": str(zone_day.day), "quality": quality}
    tags["code_version"] = load.about["code_version"]
    if version := model.version or _version_given_since(zone_day.store, model):
        tags["model_uri"] = f"models:/{registry.model_name(zone.name)}/{version}"
    page = saved_page(home, zone, zone_day.day)
    files: dict[str, bytes | Path] = {"page.html": page} if page else {}
    metrics: dict[str, float | None] = {}
    description = f"Issued by {label(model)}; quality {quality}."
    with suppress(DamagedFile):
        if health := read_health(home, zone, zone_day.day):
            metrics |= _measures(health)
            peak, cover = power(health.peak.median), power(health.peak.covers["week"])
            description += f" Tomorrow's peak is {peak}, and its weekly cover {cover}."
    if zone_day.day == published_days(zone_day.store.journal)[-1]:  # only the newest checks are kept
        with suppress(DamagedFile):
            receipts = latest_checks(home, zone)
            metrics |= _check_counts(receipts)
            files["data-checks.json"] = json.dumps(list(map(_in_brief, receipts))).encode()
    return tracking.Run(
        key=f"{zone_day.day}-{load.ledger.name}",
        name=str(zone_day.day),
        started=zone_day.issue_time,
        params=parameters(zone, model),
        metrics=metrics,
        tags=tags,
        files=files,
        description=description,
    )


def _version_given_since(store: Store, model: Candidate) -> str | None:
    """A configured model publishes first, and is registered afterwards."""
    history = read_history(store.journal)
    same = [change for change in (history.changes if history else []) if change.identity == label(model)]
    return next((change.version for change in reversed(same) if change.version), None)


def _measures(health: Health) -> Iterator[tuple[str, float | None]]:
    """The few by which a reviewer sorts the days. The health file has the rest."""
    for name in ("load_pinball", "load_mae"):
        yield name, health.scores.get(name)
    yield "peak_median", health.peak.median
    for period, tally in health.breaches.items():
        yield f"breach_rate_{period}", tally.breached / tally.periods if tally.periods else None
    yield "margin_week", health.breaches["week"].margin
    yield "load_alarm", float(health.monitors[LOAD].alarm)
    if health.outlook:
        yield "shortfall_probability", health.outlook.probability


def _check_counts(receipts: list[dict[str, Any]]) -> dict[str, float]:
    results = [passed for receipt in receipts for passed in receipt["checks"].values()]
    return {"data_checks_passed": sum(results), "data_checks_failed": len(results) - sum(results)}


def _in_brief(receipt: dict[str, Any]) -> dict[str, Any]:
    """Great Expectations' detail of a check that passed is the same every day."""
    if not (suite := receipt.get("expectations")):
        return receipt
    failed = [result for result in suite.get("results", ()) if not result["success"]]
    return receipt | {"expectations": suite | {"results": failed}}
