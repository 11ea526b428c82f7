"""An event's terms as a caller gives them."""

import datetime as dt
import math
from typing import Any, get_args

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.pipeline.events import EventKind
from gridmargin.api.arguments import as_day, as_local_instant
from gridmargin.home.config import Zone

When = dt.date | dt.datetime | str
LONGEST_NOTE = 500


def event_terms(
    zone: Zone, kind: str, start: When, end: When | None, megawatts: float | None, note: str
) -> dict[str, Any]:
    if kind not in get_args(EventKind):
        raise InputError(f"Unknown kind of event {kind!r}: choose from {', '.join(get_args(EventKind))}.")
    if megawatts is not None and not math.isfinite(megawatts):
        raise InputError("--mw must be a number.")
    if len(note) > LONGEST_NOTE or not note.isprintable():
        raise InputError(f"--note must be one line of at most {LONGEST_NOTE} characters.")
    if kind == "holiday" and not (_is_day(start) and _is_day(end or start)):
        raise InputError("A holiday lasts whole days: write --from and --to like 2026-01-31.")
    if end is None and kind != "change" and _is_day(start):
        end = start
    last = None if end is None else _edge(end, zone, "--to", days_on=1)
    return {
        "kind": kind,
        "start": _edge(start, zone, "--from"),
        "end": last,
        "megawatts": megawatts,
        "note": note,
    }


def _is_day(when: When) -> bool:
    return (
        len(when.strip()) <= len("2026-01-31") if isinstance(when, str) else not isinstance(when, dt.datetime)
    )


def _edge(when: When, zone: Zone, flag: str, days_on: int = 0) -> pd.Timestamp:
    """A day is included whole."""
    if _is_day(when):
        return zone.clock.instant(as_day(when, flag) + dt.timedelta(days=days_on))
    return as_local_instant(when, zone, flag)
