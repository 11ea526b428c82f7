"""Combines the weather's uncertainty with a load model's own."""

import numpy as np
from scipy.special import expit, logit

from forecasting.core.distribution import LOGITS, Array, Distribution

_PROBES = np.sinh(np.linspace(-1, 1, 25) * np.arcsinh(LOGITS[-1]))  # logits, densest in the middle
_EXTENDED_LOGITS = np.concatenate([[-30.0], LOGITS, [30.0]])
_GROUPS = expit(np.linspace(-6, 6, 31))  # shares of the members; no group holds more than a tenth


def add_member_effects(distribution: Distribution, effects: Array) -> Distribution:
    """The mixture F(y) = mean over members m of G(y − effects[:, m]), where G is `distribution`.

    F is first evaluated on points that bracket every level. That gives rough quantiles, at which it is
    evaluated again. Members of neighbouring rank are replaced by their mean, which halves the cost; the
    outermost members are kept as they are.
    """
    count = effects.shape[1]
    starts = np.unique(np.rint(_GROUPS * count).astype(int) % count)
    sizes = np.diff(starts, append=count)
    mixed, effects = distribution.knots + effects[:, :1], np.sort(effects, axis=1)
    groups, weights = np.add.reduceat(effects, starts, axis=1) / sizes, sizes / count
    knots = distribution.at_logit(_EXTENDED_LOGITS)
    # The sum of the two quantile functions is wider than the mixture's.
    brackets = distribution.at_logit(_PROBES) + np.quantile(effects, expit(_PROBES), axis=1).T

    def mixture_logits(row: int, points: Array) -> Array:
        return logit(expit(np.interp(points[:, None] - groups[row], knots[row], _EXTENDED_LOGITS)) @ weights)

    for row in np.flatnonzero(effects[:, -1] > effects[:, 0]).tolist():
        rough = mixture_logits(row, brackets[row])
        points = np.interp(_PROBES, rough, brackets[row])
        logits = np.concatenate([rough, mixture_logits(row, points)])
        values = np.concatenate([brackets[row], points])
        logits.sort()
        values.sort()
        mixed[row] = np.interp(LOGITS, logits, values)
    return Distribution(mixed)
