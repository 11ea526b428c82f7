"""Enters and removes the operator's events, and scores them."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError, NotFound
from forecasting.core.timeline import END_OF_TIME, microseconds
from forecasting.core.variables import LOAD
from forecasting.pipeline.events import COMPARED, DECILES, WITHOUT
from gridmargin.home.journal.events import Act, StoredEvent, read_events, record_event
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.store.ledger import published
from gridmargin.home.store.series import latest, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.load import as_event
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import power
from validation.scores import pinball

COLUMNS = ["id", "kind", "start", "end", "megawatts", "note", "who", "when", "removed_by", "removed_at"]
SCORES = ["scored_steps", "pinball_with", "pinball_without"]
# Times the zone's highest load. A judgement: kW taken for MW would wipe the load out, or give an absurd one.
LARGEST_EVENT = 10


def add_event(store: Store, terms: dict[str, Any], who: str, now: pd.Timestamp) -> StoredEvent:
    """`terms` are its kind, start, end, megawatts and note. The same event is never entered twice."""
    with store.lock(), store.journal.transaction():
        events = read_events(store.journal)
        event = StoredEvent(id=len(events) + 1, added=_act(store, who, now), **terms)
        _check(event, store)
        for other in events:
            if not other.removed and _identity(other) == _identity(event):
                return other
        record_event(store.journal, "add", event, event.added)
    return event


def remove_event(store: Store, number: int, who: str, now: pd.Timestamp) -> StoredEvent:
    with store.lock(), store.journal.transaction():
        events = read_events(store.journal)
        if (event := next((each for each in events if each.id == number), None)) is None:
            raise NotFound(
                f"The zone {store.zone.name!r} has no event {number}: see `gridmargin events list`."
            )
        if event.removed:
            return event
        event.removed = _act(store, who, now)
        record_event(store.journal, "remove", event, event.removed)
    return event


def event_table(store: Store, events: list[StoredEvent]) -> pd.DataFrame:
    """With the day-ahead pinball loss over the deciles, in MW, as published and as it was without events."""
    days = published_days(store.journal)
    outcomes = ZoneDay(store, days[-1]).timeline.outcomes(LOAD, END_OF_TIME) if days and events else None
    rows = []
    for stored in events:
        losses, event = [], as_event(stored, store.zone.clock)
        last = store.zone.clock.local_day(max(event.start, event.since) + COMPARED)
        for day in (day for day in days if day <= last and stored.acts_on(day)):
            if outcomes and (entry := published(store, LOAD, day)) and WITHOUT in entry.forecast.notes:
                made, targets = entry.forecast, entry.forecast.targets
                observed = outcomes(microseconds(targets.steps.times))
                steps = event.scored_steps(targets.issue_time, targets.steps.times)
                steps &= (targets.lead == 1) & ~np.isnan(observed)
                both = made.published.quantile(DECILES), made.notes[WITHOUT]
                losses += list(
                    zip(*(pinball(observed, each, DECILES).mean(axis=1)[steps] for each in both), strict=True)
                )
        removal = [stored.removed.who, stored.removed.when] if stored.removed else [None, pd.NaT]
        terms = [getattr(stored, name) for name in COLUMNS[:6]]
        means = np.mean(losses, axis=0) if losses else [np.nan] * 2
        rows.append([*terms, stored.added.who, stored.added.when, *removal, len(losses), *means])
    table = pd.DataFrame(rows, columns=COLUMNS + SCORES)
    times = {name: pd.to_datetime(table[name], utc=True) for name in ("start", "end", "when", "removed_at")}
    return table.assign(**times).astype({"megawatts": float})


def _identity(event: StoredEvent) -> tuple[object, ...]:
    """Neither the case nor the spacing of a note tells two events apart."""
    note = unicodedata.normalize("NFKC", event.note).casefold().split()
    return event.kind, event.start, event.end, event.megawatts, note


def _act(store: Store, who: str, now: pd.Timestamp) -> Act:
    """It acts from the newest published day, which is issued again, so that a replay of that day agrees."""
    return Act(who=who, when=now, from_day=max(published_days(store.journal), default=None))


def _check(event: StoredEvent, store: Store) -> None:
    if store.zone.load_from == "ensemble" or store.zone.sum_of:
        whose = (
            "Enter it in the zone that it concerns."
            if store.zone.sum_of
            else "Its load comes from an ensemble."
        )
        raise InputError(f"The zone {store.zone.name!r} takes no events. {whose}")
    if event.end is None and event.kind != "change":
        raise InputError("This event needs --to: only a change may last for good.")
    if event.end is not None and event.end <= event.start:
        raise InputError("--to must not be before --from.")
    if event.kind == "change" and not event.megawatts:
        raise InputError("A change needs --mw: how much load it adds, or with a minus sign takes away.")
    if event.kind in ("holiday", "exclude") and event.megawatts is not None:
        raise InputError("--mw is for a change or a shutdown.")
    highest = latest(read_versions(store, LOAD))["value"].abs().max()
    if abs(event.megawatts or 0) > LARGEST_EVENT * highest > 0:
        raise InputError(
            f"--mw is over {LARGEST_EVENT} times the zone's highest load, {power(highest)}: give it in MW."
        )
