"""What was decided on values in quarantine, and which corrections of data a forecast has missed."""

import datetime as dt

import pandas as pd

from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.schema import corrections, decisions

# A decision is a version of its step's value. These are the version's names for the journal's columns.
_AS_VERSION = {"valid_time": "time", "recorded_at": "received_at", "who": "decided_by"}
_COLUMNS = ["valid_time", "value", "known_at", "recorded_at", "doubtful", "reason", "decision", "who"]


def read_decisions(journal: Journal, series: str) -> pd.DataFrame | None:
    """As versions of the series, oldest first. None if there is none."""
    query = journal.select(decisions, *(decisions.c[name] for name in _COLUMNS))
    query = query.where(decisions.c.series == series).order_by(decisions.c.id)
    return journal.frame(query).rename(columns=_AS_VERSION) if journal.first(query) else None


def add_decisions(journal: Journal, series: str, versions: pd.DataFrame, now: dt.datetime) -> None:
    rows = versions.rename(columns={name: column for column, name in _AS_VERSION.items()})[_COLUMNS]
    journal.append(decisions, rows.assign(series=series).to_dict("records"), None, now)


def corrected(journal: Journal, day: dt.date) -> dict[str, int]:
    """By series or ensemble, the id of the last correction of what an issue day's forecast had used."""
    query = journal.select(corrections, corrections.c.subject, corrections.c.id).where(
        corrections.c.day == day
    )
    return {row.subject: row.id for row in journal.rows(query.order_by(corrections.c.id))}


def add_correction(journal: Journal, day: dt.date, subject: str, who: str | None, now: dt.datetime) -> None:
    journal.append(corrections, [{"day": day, "subject": subject}], who, now)
