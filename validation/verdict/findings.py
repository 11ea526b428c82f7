"""From failed tests to what is wrong. One fault fails many tests; only those that add something are told."""

from itertools import groupby

import numpy as np
from scipy.special import ndtr, ndtri

from validation.verdict.battery import Trial
from validation.verdict.outcomes import Outcomes
from validation.verdict.probes import Probe, nearest, quantile_name
from validation.verdict.ruling import Finding

_PLACES = {
    "hour": "at",
    "lead": "at leads of",
    "season": "from",
    "day type": "on",
    "temperature": "in",
    "table": "in",
}


def explain(outcomes: Outcomes, trials: list[Trial]) -> list[Finding]:
    """At least one finding if any test failed: those on the whole table, then those on its parts."""
    told = []
    for _, same_rows in groupby(trials, lambda trial: (trial.check.factor, trial.check.group)):
        told += _causes(outcomes, [trial for trial in same_rows if trial.check.failed])
    whole = [trial for trial in told if not trial.check.factor]
    everywhere = [trial for trial in trials if not trial.check.factor and trial.check.failed]
    parts: dict[tuple[str, str], list[Trial]] = {}
    for trial in told:
        if trial.check.factor:
            parts.setdefault((trial.check.factor, trial.check.result.name), []).append(trial)
    general = {trial.check.result.name for trial in everywhere}
    confined = [failing for failing in parts.values() if _confined(outcomes, failing)]
    local = [failing for (_, name), failing in parts.items() if name not in general or failing in confined]
    shown = [[trial] for trial in whole if not any(_stems_from(outcomes, trial, part) for part in confined)]
    return [_finding(outcomes, failing) for failing in shown + local]


def _causes(outcomes: Outcomes, failed: list[Trial]) -> list[Trial]:
    """Of the failures on the same rows, leave out those that follow from another."""
    on_rows = [trial for trial in failed if trial.rows is not None]
    if not on_rows:
        return failed
    shift, stretch = _fit(outcomes, on_rows[0].rows)
    bias = [trial for trial in on_rows if trial.check.fault == "biased"]
    spread = [trial for trial in on_rows if trial.check.fault in ("too narrow", "too wide")]
    if bias and spread:
        narrow = spread[0].check.fault == "too narrow"
        if not (stretch > 1.2 if narrow else stretch < 1 / 1.2):
            spread = []
        elif abs(shift) < 0.2:
            bias = []
    main = bias + spread
    if len(outcomes.levels) == 1 and any(trial.check.fault == "tail too thin" for trial in on_rows):
        main = []  # the same count under another name
    tails = [
        trial
        for trial in on_rows
        if trial.probe
        and trial.check.fault == "tail too thin"
        and not (main and _share(trial.probe, trial.mean) < 2 * _expected(trial.probe, shift, stretch))
    ]
    if tails and 1 < stretch < 1.2:
        main = bias
    shapes = [trial for trial in on_rows if trial.check.fault == "wrong shape"]
    shape = [] if main else sorted(shapes, key=lambda trial: trial.check.adjusted_p_value)[:1]
    clusters = [trial for trial in failed if trial.check.fault == "clustered"][:1]
    covers = [trial for trial in failed if trial.check.fault == "cover breached"]
    return main + tails + shape + covers + clusters


def _confined(outcomes: Outcomes, failing: list[Trial]) -> bool:
    """Whether the other rows show less than a quarter of the fault."""
    probe, inside = failing[0].probe, _union(failing)
    if probe is None or inside.mean() > 0.75:
        return False
    scores = probe.apply(outcomes.lowest, outcomes.highest)
    return bool(scores[~inside].mean() < scores[inside].mean() / 4)


def _stems_from(outcomes: Outcomes, whole: Trial, part: list[Trial]) -> bool:
    """Whether a failure of the whole table is within chance once that part is left out."""
    if whole.probe is None or whole.rows is None:
        return False
    rest = ~_union(part)
    mean = whole.probe.apply(outcomes.lowest, outcomes.highest)[rest].mean()
    return bool(mean * np.sqrt(whole.size * rest.mean()) < 2.5 and mean < whole.mean / 2)


def _union(trials: list[Trial]) -> np.ndarray:
    return np.any([trial.rows for trial in trials if trial.rows is not None], axis=0)


def _fit(outcomes: Outcomes, rows: np.ndarray | None) -> tuple[float, float]:
    """Mean and spread of the normal scores, from a line through Φ⁻¹(share below a quantile), or NaN."""
    levels, bins = outcomes.levels, len(outcomes.levels) + 1
    fewest, most = (
        np.bincount(ends[rows], minlength=bins).cumsum()[:-1] / len(ends[rows])
        for ends in (outcomes.highest, outcomes.lowest)
    )
    below = np.clip(levels, fewest, most)
    usable = (below > 0) & (below < 1)
    if len(np.unique(below[usable])) < 2:
        return np.nan, np.nan
    weights = np.sqrt(below * (1 - below))[usable]
    stretch, shift = np.polyfit(ndtri(below[usable]), ndtri(levels[usable]), 1, w=weights)
    return float(shift), float(stretch)


def _share(probe: Probe, mean: float) -> float:
    """The share of outcomes beyond a counting probe's quantile, given the mean of its scores."""
    return float((mean - probe.scores.min()) / np.ptp(probe.scores))


def _expected(probe: Probe, shift: float, stretch: float) -> float:
    """That share if bias and spread were the only faults."""
    if np.isnan(shift):
        return 1.0
    distance = (ndtri(probe.level) - shift) / stretch
    return float(ndtr(-distance if probe.above else distance))


def _finding(outcomes: Outcomes, failing: list[Trial]) -> Finding:
    check, probe = failing[0].check, failing[0].probe
    groups = tuple(trial.check.group for trial in failing if trial.check.factor)
    place = f" {_PLACES[check.factor]} {_listed(check.factor, groups)}" if groups else ""
    if probe is None:
        text = (
            f"Breaches are clustered: outcomes {check.result.name.removeprefix('clusters ')} come in spells."
        )
    elif probe.level is not None:
        mean = np.average(
            [trial.mean for trial in failing], weights=[t.check.result.sample_size for t in failing]
        )
        text = _count_text(probe, _share(probe, float(mean)), place, check.result.sample_size)
    else:
        text = _moment_text(outcomes, probe, _union(failing), place)
    return Finding(check.fault, check.factor, groups, text, min(t.check.adjusted_p_value for t in failing))


def _count_text(probe: Probe, share: float, place: str, count: int) -> str:
    due = _share(probe, 0)
    if probe.fault == "cover breached":
        periods = probe.name.split()[1].removeprefix("cover_") + "s"
        return (
            f"Cover breached: {share:.1%} of {count:,} {periods} went {probe.name}, against {_percent(due)}."
        )
    label = (
        f"{'Upper' if probe.above else 'Lower'} tail too thin"
        if probe.fault == "tail too thin"
        else "Wrong shape"
    )
    return f"{label}{place}: {share:.1%} of outcomes are {probe.name}, against {_percent(due)}."


def _moment_text(outcomes: Outcomes, probe: Probe, rows: np.ndarray, place: str) -> str:
    levels, lowest, highest = outcomes.levels, outcomes.lowest[rows], outcomes.highest[rows]
    shift, stretch = _fit(outcomes, rows)
    if probe.fault == "biased":
        index, low = nearest(levels, 0.5), probe.name == "running low"
        share, due = ((lowest > index), 1 - levels[index]) if low else ((highest <= index), levels[index])
        size = "" if np.isnan(shift) else f" That is a bias of about {abs(shift):.1f} standard deviations."
        return (
            f"Biased{place}, {probe.name}: {share.mean():.1%} of outcomes are {'above' if low else 'below'} "
            f"{quantile_name(levels[index])}, against {_percent(due)}.{size}"
        )
    first = min(nearest(levels, 0.05), len(levels) - 2)
    last = max(nearest(levels, 0.95), first + 1)
    band = f"{quantile_name(levels[first])} and {quantile_name(levels[last])}"
    inside = ((highest > first) & (lowest <= last)).mean()
    size = "" if np.isnan(stretch) else f" Errors are about {stretch:.1f} times as wide as forecast."
    return (
        f"{probe.name.capitalize()}{place}: {inside:.1%} of outcomes are between {band}, "
        f"against {_percent(levels[last] - levels[first])}.{size}"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _listed(factor: str, groups: tuple[str, ...]) -> str:
    names = list(groups)
    if factor == "lead":
        names = [name.replace(" to ", "–") for name in groups]
    if factor == "hour":
        runs = groupby(enumerate(groups), lambda item: int(item[1][:2]) - item[0])
        spans = [[hour for _, hour in run] for _, run in runs]
        names = [f"{span[0]}–{span[-1][:2]}:59" if len(span) > 1 else span[0] for span in spans]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
