"""What regime-switching autoregressions share: their regressors, and multi-step densities by simulation."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.timeseries.linear import fill_gaps

ROWS_PER_COEFFICIENT = 10
ESCAPE = 3  # a simulated path stays within this many ranges of the series


class Switching(Protocol):
    def simulate(self, series: Array, steps: int, paths: int, rng: np.random.Generator) -> Array:
        """(steps, paths) continuations of `series`, driven by the fit's own resampled errors."""


def regressors(series: Array, lags: Sequence[int], delays: Sequence[int] = ()) -> tuple[Array, Array, Array]:
    """yₜ, the design (1, yₜ₋ₗ for l in lags) and yₜ₋d for each delay, on the steps where none is missing.

    If that leaves too few, missing lags are interpolated instead.
    """
    steps = np.arange(max(*lags, *delays, 1), len(series))
    places = steps[~np.isnan(series[steps]), None] - np.array([0, *lags, *delays])
    needed, complete = ROWS_PER_COEFFICIENT * (len(lags) + 1), ~np.isnan(series[places]).any(axis=1)
    if len(places) < needed:
        raise ValueError("the series has too few values for these lags")
    rows = fill_gaps(series)[places[complete] if complete.sum() >= needed else places]
    target, lagged, delayed = np.split(rows, [1, len(lags) + 1], axis=1)
    return target[:, 0], np.column_stack([np.ones(len(rows)), lagged]), delayed


def solve(gram: Array, moments: Array) -> Array:
    """Least-squares coefficients from X′X and X′y, or stacks of them, even if X is short of rank."""
    diagonal = np.einsum("...ii->...i", gram)
    ridge = (1e-10 * diagonal + 1e-100)[..., None] * np.eye(gram.shape[-1])
    return np.linalg.solve(gram + ridge, moments[..., None])[..., 0]


def iterate(
    series: Array,
    lags: Sequence[int],
    coefficients: Array,
    shape: tuple[int, int],
    draw: Callable[[Array, Array], Array],
    delay: int = 1,
) -> Array:
    """(steps, paths) futures. `draw` makes a step from the (regimes, paths) means and the delayed value.

    A regime may be explosive on its own, so a path that escapes is clipped at a bound far outside the data.
    """
    (steps, paths), longest_lag, back = shape, max(*lags, delay), np.array(lags)
    filled = fill_gaps(series)
    low, high = filled.min() - ESCAPE * np.ptp(filled), filled.max() + ESCAPE * np.ptp(filled)
    values = np.empty((longest_lag + steps, paths))
    values[:longest_lag] = filled[-longest_lag:, None]
    for step in range(longest_lag, longest_lag + steps):
        means = coefficients[:, :1] + coefficients[:, 1:] @ values[step - back]
        values[step] = np.clip(draw(means, values[step - delay]), low, high)
    return values[longest_lag:]


def resample(pools: Sequence[Array], regime: Integers, rng: np.random.Generator) -> Array:
    """One error for each path, from the pool of the regime that it is in."""
    draws = np.array([pool[rng.integers(len(pool), size=len(regime))] for pool in pools])
    return draws[regime, np.arange(len(regime))]
