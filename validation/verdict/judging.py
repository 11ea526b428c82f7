"""Run the battery, and decide whether passing it means anything."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from validation.verdict.battery import breach_rates, run_battery
from validation.verdict.findings import explain
from validation.verdict.groups import FEWEST_DAYS
from validation.verdict.outcomes import Outcomes, UnusableTable, pool, read_outcomes
from validation.verdict.probes import bias_information, quantile_name
from validation.verdict.rates import POWER, BreachRate
from validation.verdict.ruling import Status, Verdict

# With less, a bias of half a standard deviation would pass too often for a pass to be called calibrated.
ENOUGH_DAYS, ENOUGH_OUTCOMES = 60, 50

Timezone = str | dt.tzinfo


def judge(table: pd.DataFrame, *, timezone: Timezone = "UTC", risk: float = 0.01) -> Verdict:
    """Whether a forecast table is calibrated, and what is wrong if it is not.

    It needs `issue_time`, `valid_time`, `observed` and a quantile such as `q99`, or raises UnusableTable.
    `pit`, `temperature` and the covers are used if present; the covers are tested at `risk`. Rows without an
    outcome are skipped. `timezone` defines hours, days and seasons.
    """
    notes: list[str] = []
    return _verdict(read_outcomes(table, timezone, notes), risk, notes)


def judge_pooled(
    tables: Mapping[str, pd.DataFrame],
    *,
    timezone: Timezone | Mapping[str, Timezone] = "UTC",
    risk: float = 0.01,
) -> Verdict:
    """`judge` on several named tables together, with one time zone for all or one for each.

    Tables that err on the same days count for no more than they say. Each is also tested by itself, so that
    opposite faults do not cancel out.
    """
    notes, parts = [], {}
    for name, table in tables.items():
        own: list[str] = []
        try:
            parts[name] = read_outcomes(
                table, timezone[name] if isinstance(timezone, Mapping) else timezone, own
            )
        except UnusableTable as error:
            raise UnusableTable(f"in {name}, {error}") from None
        if (days := len(np.unique(parts[name].day))) < ENOUGH_DAYS:
            own.append(f"With outcomes on {days} days, the verdict says little or nothing about it.")
        notes += [f"{name}: {note}" for note in own]
    if not parts:
        raise UnusableTable("there is no table")
    return _verdict(pool(parts), risk, notes)


def _verdict(outcomes: Outcomes, risk: float, notes: list[str]) -> Verdict:
    if not 0 < risk < 1:
        raise ValueError("the risk must lie strictly between 0 and 1")
    rows, days = len(outcomes.day), len(np.unique(outcomes.day))
    sample = f"{rows:,} outcome{'s' * (rows != 1)} on {days:,} day{'s' * (days != 1)}"
    sample += f" in {len(outcomes.names)} tables" * (len(outcomes.names) > 1)
    if days < FEWEST_DAYS:
        summary = f"Not enough evidence: {sample}. Testing starts at {FEWEST_DAYS} days."
        return Verdict("not enough evidence", summary, notes=tuple(notes), rows=rows, days=days)

    trials = run_battery(outcomes, risk)
    findings = explain(outcomes, trials)
    size = min(trial.size for trial in trials[:2]) * bias_information(outcomes.levels)
    size *= np.mean(outcomes.lowest == outcomes.highest)  # a tie cannot speak against the forecast
    rates = tuple(breach_rates(outcomes, risk))
    bias = float((trials[0].critical + ndtri(POWER)) / np.sqrt(size)) if size else None
    status: Status
    if findings:
        faults = ", ".join(dict.fromkeys(finding.fault for finding in findings))
        status, summary = "failed", f"Failed on {sample}: {faults}."
    elif days < ENOUGH_DAYS or size < ENOUGH_OUTCOMES:
        status = "not enough evidence"
        summary = (
            f"Not enough evidence: no fault shows in {sample}, but they are worth {size:,.0f} independent "
            f"ones. A pass needs {ENOUGH_OUTCOMES} of those, and {ENOUGH_DAYS} days."
        )
    else:
        status, summary = "calibrated", f"Calibrated: no fault shows in {sample}."
    if not findings:
        notes += _blind_spots(outcomes)
        summary += _caveat(rates, bias)
    checks = tuple(trial.check for trial in trials)
    return Verdict(
        status, summary, tuple(findings), tuple(notes), checks, rows, days, float(size), rates, bias
    )


def _caveat(rates: tuple[BreachRate, ...], bias: float | None) -> str:
    """What the first rate is known to be, and the faults that would mostly have passed as well."""
    unseen = f"a bias under {bias:.2f} standard deviations" if bias else "any bias"
    if not rates:
        return f" It could have missed {unseen}."
    rate = rates[0]
    return (
        f" The rate of {rate.name} is {rate.rate:.1%} (95% interval {rate.low:.1%} to {rate.high:.1%}). "
        f"It could have missed a true rate of up to {rate.detectable or 1:.1%}, or {unseen}."
    )


def _blind_spots(outcomes: Outcomes) -> list[str]:
    top = quantile_name(outcomes.levels[-1])
    notes = []
    if len(outcomes.levels) == 1:
        notes.append(f"Only {top} is judged: one quantile cannot tell a bias from a wrong spread.")
    elif outcomes.levels[-1] < 0.99:
        notes.append(f"The tail beyond {top} is not judged, as the table has no higher quantile.")
    return notes
