"""The values that are kept out of a series, and the operator's decisions on them."""

import pandas as pd

from gridmargin.home.journal.decisions import add_decisions
from gridmargin.home.store.series import (
    latest,
    next_versions,
    quarantined_names,
    read_quarantine,
    read_versions,
)
from gridmargin.home.store.zone import Store

DOUBTFUL, RELEASED, CONFIRMED = "doubtful", "released", "confirmed"
NO_STEP = ("readable", "regular", "future")  # rows that fail these are no step's value


def kept_out(store: Store, series: str, at: pd.Timestamp) -> pd.DataFrame:
    """By time, the steps that are out or decided on at `at`: their newest version, with its `status`.

    `reported` is the value in question.
    """
    versions = read_versions(store, series)
    if series in quarantined_names(store):
        versions = pd.concat([versions, _without_version(store, series, versions)])
    steps = latest(versions[versions["known_at"] <= at])
    steps = steps[steps["doubtful"].notna() | steps["decision"].notna()]
    return steps.assign(
        reported=steps["doubtful"].fillna(steps["value"]), status=steps["decision"].fillna(DOUBTFUL)
    )


def doubtful_values(store: Store, series: str, at: pd.Timestamp, now: pd.Timestamp) -> pd.Series:
    """Those out of the record at `at`, unless confirmed as faults by `now`."""
    then = kept_out(store, series, at)
    since = kept_out(store, series, max(at, now)) if len(then) else then
    return then["doubtful"].dropna().drop(since.index[since["status"] == CONFIRMED], errors="ignore")


def add_decision(
    store: Store, series: str, steps: pd.DataFrame, decision: str, who: str, now: pd.Timestamp
) -> None:
    """`steps` come from `kept_out`. Forecasts that were made before `now` stay as they were."""
    if decision == RELEASED:
        rows = steps.assign(value=steps["reported"], doubtful=float("nan"))
    else:  # an earlier, sound value of the step stays in use
        rows = steps.assign(value=steps["value"].where(steps["doubtful"].notna()), doubtful=steps["reported"])
    rows = rows.assign(known_at=now, decision=decision, decided_by=who).reset_index()
    add_decisions(store.journal, series, next_versions(rows, steps, now), now)


def _without_version(store: Store, series: str, versions: pd.DataFrame) -> pd.DataFrame:
    """As versions, the quarantined rows whose step has no value at all, as an older store has them."""
    rows, clock = read_quarantine(store, series), store.zone.clock
    rows = rows[rows["value"].abs().lt(float("inf")) & ~rows["reason"].str.startswith(NO_STEP)]
    local = rows["time"].dt.tz_convert(clock.timezone).dt.tz_localize(None)
    steps = rows.groupby(rows["time"] - (local - local.dt.floor(clock.step)).rename("time")).agg(
        doubtful=("value", "mean"), reason=("reason", "last"), received_at=("received_at", "max")
    )
    filled = latest(versions).dropna(subset=["value", "doubtful"], how="all").index
    steps = steps.drop(filled, errors="ignore").rename_axis("time").reset_index()
    return steps.assign(known_at=steps["received_at"])
