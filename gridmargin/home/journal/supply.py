"""The zone's supply schedules. Each one replaces the one before, from the time at which it is known."""

import datetime as dt
from typing import Any

import pandas as pd

from gridmargin.home.journal.database import Journal, Query
from gridmargin.home.journal.schema import schedules

_TIME = "datetime64[us, UTC]"
_BLOCK = {"start": _TIME, "end": _TIME, "name": "str"} | dict.fromkeys(
    ("megawatts", "outage_rate", "price"), "float64"
)


def read_schedule(journal: Journal, at: dt.datetime) -> pd.DataFrame | None:
    """The blocks of the schedule in force at `at`."""
    if (row := journal.first(_in_force(journal, at, schedules.c.blocks))) is None:
        return None
    times = {name: pd.to_datetime(row.blocks[name], utc=True, format="ISO8601") for name in ("start", "end")}
    return pd.DataFrame(row.blocks | times).astype(_BLOCK)


def schedule_in_force(journal: Journal, at: dt.datetime) -> int | None:
    """The id of its row."""
    return None if (row := journal.first(_in_force(journal, at, schedules.c.id))) is None else row.id


def schedule_times(journal: Journal) -> list[dt.datetime]:
    """When each schedule became known, in order."""
    return sorted(known_at for (known_at,) in journal.rows(journal.select(schedules, schedules.c.known_at)))


def add_schedule(
    journal: Journal,
    blocks: pd.DataFrame,
    known_at: dt.datetime,
    source: str,
    who: str | None,
    now: dt.datetime,
) -> bool:
    """False if it is the schedule already in force."""
    blocks = blocks[list(_BLOCK)].reset_index(drop=True).astype(_BLOCK)
    with journal.transaction():
        if (current := read_schedule(journal, known_at)) is not None and current.equals(blocks):
            return False
        columns = {name: [_as_json(value) for value in blocks[name].tolist()] for name in _BLOCK}
        journal.append(schedules, [{"known_at": known_at, "source": source, "blocks": columns}], who, now)
    return True


def _in_force(journal: Journal, at: dt.datetime, column: Any) -> Query:
    return journal.select(schedules, column).where(schedules.c.known_at <= at).order_by(schedules.c.id.desc())


def _as_json(value: Any) -> Any:
    return None if pd.isna(value) else value.isoformat() if isinstance(value, pd.Timestamp) else value
