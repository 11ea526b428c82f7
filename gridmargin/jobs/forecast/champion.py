"""Which model a zone's next forecast uses.

The latest of three decisions holds: an edit of `model` in the configuration, a promotion or rollback, and a
move of the alias in MLflow. The first two are written in the journal, and reach MLflow when it answers.
"""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from forecasting.core.errors import InputError
from gridmargin.home.config import FILE_NAME
from gridmargin.home.journal.promotions import Action, Change, History, read_history, record_history
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.forecast.versions import label, named, register, registered, runnable
from gridmargin.jobs.forecast.zone_day import ZoneDay
from monitoring import registry, tracking
from monitoring.registry import Version

log = logging.getLogger(__name__)


def champion(store: Store) -> Candidate:
    """Follows an alias that was moved in MLflow, if MLflow answers in time. It takes no lock."""
    if read_history(store.journal) is None:
        return _configured(store)
    now = dt.datetime.now(dt.UTC)
    asked_on = history_of(store, now)
    moved = None if asked_on.alias_owed else _followed(store)
    with _changing(store, now) as history:
        if moved and moved != _candidate(history.current) and history == asked_on:
            why = "The alias was moved in MLflow, which does not record by whom."
            history.add(_change(moved, "alias moved", "MLflow", why, now))
    return _candidate(history.current)


def remembered(store: Store) -> Candidate:
    """The champion as far as the home knows. It asks nobody and writes nothing."""
    return _candidate(history_of(store, dt.datetime.now(dt.UTC)).current)


def history_of(store: Store, now: dt.datetime) -> History:
    """The stored history, followed by the configuration's model if that was edited since."""
    model, history = _configured(store), read_history(store.journal)
    if history is None:
        first = _change(model, "configured", FILE_NAME, "The zone's first model.", now)
        return History(configured=label(model), changes=[first])
    if label(model) not in (history.configured, history.current.identity):
        why = f"The configuration changed from {history.configured}."
        history.add(_change(model, "configured", FILE_NAME, why, now))
    history.configured = label(model)
    return history


def appoint(store: Store, candidate: Candidate, action: Action, who: str, why: str, now: dt.datetime) -> None:
    """Make a model the champion in the home. `update_alias` tells MLflow."""
    with _changing(store, now) as history:
        history.add(_change(candidate, action, who, why, now))


def update_alias(zone_day: ZoneDay, now: dt.datetime) -> None:
    """Register the champion and give it the alias, if MLflow has not heard of it or has lost it.

    Raises InputError if the alias was moved to a version that cannot be run.
    """
    store, name = zone_day.store, registry.model_name(zone_day.zone.name)
    with store.registry_lock():
        with _changing(store, now) as history:
            change, position = history.current, len(history.changes) - 1
        if (holder := _holder(store)) and not history.alias_owed:
            runnable(holder)
            return
        number = _version_of(zone_day, change).number
        tags = {
            "champion_since": f"{change.when:%Y-%m-%d %H:%M} UTC",
            "champion_by": change.who,
            "champion_because": f"{change.action}: {change.why}",
        }
        tracking.call(
            store.home,
            lambda client: registry.set_champion(client, name, number, tags),
            tracking.UPLOAD_PATIENCE,
        )
        with _changing(store, now) as history:
            history.changes[position].version = number
            history.alias_owed = position < len(history.changes) - 1  # if it was changed again meanwhile


@contextmanager
def _changing(store: Store, now: dt.datetime) -> Iterator[History]:
    """The history, with what the block does to it added to the journal."""
    with store.journal.transaction():
        yield (history := history_of(store, now))
        record_history(store.journal, history, now)


def _version_of(zone_day: ZoneDay, change: Change) -> Version:
    """Found by its content, since a number means nothing in another registry."""
    same = [v for v in registered(zone_day.store) if (model := named(v)) and label(model) == change.identity]
    if same:
        return next((version for version in same if version.number == change.version), same[-1])
    candidate = _candidate(change)
    run = tracking.Run(
        key=f"unreviewed-{load_ledger(zone_day, candidate).name}",
        name=f"{candidate.model} unreviewed {zone_day.day}",
        started=change.when,
        description=f"Registered without a review. {change.why}",
    )
    return register(zone_day, candidate, run, {"review": "none"})


def _holder(store: Store) -> Version | None:
    if tracking.unused(store.home):
        return None
    name = registry.model_name(store.zone.name)
    return tracking.call(store.home, lambda client: registry.aliased(client, name, registry.CHAMPION))


def _followed(store: Store) -> Candidate | None:
    try:
        return runnable(holder) if (holder := _holder(store)) else None
    except (tracking.Unreachable, InputError) as error:
        log.warning("%s: keeping the last champion. %s", store.zone.name, error)
        return None


def _configured(store: Store) -> Candidate:
    return Candidate(store.zone.model, store.zone.model_settings)


def _candidate(change: Change) -> Candidate:
    return Candidate(change.model, change.settings, change.version)


def _change(candidate: Candidate, action: Action, who: str, why: str, when: dt.datetime) -> Change:
    model = {"model": candidate.model, "settings": candidate.settings, "version": candidate.version}
    return Change.model_validate({"when": when, "who": who, "why": why, "action": action, **model})
