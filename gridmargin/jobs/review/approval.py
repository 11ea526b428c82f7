"""What a person does about the champion: look, promote a version, or go back to the one before."""

import datetime as dt
import logging
from typing import Any

from forecasting.core.errors import InputError
from gridmargin.home.journal.promotions import Action
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.champion import appoint, champion, history_of, update_alias
from gridmargin.jobs.forecast.load import Candidate
from gridmargin.jobs.forecast.versions import label, named, registered, runnable
from gridmargin.jobs.forecast.zone_day import ZoneDay
from monitoring import registry, tracking
from monitoring.registry import Version

log = logging.getLogger(__name__)


class Refused(Exception):
    """The version has not earned the champion's place."""


def standing(store: Store, now: dt.datetime) -> dict[str, Any]:
    """The champion, its history and the registered versions, as plain values."""
    champion(store)
    history, versions, trouble = history_of(store, now), [], None
    try:
        versions = registered(store)
    except tracking.Unreachable as error:
        trouble = str(error)
    return {
        "zone": store.zone.name,
        "champion": history.current.identity,
        "model_uri": f"models:/{registry.model_name(store.zone.name)}@{registry.CHAMPION}",
        "versions": [
            {**version.tags, "version": version.number, "model": label(model), "reason": version.reason}
            for version in versions
            if (model := named(version))
        ],
        "changes": [change.model_dump(mode="json") for change in history.changes],
        "trouble": trouble,
    }


def promote(store: Store, wanted: str, who: str, why: str, now: dt.datetime, *, force: bool = False) -> bool:
    """`wanted` is a version's number, or a kind for its newest. False if that is the champion already."""
    with store.registry_lock():
        version, incumbent = _find(store, wanted), champion(store)
        if label(candidate := runnable(version)) == label(incumbent):
            return False
        if objection := _objection(version, incumbent):
            if not force:
                raise Refused(objection)
            why = f"{why} (forced)"
        _appoint(store, candidate, "promoted", who, why, now)
    return True


def roll_back(store: Store, who: str, why: str, now: dt.datetime) -> None:
    """Works while MLflow is down."""
    with store.registry_lock():
        champion(store)  # a moved alias is the change to undo
        if (earlier := history_of(store, now).predecessor()) is None:
            raise InputError(f"The zone {store.zone.name!r} has no earlier champion to go back to.")
        _appoint(
            store, Candidate(earlier.model, earlier.settings, earlier.version), "rolled back", who, why, now
        )


def _appoint(
    store: Store, candidate: Candidate, action: Action, who: str, why: str, now: dt.datetime
) -> None:
    appoint(store, candidate, action, who, why, now)
    try:
        update_alias(ZoneDay(store, store.zone.clock.issue_day(now)), now)
    except tracking.Unreachable as error:
        log.warning("%s The change holds, and the next run that reaches MLflow moves the alias.", error)


def _find(store: Store, wanted: str) -> Version:
    versions = registered(store)
    for version in reversed(versions):
        if wanted in (version.number, f"v{version.number}", version.tags.get("kind")):
            return version
    raise InputError(
        f"The zone {store.zone.name!r} has no version {wanted!r}: see `gridmargin models list`, "
        "or have one made by `gridmargin models review --model KIND`."
    )


def _objection(version: Version, incumbent: Candidate) -> str | None:
    review, against = version.tags.get("review"), version.tags.get("against")
    if review == "refused":
        return f"Version {version.number} was refused by its review. {version.reason}"
    if review != "passed":
        return f"Version {version.number} has not been reviewed."
    if against != label(incumbent):
        return (
            f"Version {version.number} passed against {against}, but the champion is now {label(incumbent)}."
        )
    return None
