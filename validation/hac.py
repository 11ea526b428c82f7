"""Long-run covariances, for means of serially dependent values.

The tests use the equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson (2018): the mean square
of a series' ν slowest cosines, under which a mean follows Student's t with ν degrees of freedom. A kernel
whose bandwidth comes from the lag-one autocorrelation cannot see a drift of weeks beneath faster noise.
"""

import numpy as np
from scipy import fft, special

from validation.samples import Floats

# Keeps the bandwidth finite for a series that trends or never moves.
_MAX_AUTOCORRELATION = 0.995


def lag_one_autocorrelation(series: Floats) -> Floats:
    """Along the last axis; 0 for a constant series."""
    centred = series - series.mean(axis=-1, keepdims=True)
    spread = (centred**2).sum(axis=-1)
    product = (centred[..., 1:] * centred[..., :-1]).sum(axis=-1)
    rho = product / np.where(np.ptp(series, axis=-1) > 0, spread, np.inf)
    return np.clip(rho, -_MAX_AUTOCORRELATION, _MAX_AUTOCORRELATION)


def andrews_bandwidth(moments: Floats) -> float:
    """Bandwidth of the quadratic spectral kernel from an AR(1) fit to each row.

    Andrews (1991), Econometrica 59, (6.2) and (6.4), with each row scaled to unit variance.
    """
    rho = lag_one_autocorrelation(moments)
    long_run = (1 + rho) / (1 - rho)
    curvature = np.average(4 * rho**2 / (1 - rho) ** 4, weights=long_run**2)
    return float(1.3221 * (curvature * moments.shape[-1]) ** 0.2)


def quadratic_spectral(x: Floats) -> Floats:
    """The kernel 3 (sin z / z − cos z) / z², z = 6πx / 5, whose covariance estimates are never negative."""
    z = 1.2 * np.pi * x
    safe = np.where(z > 1e-4, z, 1.0)
    return np.where(z > 1e-4, 3 * (np.sin(safe) / safe - np.cos(safe)) / safe**2, 1.0)


def long_run_covariance(moments: Floats, bandwidth: float | None = None) -> Floats:
    """Σₖ w(k / bandwidth) Γₖ of a (conditions, time) array, taken about zero rather than about its mean.

    statsmodels has no quadratic spectral kernel.
    """
    size = moments.shape[-1]
    if bandwidth is None:
        bandwidth = andrews_bandwidth(moments)
    weights = quadratic_spectral(np.abs(np.arange(1 - size, size)) / max(bandwidth, 1e-6))
    length = fft.next_fast_len(2 * size, real=True)
    smoothed = fft.irfft(fft.rfft(moments, length) * fft.rfft(weights, length), length)
    return moments @ smoothed[:, size - 1 : 2 * size - 1].T / size


def cosines(series: Floats) -> Floats:
    """Λⱼ = √(2/T) Σₜ xₜ cos(πj(t − ½)/T) for j = 1 … T − 1, along the last axis."""
    return fft.dct(series, norm="ortho")[..., 1:]


def few_cosines(size: int) -> int:
    """The ν that is safe under drift. Tuned: 8 for 365 days of which a quarter drifts at 0.9 a day."""
    return min(int(np.clip(round(0.42 * size**0.5), 3, 8)), size - 1)


def cosine_count(waves: Floats, most: int | None = None) -> int:
    """A ν for these (series, cosines): `most` where the spectrum is flat, and few where any series drifts.

    Drift shows as more power in the slowest cosines than in faster ones. The very slowest is left out, as one
    change of level fills it. The bands and the slope are tuned on benchmarks/size_and_power.py.
    """
    few, power = few_cosines(waves.shape[1] + 1), waves**2
    if most is None:
        most = min(
            round(0.4 * (waves.shape[1] + 1) ** (2 / 3)), 40
        )  # the paper's rule, until t is near normal
    slow, faster = power[:, 1 : 2 * few], power[:, 3 * few : 10 * few]
    if not faster.size:
        return min(few, most)
    excess = (slow.mean(axis=1) / np.maximum(faster.mean(axis=1), 1e-12)).max()
    return min(most, max(3, 3 * few // 4, int(most / max(1, excess / 1.3) ** 6)))


def robust_j_statistic(moments: Floats, *, fewest: int = 0) -> float:
    """T m̄′ Ω⁻¹ m̄ for a (conditions, time) array whose rows have mean zero under the null, on the χ² scale.

    With the cosine estimate of Ω it is Hotelling's T², and is returned as the χ²(conditions) value that has
    the same p-value. At least `fewest` cosines are used.
    """
    count, size = moments.shape
    waves = cosines(moments)
    terms = min(max(cosine_count(waves), count + 2, fewest), size - 1)
    mean, covariance = moments.mean(axis=-1), waves[:, :terms] @ waves[:, :terms].T / terms
    # The ridge makes a moment that never varies, and is not zero, certain evidence.
    t_squared = size * mean @ np.linalg.solve(covariance + 1e-12 * np.eye(count), mean)
    freedom = terms - count + 1
    p_value = special.fdtrc(count, freedom, t_squared * freedom / (terms * count))
    return float(special.chdtri(count, max(p_value, 1e-300)))
