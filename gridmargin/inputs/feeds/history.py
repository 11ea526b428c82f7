"""Which periods to ask a service for: the last days, for revisions, and whatever else the store lacks.

A first backfill, its resumption, the catch-up after an outage and a second look at quarantined days
are therefore one and the same thing.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from forecasting.core.variables import known_at
from gridmargin.home.source_basics import Service, Settling, is_settlement
from gridmargin.home.store.notebook import Notebook
from gridmargin.home.store.series import latest, read_versions
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.feeds.client import Missing
from gridmargin.inputs.feeds.tasks import FetchResult, Task, Visit
from gridmargin.inputs.files import NoData

Rows = dict[str, pd.DataFrame]  # by series, as `read_series` gives them; an empty series is left out
Ask = Callable[[pd.Timestamp, pd.Timestamp], Rows]

DAY = pd.Timedelta(days=1)
WINDOW = 84 * DAY  # stored at a time, so an interruption loses no more


@dataclass(frozen=True)
class Feed:
    name: str
    series: tuple[str, ...]
    ask: Ask


def history_tasks(feed: Feed, source: Service, visit: Visit) -> list[Task]:
    if isinstance(source, Settling) and all(map(is_settlement, feed.series)):
        return [replace(task, settlement=True) for task in _settlement_tasks(feed, source, visit)]
    return _tasks(feed, source, visit)


def _notebook(feed: Feed, source: Service, visit: Visit) -> Notebook:
    unshaping = {*Settling.model_fields, *["imbalance_area"] * (not any(map(is_settlement, feed.series)))}
    return Notebook(visit.store, [feed.series, source.model_dump(exclude=unshaping)])


def _settlement_tasks(feed: Feed, source: Settling, visit: Visit) -> list[Task]:
    """Imbalance prices are revised for longer than `revise_days`. Those days are asked for once a day."""
    today, notebook = visit.now.floor("D"), _notebook(feed, source, visit)
    # A price that is not yet late must be among the last days.
    days = max(source.revise_days, 1 + int(source.imbalance_late_hours // 24))
    patient = source.model_copy(update={"late_hours": source.imbalance_late_hours, "revise_days": days})
    start, end = today - min(source.imbalance_revise_days, source.history_days) * DAY, today - days * DAY
    if start >= end or notebook.read().get("revisited") == str(today):
        return _tasks(feed, patient, visit)
    recent, *older = _tasks(feed, patient, visit, holes_until=start)
    remember = partial(notebook.write, {"revisited": str(today)})
    return [recent, Task(feed.name, partial(_older, feed, start, end, remember), backfill=True), *older]


def _tasks(feed: Feed, source: Service, visit: Visit, holes_until: pd.Timestamp | None = None) -> list[Task]:
    today = visit.now.floor("D")
    oldest, recent = (today - days * DAY for days in (source.history_days, source.revise_days))
    notebook = _notebook(feed, source, visit)
    tasks = [Task(feed.name, partial(_recent, feed, source, visit, max(oldest, recent)))]
    notes = notebook.read()
    for window, start, end in _holes(feed, visit, oldest, holes_until or recent):
        if note := _next_note(notes.get(window), start, end, visit.now):
            remember = partial(notebook.write, {window: note})
            tasks.append(Task(feed.name, partial(_older, feed, start, end, remember), backfill=True))
    return tasks


def tasks_by_series(
    names: Sequence[str], asking: Callable[[str], Ask], source: Service, visit: Visit
) -> list[Task]:
    """For a service that is asked for one series at a time. Each is a feed, and fails alone."""
    feeds = (Feed(f"{visit.name} {name}", (name,), asking(name)) for name in names)
    return [task for feed in feeds for task in history_tasks(feed, source, visit)]


def in_periods(ask: Ask, longest: pd.Timedelta) -> Ask:
    """For a service that limits a request's period."""

    def whole(start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        starts = pd.date_range(start, end, freq=longest, inclusive="left")
        return within(join(ask(first, min(first + longest, end)) for first in starts), start, end)

    return whole


def from_files(names: Callable[[pd.Timestamp, pd.Timestamp], list[str]], read: Callable[[str], Rows]) -> Ask:
    """For a publisher of daily or monthly files. One that is not there is a gap."""
    read = lru_cache(8)(read)  # neighbouring periods share a file

    def whole(start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        parts = []
        for name in names(start, end):
            with suppress(Missing):
                parts.append(read(name))
        return within(join(parts), start, end)

    return whole


def within(rows: Rows, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
    parts = {name: table[table["time"].between(start, end, "left")] for name, table in rows.items()}
    return {name: table for name, table in parts.items() if len(table)}


def join(parts: Iterable[Rows]) -> Rows:
    """Where replies overlap, the first stands. Conflicts within one reply are left to the data checks."""
    joined: Rows = {}
    for part in parts:
        for name, rows in part.items():
            if rows.empty:
                continue
            if name in joined:
                rows = pd.concat([joined[name], rows[~rows["time"].isin(joined[name]["time"])]])
            joined[name] = rows.sort_values("time", kind="stable", ignore_index=True)
    return joined


def _holes(
    feed: Feed, visit: Visit, oldest: pd.Timestamp, end: pd.Timestamp
) -> Iterator[tuple[str, pd.Timestamp, pd.Timestamp]]:
    """For each window with missing steps, newest first: its name, and the UTC days that span them."""
    clock = visit.store.zone.clock
    steps = clock.steps(clock.local_day(min(oldest, end)), clock.local_day(end)).times
    steps = steps[(steps >= oldest) & (steps < end)]
    missing = steps[:0]
    for name in feed.series:
        stored = latest(read_versions(visit.store, name))["value"].dropna()
        missing = missing.union(steps.difference(stored.index))
    for window, times in reversed(list(missing.to_series().groupby(missing.floor(WINDOW)))):
        yield f"{window:%Y-%m-%d}", times.min().floor("D"), (times.max() + clock.step).ceil("D")


def _next_note(
    note: dict[str, Any] | None, start: pd.Timestamp, end: pd.Timestamp, now: pd.Timestamp
) -> dict[str, Any] | None:
    """None if the hole is not yet due. One that the service cannot fill waits 1, 2, 4... days."""
    days = 1
    if note and pd.Timestamp(note["start"]) <= start and end <= pd.Timestamp(note["end"]):
        if now < pd.Timestamp(note["asked_at"]) + note["wait_days"] * DAY:
            return None
        days = 2 * note["wait_days"]
    return {"start": start, "end": end, "asked_at": now, "wait_days": days}


def _recent(feed: Feed, source: Service, visit: Visit, start: pd.Timestamp) -> FetchResult:
    now, variable_of = visit.now, visit.store.zone.variable
    end = (
        now.floor("D") + 3 * DAY
        if any(variable_of(name).known_ahead for name in feed.series)
        else now.ceil("h")
    )
    allowed = pd.Timedelta(hours=source.late_hours)

    def ask() -> Rows:
        if not (rows := _covering(feed.ask, start, end, now - allowed)):
            raise NoData(f"{feed.name} has no data since {start:%Y-%m-%d}.")
        return rows

    rows = visit.client.persist(ask, NoData)
    late = None
    for name in reversed(feed.series):
        data_end = _data_end(rows[name]) if name in rows else start
        if name not in rows:
            late = f"{feed.name} has no {name} since {start:%Y-%m-%d}."
        elif (
            known_at(variable_of(name), pd.DatetimeIndex([data_end]), visit.store.zone.clock)[0]
            < now - allowed
        ):
            late = f"{feed.name} is late: its {name} ends at {data_end:%Y-%m-%d %H:%M} UTC."
    # What was measured while we waited for the reply is left to the next fetch.
    rows = {name: t if variable_of(name).known_ahead else t[t["time"] <= now] for name, t in rows.items()}
    return FetchResult(_batches(feed, rows), late)


def _older(feed: Feed, start: pd.Timestamp, end: pd.Timestamp, remember: Callable[[], None]) -> FetchResult:
    return FetchResult(_batches(feed, _covering(feed.ask, start, end, end)), once_stored=remember)


def _covering(ask: Ask, start: pd.Timestamp, end: pd.Timestamp, expected: pd.Timestamp) -> Rows:
    """A reply may be short at either end without saying so. Ask for the rest as long as that brings any."""
    rows, asked = ask(start, end), {(start, end)}
    while rows:
        first = max(table["time"].min() for table in rows.values())
        data_end = min(map(_data_end, rows.values()))
        rest = [(data_end.floor("h"), end)] * (data_end < expected) + [(start, first.ceil("h"))] * (
            first > start
        )
        rest = [(max(a, start), min(b, end)) for a, b in rest]
        if not (rest := [span for span in rest if span not in asked]):
            break
        asked.update(rest)
        rows = join([rows, *(ask(*span) for span in rest)])
    return rows


def _data_end(rows: pd.DataFrame) -> pd.Timestamp:
    return (rows["time"] + pd.to_timedelta(rows["minutes"], unit="min")).max()


def _batches(feed: Feed, rows: Rows) -> list[Batch]:
    return [Batch("series", name, rows[name], feed.name) for name in feed.series if name in rows]
