"""The operator's events, in events.json. One that is removed stays, marked, for the days it acted on."""

import datetime as dt
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from gridmargin.home.store.files import read_model, write_json
from gridmargin.home.store.zone import Store

FORMAT_VERSION = 1


class Act(BaseModel):
    """Who did something and when, and the first issue day that it acts on; None for all days."""

    who: str
    when: AwareDatetime
    from_day: dt.date | None


class StoredEvent(BaseModel):
    id: int
    kind: Literal["shutdown", "holiday", "change", "exclude"]
    start: AwareDatetime
    end: AwareDatetime | None
    megawatts: float | None
    note: str
    added: Act
    removed: Act | None = None

    def acts_on(self, day: dt.date) -> bool:
        added, removed = (
            act is not None and (act.from_day or day) <= day for act in (self.added, self.removed)
        )
        return added and not removed


class _File(BaseModel):
    format_version: int = FORMAT_VERSION
    events: list[StoredEvent]


def read_events(store: Store) -> list[StoredEvent]:
    return read_model(path, _File).events if (path := _path(store)).exists() else []


def write_events(store: Store, events: list[StoredEvent]) -> None:
    """The caller holds the store's lock."""
    write_json(_path(store), _File(events=events).model_dump(mode="json"))


def _path(store: Store) -> Path:
    return store.folder / "events.json"
