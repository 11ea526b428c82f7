"""The smallest fetch that shows whether a source works. It goes the real way, and keeps nothing."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from gridmargin.home.config import Zone
from gridmargin.home.source_basics import Remote, Service, Settling, is_settlement
from gridmargin.home.source_settings import Folder, OpenMeteo, Source, in_use
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch, check_currency
from gridmargin.inputs.feeds.client import Unavailable
from gridmargin.inputs.feeds.connectors import CONNECTORS, explained, visits
from gridmargin.inputs.feeds.tasks import Visit

Answer = tuple[bool, str]  # whether the feed works, and what it gave or why not


def probe(home: Path, zone: Zone, source: Source, now: pd.Timestamp, seconds: float) -> list[Answer]:
    """An answer for each feed of the source; none if it has nothing to ask for."""
    alone = zone.model_copy(update={"sources": (_small(in_use(source), home, seconds),)})
    with tempfile.TemporaryDirectory() as scratch:
        ((source, visit),) = visits(Store(Path(scratch), alone), now)
        with closing(visit.client):
            return list(_answers(source, visit))


def _small(source: Source, home: Path, seconds: float) -> Source:
    changes: dict[str, Any] = {}
    if isinstance(source, Remote):
        changes |= {"attempts": 1, "timeout_seconds": seconds, "requests_per_minute": 600}
    if isinstance(source, Service):
        days = 1 + int(source.late_hours // 24)  # so that a value that is not late is among them
        changes |= {"history_days": max(days, 3), "revise_days": days}
    if isinstance(source, Settling) and any(map(is_settlement, getattr(source, "series", ()))):
        changes["history_days"] = max(changes["history_days"], 1 + int(source.imbalance_late_hours // 24))
    if isinstance(source, OpenMeteo):
        changes["places"] = dict([next(iter(source.places.items()))])
    if isinstance(source, Folder):
        changes["path"] = str(home.absolute() / Path(source.path).expanduser())
    return source.model_copy(update=changes)


def _answers(source: Source, visit: Visit) -> Iterator[Answer]:
    try:
        planned = CONNECTORS[source.kind](source, visit)
    except Exception as error:
        yield False, f"{visit.name}: {explained(error, visit.name, visit.client)}"
        return
    # One task of each feed: of a folder its newest file, and of a service its newest days.
    tasks = {task.feed: task for task in sorted(planned, key=lambda task: not task.backfill)}
    for feed, task in tasks.items():
        try:
            delivery = task.get()
            for batch in delivery.batches:
                check_currency(batch, visit.store.zone)
        except Exception as error:  # whatever a reply provokes is that feed's failure alone
            yield False, explained(error, feed, visit.client)
            if isinstance(error, Unavailable) and not isinstance(source, OpenMeteo):  # which has three hosts
                return
        else:
            given = ", ".join(map(_summary, delivery.batches)) or "it answers, with nothing new"
            fault = f"{feed} are empty." if task.backfill and not delivery.batches else delivery.late
            fault = fault or delivery.unsettled
            yield not fault, fault or f"{feed}: {given}."


def _summary(batch: Batch) -> str:
    table = batch.table
    if batch.kind == "ensemble":
        members = table.filter(regex=r"^m\d+$").shape[1]
        return batch.name + f" ({members} members)" * (members > 1)
    if batch.kind == "supply" or (values := table.dropna(subset="value")).empty:
        return f"{batch.name} ({len(table)} rows)"
    return f"{batch.name} {values['value'].iloc[-1]:,.6g} at {values['time'].iloc[-1]:%Y-%m-%d %H:%M} UTC"
