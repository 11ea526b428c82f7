"""The incidents of all zones, and what is asked of the place that keeps them."""

import datetime as dt
import secrets
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal, Protocol

from pydantic import AwareDatetime, BaseModel, Field, field_serializer, field_validator

from monitoring.alerts.conditions import Condition

FORMAT = 1

Event = Literal["opened", "reminder", "worsened", "recovered"]


class AlertError(Exception):
    """A request that cannot be met or a book that cannot be used, said in one sentence."""


class Acceptance(BaseModel):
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
    receipts: dict[str, Acceptance] = {}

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


class Book(Protocol):
    """Where the state is kept. Its methods raise AlertError if that cannot be used."""

    folder: Path  # for alerts.log and the delivery's locks; there once a transaction has begun

    def read(self) -> State:
        """A consistent snapshot, which needs no right to write. Do not change it."""

    def transaction(self) -> AbstractContextManager[State]:
        """The state, saved if the block changes it and ends without an exception."""
