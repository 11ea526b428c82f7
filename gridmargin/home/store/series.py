"""Observed series with their revisions, and the values that failed their checks."""

import datetime as dt
from collections.abc import Iterable
from urllib.parse import unquote

import pandas as pd

from forecasting.core.timeline import Timeline
from forecasting.core.variables import LOAD, known_at
from gridmargin.home.config import Zone, slug
from gridmargin.home.journal.decisions import read_decisions
from gridmargin.home.store.log import TIME, append_log, read_columns
from gridmargin.home.store.zone import Store

_VERSION = {"time": TIME, "value": "float64", "known_at": TIME, "received_at": TIME}
_VERSION |= {"doubtful": "float64", "reason": "str", "decision": "str", "decided_by": "str"}
_QUARANTINED = {"time": TIME, "value": "float64", "reason": "str", "source": "str", "row": "int64"}
TICK = pd.Timedelta(microseconds=1)


def series_names(store: Store) -> list[str]:
    return sorted(map(unquote, store.names("series")))


def quarantined_names(store: Store) -> list[str]:
    """The series and ensembles of which something has failed a check."""
    return sorted(map(unquote, store.names("quarantine")))


def read_versions(store: Store, series: str) -> pd.DataFrame:
    """time, value, known_at, received_at, oldest knowledge first. NaN withdraws an earlier value.

    A value that is kept out stands in `doubtful`, with its `reason`. A `decision` on it is a version too.
    """
    rows = read_columns(store, f"series/{slug(series)}", _VERSION)
    if (decided := read_decisions(store.journal, series)) is not None:
        # An older home has its decisions in the store as well.
        stored = pd.MultiIndex.from_frame(rows.loc[rows["decision"].notna(), ["time", "known_at"]])
        decided = decided[~pd.MultiIndex.from_frame(decided[["time", "known_at"]]).isin(stored)]
        rows = pd.concat([rows, decided], ignore_index=True)
    return rows.sort_values("known_at", kind="stable")


def latest(versions: pd.DataFrame) -> pd.DataFrame:
    """The newest version of each step, indexed by time."""
    return versions.drop_duplicates("time", keep="last").set_index("time").sort_index()


def read_timeline(
    store: Store,
    names: Iterable[str],
    last_day: dt.date,
    corrected: tuple[pd.Timestamp, dt.datetime] | None = None,
) -> Timeline:
    """`corrected` is an issue time, and the later time until which corrections count as known at it."""
    versions = {name: read_versions(store, name) for name in names}
    if corrected:
        at, until = corrected
        for name, rows in versions.items():
            late = rows["known_at"].between(at, until) & _was_due(store.zone, name, rows, at)
            versions[name] = rows.assign(known_at=rows["known_at"].mask(late, at))
    return Timeline(store.zone.clock, versions, last_day)


def _was_due(zone: Zone, series: str, versions: pd.DataFrame, at: pd.Timestamp) -> pd.Series:
    """Whether each version's step had a value at `at`, or should have had one."""
    due = known_at(zone.variable(series), pd.DatetimeIndex(versions["time"]), zone.clock)
    due = due + zone.load_delay * (series == LOAD)
    return versions["time"].isin(versions.loc[versions["known_at"] <= at, "time"]) | (due <= at)


def add_versions(
    store: Store, series: str, rows: pd.DataFrame, stored: pd.DataFrame, now: pd.Timestamp
) -> None:
    """A row may have a `stage`: its publisher's word for how final it is."""
    append_log(store, f"series/{slug(series)}", next_versions(rows, stored, now))


def next_versions(rows: pd.DataFrame, stored: pd.DataFrame, now: pd.Timestamp) -> pd.DataFrame:
    """The rows as versions, each known after that of its step in `stored` (see `latest`)."""
    after = pd.Series(stored["known_at"].reindex(rows["time"]).array, rows.index) + TICK
    rows = rows.assign(known_at=rows["known_at"].mask(rows["known_at"] < after, after), received_at=now)
    rows = rows.drop_duplicates(["time", "known_at"], keep="last").filter([*_VERSION, "stage"])
    return rows.astype({name: kind for name, kind in _VERSION.items() if name in rows})


def read_quarantine(store: Store, series: str) -> pd.DataFrame:
    """time, value, reason, source, row and received_at of everything that failed a check."""
    return read_columns(store, f"quarantine/{slug(series)}", _QUARANTINED | {"received_at": TIME})


def add_quarantine(store: Store, series: str, rows: pd.DataFrame, now: pd.Timestamp) -> int:
    """Returns how many of the rows were not there yet."""
    key = ["time", "value", "reason"]
    rows = rows[list(_QUARANTINED)].astype(_QUARANTINED).drop_duplicates(key)
    seen = rows.merge(read_quarantine(store, series)[key].drop_duplicates(), how="left", indicator=True)
    fresh = rows[(seen["_merge"] == "left_only").to_numpy()].assign(received_at=now)
    append_log(store, f"quarantine/{slug(series)}", fresh.astype({"received_at": TIME}))
    return len(fresh)
