"""What an ensemble run must look like, beside the run before it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from validation.data_checks.readings import Floats, Integers, Mask
from validation.data_checks.series import Profile
from validation.data_checks.suite import Inspection, Rule, inspect

LEAST_EVIDENCE = 6  # values needed to call a member frozen
STALE_HOURS = 30
CLIMATE = "climate: impossible, or not the weather of this place and season"

RULES = (
    Rule("members", "members", "no usable member", low=1),
    Rule("spread", "spread", "all members are the same", low=1e-9),
    Rule("repeat", "repeated", "the same values as the run before", high=0),
    Rule("frozen members", "frozen", "frozen members were left out", high=0, quarantines=False),
    Rule("range", "impossible", "members with impossible values were left out", high=0, quarantines=False),
    Rule("climate", "implausible", "hours with implausible values were left out", high=0, quarantines=False),
    Rule("member count", "fewer", "fewer members than the run before", high=0, quarantines=False),
    Rule("missing members", "holes", "some members have gaps", high=0, quarantines=False),
    Rule("horizon", "hours_short", "a shorter horizon than the run before", high=24, quarantines=False),
    Rule("freshness", "age_hours", "the newest run is stale", high=STALE_HOURS, quarantines=False),
)


@dataclass(frozen=True)
class Measured:
    usable: pd.DataFrame  # the members that may be used
    left_out: dict[str, str]  # member -> reason
    figures: dict[str, float]
    gaps: pd.Series | None = None  # by valid time, the mean of the values left out of members that stay


def measure_run(
    members: pd.DataFrame, previous: pd.DataFrame | None, profile: Profile, implausible: Mask | None = None
) -> Measured:
    """Both tables have one column per member and are indexed by valid time.

    `implausible` marks the values that are not the place's weather. A fault that most members share costs
    only its hours; any other costs the member.
    """
    values = members.to_numpy(float)
    present = ~np.isnan(values)
    exists, impossible = present.any(axis=0), (values < profile.low) | (values > profile.high)
    bad = impossible if implausible is None else impossible | implausible
    shared = bad.sum(axis=1) > present.sum(axis=1) / 2
    gaps = bad & bad[shared].any(axis=0)
    faulty = (bad & ~gaps).any(axis=0)
    flat = (_range(values, 0) == 0) & (present.sum(axis=0) >= LEAST_EVIDENCE)
    unchanged = _unchanged(members, values, previous) & ~flat
    repeated = unchanged[exists].all()
    # Where most members stand still, the weather does (a night without sun), or the whole run is a repeat.
    frozen = (flat & (flat.sum() <= exists.sum() / 2)) | (unchanged & ~repeated)
    names = members.columns.to_numpy()
    left_out = dict.fromkeys(names[frozen], "frozen members: it did not advance with the others")
    left_out |= dict.fromkeys(names[faulty], CLIMATE)
    left_out |= dict.fromkeys(names[faulty & impossible.any(axis=0)], "range: it has impossible values")
    kept = (present & ~gaps).any(axis=0) & ~frozen & ~faulty
    used = np.where(gaps, np.nan, values)[:, kept]
    used = used[hours := ~np.isnan(used).all(axis=1)]
    resting = profile.rests_at_zero and not (used > 0).any()
    figures = {
        "members": kept.sum(),
        "spread": _range(used, 1).max() if kept.sum() > 1 and not resting else np.nan,
        "repeated": exists.sum() > 1 and repeated,
        "frozen": frozen.sum(),
        "impossible": faulty.sum(),
        "implausible": gaps.sum(),
        "fewer": 0
        if previous is None
        else (~np.isnan(previous.to_numpy(float))).any(axis=0).sum() - exists.sum(),
        "holes": np.isnan(used).any(axis=0).sum(),
        "hours_short": 0 if previous is None else _hours(previous) - _hours(members),
    }
    whole = kept.all() and hours.all() and not gaps.any()
    return Measured(
        members if whole else pd.DataFrame(used, members.index[hours], members.columns[kept]),
        left_out,
        {name: float(value) for name, value in figures.items()},
        members.where(gaps).mean(axis=1).dropna() if gaps.any() else None,
    )


def check_runs(name: str, runs: Sequence[Measured], age_hours: Sequence[float]) -> Inspection:
    """One row per run. `age_hours` is NaN except for each location's newest."""
    table = pd.DataFrame([{"implausible": 0.0} | run.figures for run in runs]).assign(
        age_hours=np.asarray(age_hours, dtype=float)
    )
    return inspect(name, table, [rule.column for rule in RULES], RULES)


def _unchanged(members: pd.DataFrame, values: Floats, previous: pd.DataFrame | None) -> Mask:
    """Members equal to the run before: at the same valid times, or copied step for step."""
    unchanged = np.zeros(values.shape[1], dtype=bool)
    if previous is None:
        return unchanged
    if not previous.columns.equals(members.columns):
        previous = previous.reindex(columns=members.columns)
    before = previous.to_numpy(float)
    _, mine, theirs = np.intersect1d(_seconds(members), _seconds(previous), return_indices=True)
    filled = [each[~np.isnan(each).all(axis=1)] for each in (values, before)]
    count = min(map(len, filled))
    for new, old in ((values[mine], before[theirs]), (filled[0][:count], filled[1][:count])):
        compared = (~np.isnan(new) & ~np.isnan(old)).sum(axis=0)
        unchanged |= (compared >= LEAST_EVIDENCE) & ((new == old).sum(axis=0) == compared)
    return unchanged


def _range(values: Floats, axis: int) -> Floats:
    return np.fmax.reduce(values, axis, initial=-np.inf) - np.fmin.reduce(values, axis, initial=np.inf)


def _hours(members: pd.DataFrame) -> float:
    times = _seconds(members)[~np.isnan(members.to_numpy(float)).all(axis=1)]
    return float(np.ptp(times) / 3600) if len(times) else 0


def _seconds(members: pd.DataFrame) -> Integers:
    times = pd.DatetimeIndex(members.index)
    return times.asi8 // (np.timedelta64(1, "s") // np.timedelta64(1, times.unit))
