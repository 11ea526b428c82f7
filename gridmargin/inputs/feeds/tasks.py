"""What connectors and the fetch job agree on. A connector plans tasks; the job runs them and stores."""

import hashlib
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from forecasting.core.errors import DamagedFile
from gridmargin.home import paths
from gridmargin.home.store.files import read_json, write_json
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.feeds.client import Client

FORMAT_VERSION = 1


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
class Delivery:
    batches: Sequence[Batch] = ()
    late: str | None = None  # a sentence on what should have been there by now
    once_stored: Callable[[], None] | None = None
    deferred: str | None = None  # a sentence on what is left for a later fetch, which is no fault


@dataclass(frozen=True)
class Task:
    feed: str  # tasks of one feed share an incident, and are given up together
    get: Callable[[], Delivery]
    backfill: bool = False  # waits until the source's other tasks are done


class Notebook:
    """What a feed remembers from one fetch to the next. Without it, the feed only asks for more."""

    def __init__(self, store: Store, identity: Any) -> None:
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode()).hexdigest()
        self._path = paths.feed_notes_path(store.home, store.zone, digest[:16])

    def read(self) -> dict[str, Any]:
        try:
            content = read_json(self._path)
        except (FileNotFoundError, DamagedFile):
            return {}
        is_ours = isinstance(content, dict) and content.get("format_version") == FORMAT_VERSION
        return content.get("notes", {}) if is_ours else {}

    def write(self, notes: dict[str, Any]) -> None:
        """Add to the notes. The caller holds the store's lock."""
        write_json(self._path, {"format_version": FORMAT_VERSION, "notes": self.read() | notes})
