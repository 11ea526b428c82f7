"""Checks one batch of arriving data and stores what passes."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD, VARIABLES, Variable, known_at
from forecasting.ensembles.combine import member_columns
from gridmargin.home.store import series as stored_series
from gridmargin.home.store.archive import WHOLE_ZONE, Archive, Run
from gridmargin.home.store.ledger import published_days
from gridmargin.home.store.series import TICK
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.screening import complete_at, fault_lines, kept_out, screen
from gridmargin.inputs.verdicts import settle, unseen
from gridmargin.jobs.supply import take_supply
from validation.data_checks.ensembles import Measured, check_runs, measure_run
from validation.data_checks.series import Profile, check_habits
from validation.data_checks.suite import Inspection

RECENT = pd.Timedelta(days=3)
_LABELS = {
    "frozen members": "members-left-out",
    "range": "members-left-out",
    "member count": "fewer-members",
    "missing members": "fewer-members",
    "horizon": "short-ensemble",
}


@dataclass(frozen=True)
class Receipt:
    subject: str  # LOAD, "temperature ensemble", "supply"
    source: str
    new: int
    revised: int = 0
    quarantined: int = 0
    recent_fault: bool = False  # something was quarantined for the first time, or in the last days
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checks: dict[str, bool] = field(default_factory=dict)
    expectations: dict[str, Any] = field(default_factory=dict)
    problem: str | None = None  # why a feed failed, or what it is late with
    notes: list[str] = field(default_factory=list)  # what the reader assumed


def take_in(store: Store, batch: Batch, now: pd.Timestamp, *, polled: bool = False) -> Receipt:
    """A batch is `polled` if a feed gave it."""
    take: dict[str, Callable[..., Receipt]] = {
        "series": partial(_take_series, polled=polled),
        "ensemble": _take_ensemble,
        "supply": _take_supply,
    }
    return replace(take[batch.kind](store, batch, now), notes=list(batch.table.attrs.get("notes", [])))


def _take_supply(store: Store, batch: Batch, now: pd.Timestamp) -> Receipt:
    new, notices = take_supply(store, batch, now)
    return Receipt("supply", batch.source, new, warnings=notices)


def _take_series(store: Store, batch: Batch, now: pd.Timestamp, polled: bool) -> Receipt:
    versions = stored_series.read_versions(store, batch.name)
    stored, clock, variable = (
        stored_series.latest(versions),
        store.zone.clock,
        store.zone.variable(batch.name),
    )
    rows = batch.table
    if "known_at" not in rows:
        rows = rows.assign(known_at=pd.Series(batch.known_at or pd.NaT, rows.index, "datetime64[us, UTC]"))
    if batch.name not in VARIABLES and _is_plan(rows, stored, now):
        variable = variable.planned()
    elif variable.role == "driver" and store.zone.has_perfect(batch.name):
        variable = replace(variable, checks=replace(variable.checks, known_ahead=True))
    if polled and not variable.known_ahead:  # the running interval is no fault: the next poll has it whole
        rows = rows[(rows["time"] > now) | (complete_at(rows, variable) <= now)]
    screened = screen(batch.name, rows, clock, variable, now)
    arrivals = _arrivals(store, batch.name, variable, screened.steps, versions, now)
    if len(arrivals):
        added = settle(stored, arrivals, variable.checks, clock)
        rejudged = ~added["time"].isin(arrivals["time"])
        added.loc[rejudged, "known_at"] = _after_published(store, added.loc[rejudged, "known_at"])
        if "stage" in arrivals:
            added["stage"] = added["time"].map(stored_series.latest(arrivals)["stage"])
        stored_series.add_versions(store, batch.name, added, stored, now)
    settled = stored_series.latest(stored_series.read_versions(store, batch.name))
    rejected, reasons = kept_out(screened, stored, settled, clock)
    first_time = stored_series.add_quarantine(store, batch.name, rejected.assign(source=batch.source), now)
    used = settled["doubtful"].reindex(arrivals["time"].unique()).isna()
    revised = int((used & stored["value"].reindex(used.index).notna()).sum())
    return Receipt(
        batch.name,
        batch.source,
        new=int(used.sum()) - revised,
        revised=revised,
        quarantined=len(rejected),
        recent_fault=bool(first_time or (rejected["time"] > now - RECENT).any()),
        faults=fault_lines(rejected, batch.source),
        **_account(screened.inspection + check_habits(batch.name, reasons, variable.checks)),
    )


def _is_plan(rows: pd.DataFrame, stored: pd.DataFrame, now: pd.Timestamp) -> bool:
    """Whether a series of the user's own looks ahead, in these rows or earlier ones."""
    return bool(
        (rows["time"] > rows["known_at"].fillna(now)).any() or (stored.index > stored["known_at"]).any()
    )


def _arrivals(
    store: Store,
    series: str,
    variable: Variable,
    steps: pd.DataFrame,
    versions: pd.DataFrame,
    now: pd.Timestamp,
) -> pd.DataFrame:
    """The steps that tell something new, each with the time at which it became known."""
    steps = unseen(steps, versions)
    by_rule = pd.Series(known_at(variable, pd.DatetimeIndex(steps["time"]), store.zone.clock), steps.index)
    if series == LOAD:  # a value that is here already is not delayed any further
        by_rule = np.maximum(by_rule, (by_rule + store.zone.load_delay).clip(upper=now))
    by_rule = _after_published(store, by_rule.clip(upper=now) if variable.known_ahead else by_rule)
    return steps.assign(
        known_at=steps["known_at"].fillna(by_rule.mask(steps["time"].isin(versions["time"]), now))
    )


def _after_published(store: Store, known: pd.Series) -> pd.Series:
    """What a published forecast went without was not known at its issue time, so its replay agrees.

    Data from before the zone went live is history, however late it is loaded.
    """
    if not (days := published_days(store)):
        return known
    live_since = store.zone.clock.issue_time(days[0] - dt.timedelta(days=2))
    return known.mask(known > live_since, known.clip(lower=store.zone.clock.issue_time(days[-1]) + TICK))


def _take_ensemble(store: Store, batch: Batch, now: pd.Timestamp) -> Receipt:
    archive, subject = Archive(store, batch.name), f"{batch.name} ensemble"
    runs, measured = _measure_runs(archive, batch.table, store.zone.variable(batch.name).checks)
    newest = {run.location: run.issue_time for run in runs}
    ages = [
        (now - r.issue_time) / pd.Timedelta(hours=1) if r.issue_time == newest[r.location] else np.nan
        for r in runs
    ]
    inspection = check_runs(subject, measured, ages)
    reasons = inspection.faults(len(runs))
    released = [max(filter(pd.notna, (run.issue_time, batch.released_at, run.known_at))) for run in runs]
    known = _after_published(store, pd.Series(released))
    new, revised, faults, rejected = 0, 0, [], []
    for number, (run, measure) in enumerate(zip(runs, measured, strict=True)):
        refused = pd.notna(reason := reasons[number])
        left_out = dict.fromkeys(run.members, reason) if refused else measure.left_out
        where = f"{batch.source}, {run.location} run of {run.issue_time:%Y-%m-%d %H:%M} UTC"
        faults += [f"{where}: {reason}"] if refused else [f"{where}, {m}: {r}" for m, r in left_out.items()]
        for member, why in left_out.items():
            values = run.members[member].rename("value").rename_axis("time").reset_index()
            rejected.append(values.assign(reason=f"{why} ({member})", source=where, row=0))
        stated = pd.notna(run.known_at)
        held = archive.newest(run.location, run.issue_time, known[number] if stated else END_OF_TIME)
        again = held is not None and held.issue_time == run.issue_time
        if refused or (held and again and held.members.equals(measure.usable)):
            continue
        failed = [finding.check for finding in inspection.findings if number in finding.rows]
        labels = tuple(dict.fromkeys(_LABELS[check] for check in failed if check in _LABELS))
        arrived = known[number] if stated else batch.known_at or (now if again else known[number])
        archive.add(Run(run.location, run.issue_time, arrived, measure.usable, labels))
        new, revised = new + (not again), revised + again
    fresh = bool(rejected) and stored_series.add_quarantine(store, subject, pd.concat(rejected), now) > 0
    return Receipt(
        subject, batch.source, new, revised, len(faults), fresh, faults[-10:], **_account(inspection)
    )


def _measure_runs(
    archive: Archive, table: pd.DataFrame, profile: Profile
) -> tuple[list[Run], list[Measured]]:
    if table.empty:
        raise InputError("The ensemble has no rows.")
    table = table if "location" in table else table.assign(location=WHOLE_ZONE)
    runs: list[Run] = []
    measured = []
    for location, issue_time, known, members in _versions(table):
        follows = runs and runs[-1].location == location and runs[-1].issue_time < issue_time
        before = (
            runs[-1]
            if follows
            else archive.newest(location, issue_time - pd.Timedelta(seconds=1), END_OF_TIME)
        )
        previous = before.members.dropna(axis=1, how="all").dropna(how="all") if before else None
        measured.append(measure_run(members, previous, profile))
        runs.append(Run(location, issue_time, known, members))
    return runs, measured


def _versions(table: pd.DataFrame) -> Iterator[tuple[str, pd.Timestamp, pd.Timestamp, pd.DataFrame]]:
    """Each run's location, issue time, known-at time (NaT if the table has none) and members.

    A run is known with its last row. A row that comes a second time revises it, as a further version.
    """
    table = table.sort_values("known_at") if "known_at" in table else table.assign(known_at=pd.NaT)
    members = table.set_index("valid_time")[member_columns(table)].astype(float)
    for (location, issue_time), rows in table.groupby(["location", "issue_time"]).indices.items():
        run, known = members.iloc[rows], table["known_at"].iloc[rows]
        first = known[~run.index.duplicated()].max()
        for at in [first, *known[known > first].unique()]:
            version = run[~(known > at).to_numpy()]
            yield str(location), issue_time, at, version[~version.index.duplicated("last")].sort_index()


def _account(inspection: Inspection) -> dict[str, Any]:
    warned = [finding for finding in inspection.findings if not finding.passed and not finding.quarantines]
    return {
        "warnings": [f"{finding.check}: {finding.reason}" for finding in warned],
        "checks": {finding.check: finding.passed for finding in inspection.findings},
        "expectations": inspection.results,
    }
