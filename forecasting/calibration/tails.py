"""Predictive quantiles from a short sample of dependent values, allowing for the sample's uncertainty."""

import numpy as np

from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import LEVELS, Array

# Chosen by judgement. The tests check them on normal and Student samples of 60 to 730 values.
TAIL_VALUES = 40  # each tail is fitted to the equivalent of this many independent values
WIDEST_TAIL = 0.25
# In tail scales; the cap stops one extreme outcome from setting the margin for two years.
LARGEST_EXCESS = 7.0
_PRIOR_VALUES = 4.0
_PRIOR_SCALE = 0.6  # about the mean excess of a standard normal value over its upper quartile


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
    # Errors of a second kind, such as those from a furnace, lie beyond any fitted tail. So each tail quantile
    # is at least as far out as the empirical quantile at a less extreme level, which the sample can support:
    # one standard error and two values further in.
    supported_levels = np.minimum(rare + np.sqrt(rare / size) + 2 / size, share)
    below = _lifted(_beyond(lower, share * size, share / rare), low - empirical(supported_levels))
    above = _lifted(_beyond(upper, share * size, share / rare), empirical(1 - supported_levels) - high)
    quantiles[: len(rare)], quantiles[::-1][: len(rare)] = low - below, high + above
    return quantiles


def effective_size(values: Array, ordered: Array, days: Integers, forecasts: Integers) -> float:
    """n / design effect (Kish), for the event that a value lies in the outer twentieth on either side.

    Extremes come in clusters, both within a week of weather and within a forecast. We use the larger of the
    two design effects. Until there are enough clusters to measure them, a day counts as two independent
    values.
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


def _lifted(fitted: Array, seen: Array) -> Array:
    """Raise a fitted tail, given rarest level first, wherever it is below `seen`, and at all rarer levels."""
    return fitted + np.maximum.accumulate(np.maximum(seen - fitted, 0)[::-1])[::-1]


def _beyond(excesses: Array, count: float, rarity: Array) -> Array:
    """How far past a threshold lies the value that one in `rarity` of new excesses will pass.

    The sorted excesses are taken to be exponential with mean β, and to be worth k independent values. With a
    conjugate prior, the predictive quantile is βt with t = k(rarity^(1/k) − 1). This exceeds the plug-in
    quantile β·ln(rarity), because it allows for the uncertainty in β.
    """
    total, prior = count + _PRIOR_VALUES, _PRIOR_VALUES * _PRIOR_SCALE
    typical = (count * excesses[len(excesses) // 2] / np.log(2) + prior) / total
    capped = np.minimum(excesses, LARGEST_EXCESS * typical)
    scale = (count * capped.sum() / len(capped) + prior) / total
    return scale * total * (rarity ** (1 / total) - 1)
