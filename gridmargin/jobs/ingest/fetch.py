"""The fetch job: every configured source into the store. A source that fails alerts, and stops no other."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.replies import Reply, keep_replies
from gridmargin.home.source_settings import Source, only_settles
from gridmargin.home.store.zone import Store
from gridmargin.inputs.feeds.client import Deferred, Unavailable
from gridmargin.inputs.feeds.connectors import CONNECTORS, explained, visits
from gridmargin.inputs.feeds.tasks import FetchResult, Task, Visit
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.ingest.batches import account_for
from gridmargin.jobs.ingest.demo_feed import feed_demo, is_demo
from gridmargin.jobs.ingest.intake import Receipt, take_in
from monitoring.alerts import AlertError, Condition, open_incidents

log = logging.getLogger(__name__)

Progress = Callable[[Sequence[Any], str], Iterable[Any]]

SUBJECT = "source "  # begins the subject of a feed's incident
SETTLEMENT_SUBJECT = "imbalance source "  # and this that of an incident which no forecast waits for
_UNSETTLED = "The forecast is not held up. The cost of imbalances cannot be told until these prices arrive."


@dataclass(frozen=True)
class _Outcome:
    task: Task
    delivery: FetchResult = field(default_factory=FetchResult)
    replies: Sequence[Reply] = ()
    failure: str | None = None


def fetch(
    home: Path,
    zone: Zone,
    now: pd.Timestamp,
    progress: Progress | None = None,
    *,
    backfill_seconds: float = math.inf,
    settlement: bool = True,
) -> list[Receipt]:
    """One receipt for each series or ensemble, and one with a `problem` for each failed or late feed.

    No part of a backfill is begun after `backfill_seconds`; the next fetch goes on with it. Without
    `settlement`, the feeds of imbalance prices are not asked, and their incidents stay as they are.
    """
    if is_demo(home, zone):
        feed_demo(home, zone, now)
        return []
    if not zone.sources:
        return []
    store, started = Store(home, zone), time.monotonic()
    arrivals: dict[tuple[str, str], list[Receipt]] = {}
    problems: dict[tuple[str, bool], str] = {}  # by feed, and whether only imbalance prices are concerned
    deferred: dict[str, str] = {}
    with ExitStack() as running:
        for outcome in _outcomes(store, now, progress, running, backfill_seconds, settlement):
            # A wait for a rate limit can last minutes, and a revision is not known before it arrives.
            received_at = now + pd.Timedelta(minutes=(time.monotonic() - started) // 60)
            receipts, problem = _store(store, outcome, received_at)
            for receipt in receipts:
                found = arrivals.setdefault((outcome.task.feed, receipt.subject), [])
                if outcome.task.backfill:  # its checks say nothing of today: an old period is never fresh
                    found.insert(0, replace(receipt, warnings=[], checks={}, expectations={}))
                else:
                    found.append(receipt)
            if problem:
                problems.setdefault((outcome.task.feed, outcome.task.settlement), problem)
            if outcome.delivery.unsettled:
                problems.setdefault((outcome.task.feed, True), outcome.delivery.unsettled)
            if outcome.delivery.deferred:
                deferred.setdefault(outcome.task.feed, outcome.delivery.deferred)
    for sentence in deferred.values():
        log.warning("%s: %s", zone.name, sentence)
    receipts = [_total(parts) for _, parts in sorted(arrivals.items())]
    account_for(store, receipts, now)
    troubles = [
        Receipt(feed, feed, 0, problem=problem, settlement=settles)
        for (feed, settles), problem in sorted(problems.items())
    ]
    _alert(store, troubles, now, (SUBJECT, SETTLEMENT_SUBJECT) if settlement else (SUBJECT,))
    return receipts + troubles


def _outcomes(
    store: Store,
    now: pd.Timestamp,
    progress: Progress | None,
    running: ExitStack,
    backfill_seconds: float,
    settlement: bool,
) -> Iterator[_Outcome]:
    """Each source is asked in a thread of its own, one request at a time. Only the caller's thread stores."""
    finished: SimpleQueue[Future[_Outcome]] = SimpleQueue()
    planned: list[Task] = []
    for source, visit in visits(store, now):
        tasks = [replace(t, settlement=True) if only_settles(source) else t for t in _plan(source, visit)]
        tasks = [task for task in tasks if settlement or not task.settlement]
        worker, given_up = ThreadPoolExecutor(1), set[str]()
        running.callback(visit.client.close)
        running.callback(worker.shutdown, wait=False, cancel_futures=True)
        for task in sorted(tasks, key=lambda task: (task.settlement, task.backfill)):
            worker.submit(_work, task, visit, given_up, backfill_seconds).add_done_callback(finished.put)
        planned += tasks
    is_long = len(planned) > 12 or any(task.backfill for task in planned)
    for _ in progress(planned, f"Fetch {store.zone.name}") if progress and is_long else planned:
        yield finished.get().result()


def _plan(source: Source, visit: Visit) -> list[Task]:
    with visit.store.lock():
        try:
            return CONNECTORS[source.kind](source, visit)
        except (InputError, OSError) as error:
            failure = InputError(f"{visit.name}: {error}")

    def fail() -> FetchResult:
        raise failure

    return [Task(visit.name, fail)]


def _work(task: Task, visit: Visit, given_up: set[str], backfill_seconds: float) -> _Outcome:
    if task.feed in given_up:
        return _Outcome(task)
    if task.backfill and time.monotonic() - visit.began >= backfill_seconds:
        return _Outcome(task, FetchResult(deferred=f"{task.feed}: the rest is left for the next fetch."))
    client = visit.client
    try:
        return _Outcome(task, task.get(), client.take_replies())
    except Deferred as error:
        return _Outcome(task, FetchResult(deferred=str(error)), client.take_replies())
    except Exception as error:  # whatever a reply provokes is that feed's failure alone
        if isinstance(error, Unavailable):
            given_up.add(task.feed)
        return _Outcome(task, replies=client.take_replies(), failure=explained(error, task.feed, client))


def _store(store: Store, outcome: _Outcome, now: pd.Timestamp) -> tuple[list[Receipt], str | None]:
    delivery, failure, receipts = outcome.delivery, outcome.failure, list[Receipt]()
    with store.lock():
        try:
            receipts.extend(take_in(store, batch, now, polled=True) for batch in delivery.batches)
        except InputError as error:
            failure = f"{outcome.task.feed}: {error}"
        if failure or any(receipt.new or receipt.revised or receipt.recent_fault for receipt in receipts):
            keep_replies(store, outcome.task.feed, outcome.replies, now)
        if delivery.once_stored and not failure:
            delivery.once_stored()
    return receipts, failure or delivery.late


def _total(parts: list[Receipt]) -> Receipt:
    """Counts and faults of all, with the warnings of the last."""
    return replace(
        parts[-1],
        source=parts[-1].source + (" and others" if len({part.source for part in parts}) > 1 else ""),
        new=sum(part.new for part in parts),
        revised=sum(part.revised for part in parts),
        quarantined=sum(part.quarantined for part in parts),
        recent_fault=any(part.recent_fault for part in parts),
        faults=[fault for part in reversed(parts) for fault in part.faults][:10],
    )


def _alert(store: Store, troubles: list[Receipt], now: pd.Timestamp, asked: tuple[str, ...]) -> None:
    """A feed without a problem has recovered, or has been taken out of the configuration.

    `asked` are the beginnings of the subjects whose feeds this fetch has tried.
    """
    conditions = [
        Condition("data", SETTLEMENT_SUBJECT + each.subject, str(each.problem), impact=_UNSETTLED)
        if each.settlement
        else Condition("data", SUBJECT + each.subject, str(each.problem))
        for each in troubles
    ]
    subjects = [condition.subject for condition in conditions]
    with suppress(OSError, AlertError):  # `announce` reports these
        standing = (
            incident.condition for incident in open_incidents(IncidentBook(store.home), store.zone.name)
        )
        subjects += [c.subject for c in standing if c.kind == "data" and c.subject.startswith(asked)]
    announce(store.home, store.zone, conditions, ["data"], now, subjects)
