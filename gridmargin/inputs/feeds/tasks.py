"""What connectors and the fetch job agree on. A connector plans tasks; the job runs them and stores."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.feeds.client import Client


@dataclass(frozen=True)
class Visit:
    """One source during one fetch."""

    name: str
    store: Store
    client: Client
    now: pd.Timestamp  # when the fetch began
    began: float = field(default_factory=time.monotonic)

    def moment(self) -> pd.Timestamp:
        """The time by now, in whole minutes since the start: waits for a rate limit can be long."""
        return self.now + pd.Timedelta(minutes=(time.monotonic() - self.began) // 60)


@dataclass(frozen=True)
class FetchResult:
    batches: Sequence[Batch] = ()
    late: str | None = None  # a sentence on what should have been there by now
    once_stored: Callable[[], None] | None = None
    deferred: str | None = None  # a sentence on what is left for a later fetch, which is no fault
    unsettled: str | None = None  # why a file's imbalance prices were refused, while its other series passed


@dataclass(frozen=True)
class Task:
    feed: str  # tasks of one feed share an incident, and are given up together
    get: Callable[[], FetchResult]
    backfill: bool = False  # waits until the source's other tasks are done
    settlement: bool = False  # it brings imbalance prices alone, so no forecast waits for it
