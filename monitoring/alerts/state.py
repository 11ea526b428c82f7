"""The incidents of all zones: one JSON file, changed under a lock and replaced whole."""

import datetime as dt
import json
import logging
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Literal

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, Field, field_serializer, field_validator

from monitoring.alerts.conditions import Condition

FORMAT = 1
_FILE = "incidents.json"
_LOCK_SECONDS = 60

Event = Literal["opened", "reminder", "worsened", "recovered"]

log = logging.getLogger(__name__)


class AlertError(Exception):
    """A request or an alerts folder that cannot be used, said in one sentence."""


class Receipt(BaseModel):
    """The last thing that a channel accepted about an incident."""

    revision: int
    at: AwareDatetime
    recovered: bool


class Place(BaseModel):
    """What a zone's messages need to know of it."""

    timezone: str = "UTC"
    link: str = ""  # to its page


class Incident(BaseModel):
    id: str
    zone: str
    place: Place = Place()
    condition: Condition  # as last reported
    opened: AwareDatetime
    seen: AwareDatetime
    recovered: AwareDatetime | None = None
    acknowledged: AwareDatetime | None = None
    acknowledged_by: str | None = None

    # The latest news. A channel is owed a message until its receipt has this revision.
    event: Event = "opened"
    revision: int = 1
    announced: AwareDatetime
    announced_megawatts: float | None = None
    announced_gravity: float | None = None
    receipts: dict[str, Receipt] = {}

    @property
    def key(self) -> tuple[str, str, str]:
        return self.zone, self.condition.kind, self.condition.subject

    def to_dict(self) -> dict[str, object]:
        """The incident for JSON, without the bookkeeping of its delivery."""
        shown = {"id", "zone", "condition", "opened", "seen", "recovered", "acknowledged", "acknowledged_by"}
        fields = self.model_dump(mode="json", include=shown)
        return fields.pop("condition") | fields

    @field_serializer("condition", when_used="json")
    def _write_condition(self, condition: Condition) -> dict[str, object]:
        return vars(condition) | {"since": condition.since and condition.since.isoformat()}

    @field_validator("condition", mode="before")
    @classmethod
    def _read_condition(cls, stored: object) -> object:
        # Left to itself, pydantic reads a day as midnight, or midnight as a day.
        if isinstance(stored, dict) and isinstance(since := stored.get("since"), str):
            return stored | {"since": (dt.datetime if "T" in since else dt.date).fromisoformat(since)}
        return stored


class LogEntry(BaseModel):
    format: int = FORMAT
    at: AwareDatetime
    incident: str
    event: Event | Literal["acknowledged"]
    zone: str
    kind: str
    title: str
    body: str


class State(BaseModel):
    format: int = FORMAT
    salt: str = Field(default_factory=lambda: secrets.token_hex(8))
    last_id: int = 0
    incidents: list[Incident] = []
    unlogged: list[LogEntry] = []
    bulletins: dict[str, dict[str, dt.date]] = {}  # by channel and topic: the last day sent


def read(folder: Path) -> State:
    """A consistent snapshot, which needs neither the lock nor the right to write. Do not change it."""
    try:
        return _snapshot(folder / _FILE, _stored(folder / _FILE))
    except ValueError:
        raise AlertError(f"{folder / _FILE} is damaged; the next run sets it aside.") from None


@contextmanager
def transaction(folder: Path) -> Iterator[State]:
    """The state, saved if the block changes it and ends without an exception."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / _FILE
    with FileLock(folder / "incidents.lock", timeout=_LOCK_SECONDS):
        try:
            state = _parse(path, before := _stored(path))
        except ValueError:
            # Announcing the open incidents again is better than never announcing another.
            handle, aside = tempfile.mkstemp(prefix=f"{_FILE}.damaged-", dir=folder)
            os.close(handle)
            path.replace(aside)
            log.error("%s was damaged and is kept as %s.", path, aside)
            state, before = State(), None
        yield state
        if (after := state.model_dump_json(indent=1).encode()) != before:
            draft = path.with_suffix(".draft")
            with draft.open("wb") as file:
                file.write(after)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)


def _stored(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _parse(path: Path, text: bytes | None) -> State:
    if text is None:
        return State()
    stored = json.loads(text)
    if not isinstance(stored, dict) or "format" not in stored:
        raise ValueError("no format version")
    if stored["format"] != FORMAT:
        raise AlertError(
            f"{path} has format {stored['format']!r}, and this gridmargin reads format {FORMAT}."
        )
    return State.model_validate(stored)


_snapshot = lru_cache(maxsize=1)(_parse)  # each zone's day looks at all zones' incidents a dozen times
