"""Distributions made from the members alone."""

import numpy as np
from scipy.special import logit

from forecasting.core.distribution import LEVELS, LOGITS, Array, Distribution

# Silverman's rule is for a normal kernel. A Cauchy kernel has the same quartiles at this share of its width.
_CAUCHY_WIDTH = 0.6745
_STEPS_OUT = np.geomspace(0.5, 5000, 24)  # bandwidths beyond the outermost member; reaches the last knot


def empirical(members: Array) -> Array:
    """Knots that put the i-th smallest of a row's n members at level i/(n+1). NaN members do not count."""
    ordered, counts = np.sort(members, axis=1), (~np.isnan(members)).sum(axis=1)
    knots = np.repeat(ordered[:, :1], len(LEVELS), axis=1)
    for count in np.unique(counts[counts > 1]):
        knots[counts == count] = Distribution.from_samples(ordered[counts == count, :count]).knots
    return knots


def bandwidth(members: Array, deviation: Array) -> Array:
    """Silverman's rule of thumb, 0.9 s n^(−1/5), for a Cauchy kernel."""
    return _CAUCHY_WIDTH * 0.9 * deviation * (~np.isnan(members)).sum(axis=1) ** -0.2


def cauchy_dressing(members: Array, widths: Array) -> Array:
    """Knots of F(y) = mean over members x of ½ + arctan((y − x) / width) / π (Richard 2019, §4.4).

    NaN members do not count.
    """
    knots = np.empty((len(members), len(LEVELS)))
    for row, (values, width) in enumerate(zip(members, widths, strict=True)):
        values = np.sort(values[~np.isnan(values)])
        # An even grid resolves gaps between members, and the members themselves resolve clusters.
        inside = np.union1d(np.linspace(values[0], values[-1], 32), values[:: 1 + len(values) // 32])
        probes = np.concatenate(
            [values[0] - width * _STEPS_OUT[::-1], inside, values[-1] + width * _STEPS_OUT]
        )
        levels = 0.5 + np.arctan((probes[:, None] - values) / width).mean(axis=1) / np.pi
        knots[row] = np.interp(LOGITS, logit(levels), probes)
    return knots
