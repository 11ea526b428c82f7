"""Highest-density regions: the smallest sets that hold a given probability."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from forecasting.core.distribution import Array

BINS = 2048


def highest_density_region(samples: Array, coverage: float, most: int | None = None) -> Array:
    """(intervals, 2) bounds of {y: g(y) ≥ c}, where g is below c at a share 1 − `coverage` of the samples.

    Hyndman (1996). g is a binned Gaussian kernel estimate with Silverman's bandwidth. Beyond `most`
    intervals, the nearest are joined. Missing values are dropped.
    """
    samples = samples[~np.isnan(samples)]
    if not 0 < coverage < 1 or len(samples) < 2:
        raise ValueError("a region needs a coverage between 0 and 1, and at least two samples")
    if np.ptp(samples) <= 1e-9 * np.abs(samples).max():
        return np.array([[samples.min(), samples.max()]])
    quartiles = np.ptp(np.quantile(samples, [0.25, 0.75])) / 1.349
    bandwidth = 0.9 * min(samples.std(), quartiles or np.inf) * len(samples) ** -0.2
    counts, edges = np.histogram(
        samples, BINS, (samples.min() - 4 * bandwidth, samples.max() + 4 * bandwidth)
    )
    density = gaussian_filter1d(counts.astype(float), bandwidth / (edges[1] - edges[0]), mode="constant")
    inside = density >= np.quantile(np.repeat(density, counts), 1 - coverage)
    bounds = edges[np.flatnonzero(np.diff(inside, prepend=False, append=False))]
    while most and len(bounds) > 2 * most:
        nearest = 2 * int(np.argmin(bounds[2::2] - bounds[1:-1:2])) + 1
        bounds = np.delete(bounds, [nearest, nearest + 1])
    return bounds.reshape(-1, 2)
