"""The operator's events. One that is removed stays, marked, for the days it acted on."""

import datetime as dt
from typing import Literal

from pydantic import AwareDatetime, BaseModel

from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.schema import events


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


def read_events(journal: Journal) -> list[StoredEvent]:
    found: dict[int, StoredEvent] = {}
    for row in journal.rows(journal.select(events).order_by(events.c.id)):
        act = Act(who=row.who, when=row.recorded_at, from_day=row.from_day)
        if row.action == "remove":
            found[row.number].removed = act
            continue
        terms = {"kind": row.kind, "start": row.starts_at, "end": row.ends_at, "megawatts": row.megawatts}
        found[row.number] = StoredEvent(id=row.number, note=row.note, added=act, **terms)
    return list(found.values())


def record_event(journal: Journal, action: Literal["add", "remove"], event: StoredEvent, act: Act) -> None:
    terms = {"kind": event.kind, "starts_at": event.start, "ends_at": event.end, "megawatts": event.megawatts}
    row = terms | {"action": action, "number": event.id, "note": event.note, "from_day": act.from_day}
    journal.append(events, [row], act.who, act.when)
