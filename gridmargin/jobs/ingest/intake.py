"""Checks one batch of arriving data and stores what passes."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD, VARIABLES, Variable, known_at
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.store import series as stored_series
from gridmargin.home.store.archive import Archive, Run
from gridmargin.home.store.series import TICK
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch, check_currency
from gridmargin.inputs.runs import measure_runs
from gridmargin.inputs.screening import complete_at, fault_lines, kept_out, screen
from gridmargin.inputs.verdicts import settle, unseen
from gridmargin.jobs.ingest.corrections import note_run, note_values
from gridmargin.jobs.ingest.quarantine import RECENT
from gridmargin.jobs.ingest.supply import take_supply
from monitoring.activity import activity
from validation.data_checks.ensembles import CLIMATE, check_runs
from validation.data_checks.series import check_habits
from validation.data_checks.suite import Inspection

_LABELS = {
    "frozen members": "members-left-out",
    "range": "members-left-out",
    "climate": "doubtful-weather",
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
    settlement: bool = False  # the `problem` is with imbalance prices alone, which no forecast waits for


def take_in(store: Store, batch: Batch, now: pd.Timestamp, *, polled: bool = False) -> Receipt:
    """A batch is `polled` if a feed gave it."""
    check_currency(batch, store.zone)
    take: dict[str, Callable[..., Receipt]] = {
        "series": partial(_take_series, polled=polled),
        "ensemble": _take_ensemble,
        "supply": _take_supply,
    }
    with activity(f"Checking {batch.name}"):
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
        note_values(store, batch.name, versions, stored_series.latest(added)["value"], now)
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
        by_rule = (by_rule + store.zone.load_delay).clip(upper=now).clip(lower=by_rule)
    by_rule = _after_published(store, by_rule.clip(upper=now) if variable.known_ahead else by_rule)
    return steps.assign(
        known_at=steps["known_at"].fillna(by_rule.mask(steps["time"].isin(versions["time"]), now))
    )


def _after_published(store: Store, known: pd.Series) -> pd.Series:
    """What a published forecast went without was not known at its issue time, so its replay agrees.

    Data from before the zone went live is history, however late it is loaded.
    """
    if not (days := published_days(store.journal)):
        return known
    live_since = store.zone.clock.issue_time(days[0] - dt.timedelta(days=2))
    return known.mask(known > live_since, known.clip(lower=store.zone.clock.issue_time(days[-1]) + TICK))


def _take_ensemble(store: Store, batch: Batch, now: pd.Timestamp) -> Receipt:
    archive, subject = Archive(store, batch.name), f"{batch.name} ensemble"
    runs, measured = measure_runs(store, archive, batch)
    newest = {run.location: run.issue_time for run in runs}
    ages = [
        (now - r.issue_time) / pd.Timedelta(hours=1) if r.issue_time == newest[r.location] else np.nan
        for r in runs
    ]
    inspection = check_runs(subject, measured, ages)
    reasons = inspection.faults(len(runs)).to_numpy()
    released = [max(filter(pd.notna, (run.issue_time, batch.released_at, run.known_at))) for run in runs]
    known = list(_after_published(store, pd.Series(released)))
    new, revised, faults, rejected = 0, 0, [], []
    for number, (run, measure) in enumerate(zip(runs, measured, strict=True)):
        refused = pd.notna(reason := reasons[number])
        left_out = dict.fromkeys(run.members, reason) if refused else measure.left_out
        where = f"{batch.source}, {run.location} run of {run.issue_time:%Y-%m-%d %H:%M} UTC"
        faults += [f"{where}: {reason}"] if refused else [f"{where}, {m}: {r}" for m, r in left_out.items()]
        for member, why in left_out.items():
            values = run.members[member].rename("value").rename_axis("time").reset_index()
            rejected.append(values.assign(reason=f"{why} ({member})", source=where, row=0))
        if measure.gaps is not None and not refused:
            faults.append(
                f"{where}, {len(measure.gaps)} values from {measure.gaps.index[0]:%Y-%m-%d %H:%M}: {CLIMATE}"
            )
            values = measure.gaps.rename("value").rename_axis("time").reset_index()
            rejected.append(values.assign(reason=CLIMATE, source=where, row=0))
        stated = pd.notna(run.known_at)
        stored = archive.newest(run.location, run.issue_time, known[number] if stated else END_OF_TIME)
        again = stored is not None and stored.issue_time == run.issue_time
        if refused or (stored and again and stored.members.equals(measure.usable)):
            continue
        failed = [finding.check for finding in inspection.findings if number in finding.rows]
        labels = tuple(dict.fromkeys(_LABELS[check] for check in failed if check in _LABELS))
        arrived = known[number] if stated else batch.known_at or (now if again else known[number])
        if again:
            note_run(store, subject, archive, run, now)
        archive.add(Run(run.location, run.issue_time, arrived, measure.usable, labels))
        new, revised = new + (not again), revised + again
    fresh = bool(rejected) and stored_series.add_quarantine(store, subject, pd.concat(rejected), now) > 0
    return Receipt(
        subject, batch.source, new, revised, len(faults), fresh, faults[-10:], **_account(inspection)
    )


def _account(inspection: Inspection) -> dict[str, Any]:
    warned = [finding for finding in inspection.findings if not finding.passed and not finding.quarantines]
    return {
        "warnings": [f"{finding.check}: {finding.reason}" for finding in warned],
        "checks": {finding.check: finding.passed for finding in inspection.findings},
        "expectations": inspection.results,
    }
