"""Who made which model the champion, when and why. Kept in the journal, so it holds while MLflow is down."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field

from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.schema import promotions

REVIEWER = "the weekly review"  # who makes an automatic promotion

Action = Literal["configured", "promoted", "alias moved", "rolled back"]


def identity(model: str, settings: Mapping[str, Any]) -> str:
    """A kind with its settings, as people read it. Two models are the same if this is."""
    listed = ", ".join(f"{name}={json.dumps(settings[name], default=str)}" for name in sorted(settings))
    return f"{model} ({listed})" if listed else model


class Change(BaseModel):
    when: dt.datetime
    who: str
    why: str
    action: Action
    model: str
    settings: dict[str, Any]
    version: str | None = None  # None until it is registered

    @property
    def identity(self) -> str:
        return identity(self.model, self.settings)


class History(BaseModel):
    configured: str  # the identity that the configuration last named
    changes: list[Change] = Field(min_length=1)
    alias_owed: bool = True  # MLflow has not heard of the last change, so its alias is out of date

    @property
    def current(self) -> Change:
        return self.changes[-1]

    def add(self, change: Change) -> None:
        self.changes.append(change)
        self.alias_owed = change.action != "alias moved"

    def predecessor(self) -> Change | None:
        """Where a rollback leads. A second one goes further back; it does not undo the first."""
        champions: list[Change] = []
        for change in self.changes:
            champions = champions[:-1] if change.action == "rolled back" else [*champions, change]
        return champions[-2] if len(champions) > 1 else None

    def deposed(self) -> set[str]:
        """The models that a person has taken out of service."""
        pairs = zip(self.changes, self.changes[1:], strict=False)
        return {old.identity for old, new in pairs if new.who != REVIEWER}


def read_history(journal: Journal) -> History | None:
    if not (rows := journal.rows(journal.select(promotions).order_by(promotions.c.id))):
        return None
    last_rows = {row.number: row for row in rows}.values()
    changes = [Change.model_validate({**row._mapping, "when": row.decided_at}) for row in last_rows]
    return History(configured=rows[-1].configured, changes=changes, alias_owed=rows[-1].alias_owed)


def record_history(journal: Journal, history: History, now: dt.datetime) -> None:
    """Add a row for each change that is new or has got its version, or else for a new state of the last.

    The caller has read the history in the same transaction.
    """
    if history == (stored := read_history(journal)):
        return
    known = dict(enumerate(stored.changes)) if stored else {}
    state = {"configured": history.configured, "alias_owed": history.alias_owed}
    rows = [
        change.model_dump(mode="json", exclude={"when"})
        | state
        | {"number": index + 1, "decided_at": change.when}
        for index, change in enumerate(history.changes)
        if change != known.get(index) or change is history.current
    ]
    journal.append(promotions, rows, None, now)
