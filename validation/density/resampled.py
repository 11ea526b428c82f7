"""Distances from the uniform whose null distribution is resampled in blocks, for dependent PITs."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from validation.density.wording import NOT_UNIFORM
from validation.hac import cosine_count, cosines, lag_one_autocorrelation
from validation.monte_carlo import SIMULATED, MonteCarlo, in_batches, null_generator
from validation.result import TestResult, conclude
from validation.samples import Floats, pit_series, require_choice, require_count

# The Kolmogorov-Smirnov and Cramér-von Mises forms of a statistic.
Summary = Literal["sup", "mean"]

_LEVELS = np.arange(1, 100) / 100
_MOST_BLOCKS = 40
# With fewer blocks, two of the sign patterns are more than 5% of them all.
_FEWEST_BLOCKS_TO_REJECT = 6
_TRIMMING = 0.15


def corradi_swanson(
    pit: ArrayLike, *, summary: Summary = "sup", block: int | None = None, monte_carlo: MonteCarlo = SIMULATED
) -> TestResult:
    """sup |V(r)|, or the mean of V(r)², for V(r) = √T (F̂(r) − r). Corradi and Swanson (2006).

    It departs from the paper in three ways. r runs over the 99 percentiles. There is no term for estimation
    error, as forecasts are judged as issued. And rather than drawing blocks with replacement, it flips the
    sign of each block's share of V at random, which holds the size with few blocks (Canay, Romano and Shaikh
    2017). `block` is the least block length, by default chosen from the lag-one autocorrelation, and
    longer where the PITs drift. Missing values are dropped.
    """

    def statistic(signs: Floats, shares: Floats) -> Floats:
        process = signs @ shares
        return np.abs(process).max(axis=-1) if summary == "sup" else (process**2).mean(axis=-1)

    return _sign_flip_test("Corradi-Swanson", NOT_UNIFORM, statistic, pit, summary, block, monte_carlo, True)


def rossi_sekhposyan(
    pit: ArrayLike, *, summary: Summary = "sup", block: int | None = None, monte_carlo: MonteCarlo = SIMULATED
) -> TestResult:
    """The sup or mean over τ and r of (V(τ, r) − τ V(1, r))² + V(1, r)². Rossi and Sekhposyan (2013).

    V(τ, r) is the process of `corradi_swanson` summed over the first share τ of the sample, so faults that
    cancel out over the whole period are seen. τ runs over the block ends in [0.15, 0.85], and the p-value
    comes from the same sign flips instead of the paper's simulated Gaussian process. It allows for
    dependence that fades within days, but a slow drift is the instability that it is made to find, so it does
    not claim to tolerate dependence.
    """

    def statistic(signs: Floats, shares: Floats) -> Floats:
        steps = np.arange(1, len(shares) + 1)
        ends = steps[np.abs(steps / len(shares) - 0.5) <= 0.5 - _TRIMMING + 1e-9]
        bridge = (steps <= ends[:, None]) - ends[:, None] / len(shares)
        squares = ((signs[:, None] * bridge) @ shares) ** 2 + (signs @ shares)[:, None] ** 2
        return squares.max(axis=(1, 2)) if summary == "sup" else squares.mean(axis=(1, 2))

    finding = f"{NOT_UNIFORM} in at least part of the period"
    return _sign_flip_test("Rossi-Sekhposyan", finding, statistic, pit, summary, block, monte_carlo, False)


def _sign_flip_test(
    name: str,
    finding: str,
    statistic: Callable[[Floats, Floats], Floats],
    pit: ArrayLike,
    summary: Summary,
    block: int | None,
    monte_carlo: MonteCarlo,
    allow_drift: bool,
) -> TestResult:
    require_choice(summary, "summary", get_args(Summary))
    values = pit_series(pit, 10)
    if block is None:
        block = max(_block_length(values), _drift_length(values) if allow_drift else 1)
    require_count(block, "block")
    blocks = int(np.clip(values.size // block, 2, _MOST_BLOCKS))
    shares = _block_shares(values, blocks)
    observed = statistic(np.ones((1, blocks)), shares)[0]
    rng = null_generator(monte_carlo.seed)
    null = in_batches(
        lambda rows: statistic(rng.choice([-1.0, 1.0], (rows, blocks)), shares),
        monte_carlo.simulations,
        shares.size,
    )
    if blocks < _FEWEST_BLOCKS_TO_REJECT:
        finding += ", but the series is too short, for its dependence, to show any"
    # The observed signs and their mirror image always tie, even if the simulation happened to miss them.
    p_value = max(monte_carlo.p_value(observed, null), 2.0 ** (1 - blocks))
    return conclude(name, observed, p_value, values.size, finding=finding, tolerates_dependence=allow_drift)


def _block_length(pit: Floats) -> int:
    """Twice the Bartlett bandwidth of Andrews (1991): tests need less bias than the best estimate has."""
    rho = max(float(lag_one_autocorrelation(pit)), 0)
    return 1 + int(2 * 1.1447 * (4 * rho**2 / (1 - rho**2) ** 2 * pit.size) ** (1 / 3))


def _drift_length(pit: Floats) -> int:
    """A drift hides from the lag-one autocorrelation. A block is worth about one cosine."""
    blocks = cosine_count(cosines(np.array([pit, np.abs(pit - 0.5)])), _MOST_BLOCKS)
    return pit.size // max(blocks, _FEWEST_BLOCKS_TO_REJECT + 1)


def _block_shares(pit: Floats, blocks: int) -> Floats:
    """Σ (1{PIT ≤ r} − r) / √T within each block, as (blocks, levels)."""
    bins = _LEVELS.size + 1
    cells = np.arange(pit.size) * blocks // pit.size * bins + np.searchsorted(_LEVELS, pit)
    below = np.bincount(cells, minlength=blocks * bins).reshape(blocks, bins).cumsum(axis=1)
    return (below[:, :-1] - below[:, -1:] * _LEVELS) / np.sqrt(pit.size)
