"""Who made which model the champion, when and why. Kept in the home, so it holds while MLflow is down."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field

from gridmargin.home import paths
from gridmargin.home.store.files import read_model, write_json
from gridmargin.home.store.zone import Store

FORMAT_VERSION = 1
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
    format_version: int = FORMAT_VERSION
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
        reigns: list[Change] = []
        for change in self.changes:
            reigns = reigns[:-1] if change.action == "rolled back" else [*reigns, change]
        return reigns[-2] if len(reigns) > 1 else None

    def deposed(self) -> set[str]:
        """The models that a person has taken out of service."""
        pairs = zip(self.changes, self.changes[1:], strict=False)
        return {old.identity for old, new in pairs if new.who != REVIEWER}


def read_history(store: Store) -> History | None:
    path = paths.champion_path(store.home, store.zone)
    return read_model(path, History) if path.exists() else None


def write_history(store: Store, history: History) -> None:
    write_json(paths.champion_path(store.home, store.zone), history.model_dump(mode="json"))
