"""Combines the weather's uncertainty with a load model's own."""

import numpy as np
from scipy.special import expit, logit

from forecasting.core.distribution import LOGITS, Array, Distribution

_PROBES = np.sinh(np.linspace(-1, 1, 25) * np.arcsinh(LOGITS[-1]))
_REACH = np.concatenate([[-30.0], LOGITS, [30.0]])


def add_member_effects(distribution: Distribution, effects: Array) -> Distribution:
    """The mixture F(y) = mean over members m of G(y − effects[:, m]), where G is `distribution`.

    F is evaluated on points that bracket every level, then again where those put the quantiles.
    """
    knots = distribution.at_logit(_REACH)
    # The sum of the two quantile functions is wider than the mixture's.
    brackets = distribution.at_logit(_PROBES) + np.quantile(effects, expit(_PROBES), axis=1).T
    mixed = distribution.knots + effects[:, :1]
    for row in np.flatnonzero(np.ptp(effects, axis=1) > 0):
        rough = _mixture_logits(brackets[row], effects[row], knots[row])
        points = np.interp(_PROBES, rough, brackets[row])
        logits = np.concatenate([rough, _mixture_logits(points, effects[row], knots[row])])
        mixed[row] = np.interp(LOGITS, np.sort(logits), np.sort(np.concatenate([brackets[row], points])))
    return Distribution(mixed)


def _mixture_logits(points: Array, effects: Array, knots: Array) -> Array:
    return logit(expit(np.interp(points - effects[:, None], knots, _REACH)).mean(axis=0))
