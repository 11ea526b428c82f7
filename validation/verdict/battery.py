"""The tests behind a verdict, and how the chance of a false failure is shared among them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from validation.result import TestResult, conclude
from validation.samples import Flags, Floats
from validation.verdict.groups import FEWEST_DAYS, SPLIT_DAYS, factors, seasons
from validation.verdict.outcomes import Integers, Outcomes, numbers
from validation.verdict.probes import (
    Fault,
    Probe,
    count_probe,
    moment_probes,
    nearest,
    quantile_name,
    shape_probes,
    tail_probes,
)
from validation.verdict.rates import BreachRate, breach_rate
from validation.verdict.ruling import LEVEL, Check
from validation.verdict.significance import (
    Dependence,
    clustering_test,
    days_per_cosine,
    dependence,
    drift_allowance,
    mean_test,
    pooled,
)

# Shares of the level. A judgement. They sum to 0.8, or 0.89 for pooled tables: the rest is a reserve, since
# each p-value is an approximation.
_MOMENTS, _TAILS, _SHAPE, _CLUSTERS, _COVERS, _EACH_FACTOR = 0.2, 0.12, 0.06, 0.06, 0.06, 0.06
# How much spells on one side may exceed chance: what a fifth of the variance gives by drifting for weeks.
_DRIFT_SPELLS = 3.0


@dataclass(frozen=True, eq=False)
class Trial:
    """A check with what is needed to describe its failure."""

    check: Check
    probe: Probe | None = None
    rows: Flags | None = None  # None for covers and clusters
    mean: float = 0.0  # of the probe
    size: float = 0.0  # effective
    critical: float = np.inf  # the statistic at which it fails


def run_battery(outcomes: Outcomes, risk: float) -> list[Trial]:
    """All tests, starting with that for a forecast running low over the whole table."""
    moments, tails = moment_probes(outcomes.levels), tail_probes(outcomes.levels)
    shapes = shape_probes(outcomes.levels) if len(outcomes.levels) > 2 else []
    shares = [
        share / len(family)
        for family, share in ((moments, _MOMENTS), (tails, _TAILS), (shapes, _SHAPE))
        for _ in family
    ]
    everything = {"": np.ones(len(outcomes.day), dtype=bool)}
    drift = _drift(outcomes)
    trials = _by_group(outcomes, "", everything, moments + tails + shapes, shares, drift)
    trials += _covers(outcomes, risk) + _clusters(outcomes)
    for factor, groups in factors(outcomes).items():
        probes = moments + tails
        shares = [_EACH_FACTOR / len(groups) / len(probes)] * len(probes)
        trials += _by_group(outcomes, factor, groups, probes, shares, drift)
    return trials


def breach_rates(outcomes: Outcomes, risk: float) -> list[BreachRate]:
    """Of the outer quantiles and the covers, each with the fault that its own test could find."""
    rates, tails, covers = [], tail_probes(outcomes.levels), _cover_breaches(outcomes)
    measure = partial(breach_rate, drift=_drift(outcomes))
    for probe in tails:
        beyond = probe.apply(outcomes.lowest, outcomes.highest) > 0
        due, level = round(float(probe.chances @ (probe.scores > 0)), 9), LEVEL * _TAILS / len(tails)
        rates.append(measure(beyond, outcomes.day, risk=due, name=f"outcomes {probe.name}", level=level))
    for cover, periods in covers.items():
        name, level = f"{cover.removeprefix('cover_')}s above {cover}", LEVEL * _COVERS / len(covers)
        rate = measure(periods["breach"], periods["day"], risk=risk, name=name, level=level)
        rates.append(rate if periods["day"].nunique() >= FEWEST_DAYS else replace(rate, detectable=None))
    return rates


def _drift(outcomes: Outcomes) -> float:
    """Of the errors less each season's mean, lest a fault in one season pass for drift."""
    ranks = pd.Series(outcomes.error).rank()
    return drift_allowance(
        (ranks - ranks.groupby(seasons(outcomes)).transform("mean")).to_numpy(), outcomes.day
    )


def _by_group(
    outcomes: Outcomes,
    factor: str,
    groups: dict[str, Flags],
    probes: list[Probe],
    shares: list[float],
    drift: float,
) -> list[Trial]:
    scores = [probe.apply(outcomes.lowest, outcomes.highest) for probe in probes]
    # Last comes the errors' own dependence, for the probes that cannot measure theirs.
    series = np.array([*scores, pd.Series(outcomes.error).rank()])
    days = np.unique(outcomes.day)
    measured = [
        dependence(
            series.compress(rows, axis=1),
            outcomes.day[rows],
            drift * days_per_cosine(days, outcomes.lead_hours[rows]),
        )
        for rows in groups.values()
    ]
    if factor in SPLIT_DAYS:
        measured = pooled(measured)
    trials = []
    for (group, rows), found in zip(groups.items(), measured, strict=True):
        effects = _design_effects(probes, found)
        for probe, score, effect, share in zip(probes, scores, effects, shares, strict=True):
            trial = _try(probe, score[rows], effect, found.freedom, share)
            trials.append(replace(trial, check=replace(trial.check, factor=factor, group=group), rows=rows))
    return trials


def _design_effects(probes: list[Probe], found: Dependence) -> list[float]:
    effects = found.design_effects()
    errors = found.rows_a_day if np.isnan(effects[-1]) else effects[-1]
    # NaN: every outcome is in one bin, so assume the worst.
    return [
        float(max(errors, found.rows_a_day) if np.isnan(own) else max(own, probe.least_dependence * errors))
        for probe, own in zip(probes, effects, strict=False)
    ]


def _try(probe: Probe, scores: Floats, design_effect: float, freedom: int, share: float) -> Trial:
    mean, size = float(scores.mean()), len(scores) / design_effect
    statistic, p_value = mean_test(probe, mean, size, freedom)
    check = _check(probe.name, probe.fault, probe.claim, statistic, p_value, len(scores), share)
    return Trial(check, probe, None, mean, size, float(-stdtrit(freedom, LEVEL * share)))


def _check(
    name: str, fault: Fault, claim: str, statistic: float, p: float, count: int, share: float
) -> Check:
    adjusted = min(1.0, p / share)
    worded: TestResult = conclude(name, statistic, adjusted, count, finding=claim, tolerates_dependence=True)
    return Check(fault, "", "", replace(worded, p_value=p), adjusted)


def _cover_breaches(outcomes: Outcomes) -> dict[str, pd.DataFrame]:
    """For each cover a row per step, local day or Monday-to-Sunday week, and per lead day and table."""
    table, day = outcomes.table, outcomes.day
    periods: dict[str, Integers] = {
        "cover_step": np.arange(len(day)),
        "cover_day": day,
        "cover_week": (day + 3) // 7,
    }
    found = {}
    for name, period in periods.items():
        if name in table and (known := ~np.isnan(cover := numbers(table[name]).to_numpy())).any():
            keys = np.array([period - period.min(), outcomes.lead_day, outcomes.source]).compress(
                known, axis=1
            )
            cells = np.ravel_multi_index(tuple(keys), tuple(keys.max(axis=1) + 1))
            _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
            breach = np.bincount(cell, (table["observed"].to_numpy() > cover)[known]) > 0
            # A week has one date in all tables, so that those which err together count together.
            np.minimum.at(dates := np.full(keys[0].max() + 1, day.max()), keys[0], day[known])
            found[name] = pd.DataFrame(
                {"day": dates[keys[0, first]], "source": keys[2, first], "breach": breach}
            )
    return found


def _covers(outcomes: Outcomes, risk: float) -> list[Trial]:
    """Each cover against `risk`; if tables are pooled, in each too, since the others may hide its fault."""
    covers, trials = _cover_breaches(outcomes), []
    for name, periods in covers.items():
        parts = [(name, periods, _COVERS)] + [
            (f"{name} in {table}", periods[periods["source"] == index], _COVERS / 2 / len(outcomes.names))
            for index, table in enumerate(outcomes.names)
        ]
        for bound, part, share in parts:
            day, breached = part["day"].to_numpy(), part["breach"].to_numpy(dtype=int)
            if len(days := np.unique(day)) < FEWEST_DAYS:
                continue
            probe = count_probe(np.array([1 - risk]), 0, True, "cover breached", bound)
            scores = probe.scores[breached]
            per_cosine = days_per_cosine(days, outcomes.lead_hours) * drift_allowance(scores, day)
            found = dependence(scores[None], day, per_cosine)
            trials.append(
                _try(probe, scores, _design_effects([probe], found)[0], found.freedom, share / len(covers))
            )
    return trials


def _clusters(outcomes: Outcomes) -> list[Trial]:
    """On the first lead day only, since overlapping forecasts of later days share their errors by right."""
    levels, rows = outcomes.levels, outcomes.lead_day == 0
    lowest, highest = outcomes.lowest[rows], outcomes.highest[rows]
    low, high, top = (nearest(levels, level) for level in (0.1, 0.9, 0.99))
    breaches = {f"above {quantile_name(levels[index])}": lowest > index for index in (high, top)}
    if low < high:
        band = f"outside {quantile_name(levels[low])} to {quantile_name(levels[high])}"
        breaches[band] = (lowest > high) | (highest <= low)
    _, index, counts = np.unique(outcomes.day[rows], return_inverse=True, return_counts=True)
    memory = max(1, int(np.quantile(outcomes.lead_hours[rows], 0.99) // 24))
    trials = []
    for side, breached in breaches.items():
        daily = np.bincount(index, breached) / counts
        if found := clustering_test(daily, memory, _DRIFT_SPELLS if side.startswith("above") else 1.5):
            claim = f"outcomes {side} come in spells of weeks"
            share = _CLUSTERS / len(breaches)
            trials.append(Trial(_check(f"clusters {side}", "clustered", claim, *found, len(counts), share)))
    return trials
