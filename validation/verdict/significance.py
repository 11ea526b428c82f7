"""P-values for means of dependent rows.

n dependent rows count as n/D independent ones, D being the design effect: the long-run variance of their sum
over what independent rows would have. Rows are summed by day, which takes in any dependence within a day and
between leads. Dependence between days is read from the slowest cosines of the daily sums, the equal-weighted
cosine estimator, whose ν terms give Student's t with ν degrees of freedom. Errors that drift for
weeks leave only the very slowest cosines fit for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from validation.hac import cosine_count, cosines
from validation.samples import Floats, floats
from validation.verdict.outcomes import Integers
from validation.verdict.probes import Probe

_MOST_COSINES = 100  # beyond which Student's t is all but normal


@dataclass(frozen=True, eq=False)
class Dependence:
    """For each of several series on the same rows; NaN for one that never varies."""

    within_days: Floats  # the design effect if days were independent
    between_days: Floats  # the further factor
    freedom: int
    rows_a_day: float

    def design_effects(self) -> Floats:
        return np.maximum(1, self.within_days) * np.maximum(1, self.between_days)


def days_per_cosine(days: Integers, lead_hours: Floats) -> float:
    """How many of these days pay for one degree of freedom: ten (a judgement), or more for long leads."""
    spacing = float(np.median(np.diff(days))) if len(days) > 1 else 1.0
    return max(2.0, max(10, 2 * lead_hours.max() / 24) / spacing)


def drift_allowance(values: Floats, day: Integers) -> float:
    """How many times as many days a degree of freedom costs because these values drift; 1 if they do not."""
    sums = np.bincount(np.unique(day, return_inverse=True)[1], values - values.mean())
    most = int(np.clip(len(sums) // 10, 1, _MOST_COSINES))
    return most / cosine_count(cosines(floats(sums[None])), most)


def dependence(series: Floats, day: Integers, per_cosine: float) -> Dependence:
    """Of (series, rows) values about their own means. Days without rows are closed up."""
    centred = series - series.mean(axis=1, keepdims=True)
    _, index = np.unique(day, return_inverse=True)
    sums = np.array([np.bincount(index, values) for values in centred])
    count = sums.shape[1]
    freedom = int(np.clip(count // per_cosine, min(3, count - 1), _MOST_COSINES))
    power = cosines(floats(sums)) ** 2
    daily = np.where(np.ptp(series, axis=1) > 1e-9, np.maximum(power.mean(axis=1), 1e-12), np.nan)
    within = daily * count / (centred**2).sum(axis=1)
    return Dependence(within, power[:, :freedom].mean(axis=1) / daily, freedom, len(day) / count)


def pooled(groups: Sequence[Dependence]) -> list[Dependence]:
    """Groups of a few weeks cannot each measure how days depend on each other; they share one estimate."""
    factors = np.array([group.between_days for group in groups])
    weights = np.array([[group.freedom] for group in groups]) * ~np.isnan(factors)
    shared = np.nansum(factors * weights, axis=0) / np.maximum(weights.sum(axis=0), 1)
    freedom = sum(group.freedom for group in groups)
    return [Dependence(group.within_days, shared, freedom, group.rows_a_day) for group in groups]


def mean_test(probe: Probe, mean: float, size: float, freedom: int) -> tuple[float, float]:
    """The statistic and one-sided p-value for a probe's mean over `size` independent outcomes.

    The statistic is the signed root of twice the log-likelihood ratio, which for a count of breaches is
    that of Kupiec (1995). Unlike a t statistic it allows for the skew of rare events.
    """
    root = float(np.copysign(np.sqrt(2 * size * probe.surprise(mean)), mean))
    return root, float(stdtr(freedom, -root))


def clustering_test(daily: Floats, memory: int, allowed: float = 1.5) -> tuple[float, float] | None:
    """Whether a daily share of breaches comes in spells of weeks; None if the record is too short.

    The statistic is the mean power at periods above 30·memory days over that from 6·memory to 30·memory.
    With no memory beyond the horizon both are alike and the ratio is F-distributed. It may be `allowed` times
    larger; 1.5 is what an hourly autocorrelation of 0.98 gives.
    """
    slow, fast = len(daily) // (15 * memory), len(daily) // (3 * memory)
    if slow < 4 or np.count_nonzero(daily) < 5 or np.ptp(daily) == 0:
        return None
    power = cosines(daily) ** 2
    ratio = float(power[:slow].mean() / max(power[slow:fast].mean(), 1e-12))
    return ratio, float(fdtrc(slow, fast - slow, ratio / allowed))
