"""Probes: functions of an outcome's bin that average zero for a calibrated forecast, and more under a fault.

They need no distribution between or beyond the given quantiles, so they are exact for any set of levels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from validation.samples import Floats
from validation.verdict.outcomes import Integers

Fault = Literal[
    "biased", "too narrow", "too wide", "tail too thin", "wrong shape", "clustered", "cover breached"
]

_TILTS = np.outer([-1, 1], np.geomspace(1e-4, 30, 160)).ravel()


@dataclass(frozen=True, eq=False)
class Probe:
    name: str
    fault: Fault
    claim: str  # what a rejection supports
    scores: Floats  # per bin, with mean 0 and variance 1 under `chances`
    chances: Floats
    least_dependence: float  # as a share of the design effect of the errors themselves
    level: float | None = None  # set when it counts outcomes on one side of a quantile
    above: bool = True

    def apply(self, lowest: Integers, highest: Integers) -> Floats:
        """Each outcome's score. A tie gets the lowest that it could have, which keeps the test valid."""
        # Scores are monotone or have one turning point, so the minimum is at an end or at their trough.
        trough = np.clip(self.scores.argmin(), lowest, highest)
        return self.scores[np.array([lowest, trough, highest])].min(axis=0)

    def surprise(self, mean: float) -> float:
        """sup_θ [θ·mean − log E exp(θ·score)]: the log-likelihood ratio, per outcome, of a mean score."""
        return max(0.0, float((_TILTS * mean - self._cumulants).max()))

    @cached_property
    def _cumulants(self) -> Floats:
        largest = (exponents := np.outer(_TILTS, self.scores)).max(axis=1)
        return largest + np.log(np.exp((exponents - largest[:, None]).clip(-700)) @ self.chances)


def moment_probes(levels: Floats) -> list[Probe]:
    """E[z | bin] for bias and E[|z| | bin] for spread, in both directions, z being the normal score."""
    chances, signed, size = _bin_means(levels)
    found = [
        _probe("running low", "biased", "the forecast runs low", signed, chances),
        _probe("running high", "biased", "the forecast runs high", -signed, chances),
    ]
    if len(levels) > 1:  # one quantile cannot tell spread from bias
        found.append(_probe("too narrow", "too narrow", "the forecast is too narrow", size, chances))
        found.append(_probe("too wide", "too wide", "the forecast is too wide", -size, chances))
    return found


def tail_probes(levels: Floats) -> list[Probe]:
    """Too many outcomes beyond the quantiles nearest 99% and 1%."""
    upper, lower = nearest(levels, 0.99), nearest(levels, 0.01)
    found = [count_probe(levels, upper, True, "tail too thin")] if levels[upper] >= 0.9 else []
    return found + ([count_probe(levels, lower, False, "tail too thin")] if levels[lower] <= 0.1 else [])


def shape_probes(levels: Floats) -> list[Probe]:
    """Too many outcomes on either side of the inner quantiles, as when a skew is missed."""
    chosen = {nearest(levels, level) for level in (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)}
    inner = [index for index in sorted(chosen) if 0.04 < levels[index] < 0.96]
    return [count_probe(levels, index, above, "wrong shape") for index in inner for above in (True, False)]


def count_probe(levels: Floats, index: int, above: bool, fault: Fault, bound: str = "") -> Probe:
    side = f"{'above' if above else 'below'} {bound or quantile_name(levels[index])}"
    beyond = (np.arange(len(levels) + 1) > index) == above
    chances = np.diff(levels, prepend=0, append=1)
    return _probe(side, fault, f"too many outcomes lie {side}", beyond * 1.0, chances, levels[index], above)


def bias_information(levels: Floats) -> float:
    """What the bin says about a bias, as a share of what the PIT itself would say."""
    chances, signed, _ = _bin_means(levels)
    return float(signed**2 @ chances)


def nearest(levels: Floats, level: float) -> int:
    return int(np.abs(levels - level).argmin())


def quantile_name(level: float) -> str:
    return f"q{'0' if level < 0.1 else ''}{100 * level:g}"


def _bin_means(levels: Floats) -> tuple[Floats, Floats, Floats]:
    """Each bin's probability, and the means of z and |z| in it."""
    bounds = np.concatenate([[0], levels, [1]])
    edges, chances = ndtri(bounds), np.diff(bounds)
    peak = 1 / np.sqrt(2 * np.pi)
    density = peak * np.exp(-(edges**2) / 2)
    return chances, -np.diff(density) / chances, np.diff(np.sign(edges) * (peak - density)) / chances


def _probe(
    name: str,
    fault: Fault,
    claim: str,
    raw: Floats,
    chances: Floats,
    level: float | None = None,
    above: bool = True,
) -> Probe:
    centred = raw - raw @ chances
    scores = centred / np.sqrt(centred**2 @ chances)
    # A probe that looks for a lack of rare outcomes sees few of them, and so too little of their dependence.
    skewness = scores**3 @ chances
    least = 0.0 if skewness > -0.1 else 0.2 if skewness < -5 else 0.5
    return Probe(name, fault, claim, scores, chances, least, None if level is None else float(level), above)
