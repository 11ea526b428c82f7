"""Quantiles that a new value exceeds as often as they say, from a short sample of dependent values."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import LEVELS, Array

TAIL_VALUES = 40  # independent values' worth on which each tail of a distribution is fitted
WIDEST_TAIL = 0.25
LARGEST_EXCESS = 7.0  # in tail scales; a freak outcome must not set the margin for two years
PEAKS = 22  # highest days or weeks on which a cover is fitted
CURVATURE_PEAKS = 120
_PRIOR_VALUES = 4.0


def predictive_quantiles(values: Array, days: Integers, forecasts: Integers) -> Array:
    """Quantiles at `LEVELS` for the next of these values, which have a spread near one and no NaN.

    The body is empirical. Level τ is read at rank τ(n + 1), which a new value falls below with probability τ
    exactly, n being the effective size of the sample. Both tails are fitted by `_beyond`.
    """
    ordered = np.sort(values)
    size = effective_size(values, ordered, days, forecasts)
    ranks = np.arange(len(ordered))

    def empirical(levels: Array) -> Array:
        return np.interp((levels * (size + 1) - 0.5) / size * len(ordered) - 0.5, ranks, ordered)

    share = min(TAIL_VALUES / size, WIDEST_TAIL)
    quantiles = empirical(LEVELS)
    rare = LEVELS[: np.searchsorted(LEVELS, share)]
    count = max(int(share * len(ordered)), 1)
    low, high = empirical(np.array([share, 1 - share]))
    upper, lower = np.maximum(ordered[-count:] - high, 0), np.maximum(low - ordered[:count][::-1], 0)
    quantiles[: len(rare)] = low - _beyond(lower, share * size, 0.6, share / rare)
    quantiles[::-1][: len(rare)] = high + _beyond(upper, share * size, 0.6, share / rare)
    return quantiles


def effective_size(values: Array, ordered: Array, days: Integers, forecasts: Integers) -> float:
    """n / design effect (Kish), for the event that a value lies in the outer twentieth on either side.

    Extremes come in clusters: within one week of weather, and within one issue. The larger effect counts.
    Until there are enough clusters to tell, a day is taken to be worth two values.
    """
    size, edge = len(values), len(values) // 20
    extreme = (values <= ordered[edge]) | (values >= ordered[-1 - edge])
    share = np.count_nonzero(extreme) / size
    assumed = size / (2 * int(np.count_nonzero(np.bincount(days - days.min()))))
    effect = 1.0
    for labels in (week_number(days), forecasts):
        labels = labels - labels.min()
        sizes = np.bincount(labels)
        surplus = np.bincount(labels, extreme) - share * sizes
        measured = float(surplus @ surplus / max(size * share * (1 - share), 1e-9))
        freedom = int(np.count_nonzero(sizes)) - 1
        effect = max(effect, ((freedom + 1) * measured + _PRIOR_VALUES * assumed) / (freedom + _PRIOR_VALUES))
    return max(size / effect, 1.0)


def peak_level(peaks: Array, periods: float, risk: float, shape: float) -> float:
    """The level that the next period's peak passes with probability `risk`, from the sorted peaks so far.

    Peaks are logits of PITs, whose tail has a scale of one if the forecast is right. `periods` counts an
    incomplete one by the share that is known. Beyond the highest few, the tail is `_beyond` with the given
    generalised Pareto `shape`.
    """
    count = min(PEAKS, len(peaks) // 3)
    expected = risk * (periods + 1)  # the rank, from the top, that a new peak passes with that probability
    if expected >= count + 1:
        return float(np.interp(expected, np.arange(1, len(peaks) + 1), peaks[::-1]))
    threshold, rarity = peaks[-1 - count], (count + 1) / expected
    if not count:
        return float(threshold + np.log(rarity))
    return float(threshold + _beyond(peaks[-count:] - threshold, count, 1.0, rarity, shape))


def curvature(peaks: Array) -> float:
    """The generalised Pareto shape ξ of sorted peaks: 0 for an exponential tail, more for a heavier one.

    It is estimated by probability-weighted moments (Hosking and Wallis 1987), ξ = 2 − a₀/(a₀ − 2a₁). It is
    raised by 1/8, as too light a guess costs more breaches than too heavy a one saves, then shrunk
    towards zero.
    """
    count = min(CURVATURE_PEAKS, len(peaks) // 4)
    if count < 5:
        return 0.0
    excesses = peaks[-count:] - peaks[-1 - count]
    mean, weighted = excesses.mean(), excesses @ np.arange(count)[::-1] / (count * (count - 1))
    estimate = 2 - mean / (mean - 2 * weighted) if mean > 2 * weighted else 0.0
    return float(min(max(count / (count + 30) * (estimate + 0.125), -0.2), 0.3))


def _beyond(excesses: Array, count: float, prior_scale: float, rarity: ArrayLike, shape: float = 0) -> Array:
    """How far past a threshold lies the value that one in `rarity` of new excesses will pass.

    With sorted exponential excesses worth k independent values of mean β, and a conjugate prior, the
    predictive quantile is βt with t = k(rarity^(1/k) − 1). It exceeds the plug-in β·ln(rarity) by what not
    knowing β costs. A generalised Pareto law of the same mean and shape ξ makes that
    β(1 − ξ)(exp(ξt) − 1)/ξ.
    """
    total, prior = count + _PRIOR_VALUES, _PRIOR_VALUES * prior_scale
    typical = (count * excesses[len(excesses) // 2] / np.log(2) + prior) / total
    capped = np.minimum(excesses, LARGEST_EXCESS * typical)
    scale = (count * capped.sum() / len(capped) + prior) / total
    reach = total * (np.power(rarity, 1 / total) - 1)
    return scale * (1 - shape) * reach * exprel(shape * reach)
