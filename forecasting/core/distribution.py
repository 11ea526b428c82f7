"""The one distribution type that every model, ensemble and recalibration yields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri, ndtri_exp

Array = NDArray[np.float64]

PERCENTILES = np.arange(1, 100) / 100
_TAIL = np.array([0.0001, 0.001, 0.0025, 0.005])
LEVELS = np.concatenate([_TAIL, PERCENTILES, 1 - _TAIL[::-1]])
LOGITS = logit(LEVELS)
MEDIAN = len(LEVELS) // 2


@dataclass(frozen=True, eq=False)
class Distribution:
    """One continuous distribution per row, held as its quantiles at `LEVELS`.

    Between and beyond these knots the quantile function is linear in logit(level), so both tails are
    exponential. Working in logits keeps an outcome far beyond the last knot distinct from one just past it,
    where the PIT itself would round to 1.
    """

    knots: Array  # (rows, len(LEVELS)); sorted on construction, so quantiles never cross

    def __post_init__(self) -> None:
        knots = np.asarray(self.knots, dtype=float)
        if knots.ndim != 2 or knots.shape[1] != len(LEVELS):
            raise ValueError(f"expected {len(LEVELS)} quantiles per row, got shape {knots.shape}")
        if not np.isfinite(knots).all():
            raise ValueError("a forecast quantile is missing or infinite")
        if (knots[:, 1:] < knots[:, :-1]).any():
            knots = np.sort(knots, axis=1)
        object.__setattr__(self, "knots", knots)

    @classmethod
    def from_quantiles(cls, levels: ArrayLike, quantiles: ArrayLike) -> Self:
        """Complete two or more quantiles per row, at increasing `levels`, by interpolating in logits."""
        given = np.sort(np.atleast_2d(np.asarray(quantiles, dtype=float)), axis=1)
        return cls(_interpolate(logit(np.asarray(levels, dtype=float)), given, LOGITS))

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> Self:
        """The empirical distribution of each row's n draws, the i-th smallest at level i/(n+1)."""
        draws = np.atleast_2d(np.asarray(samples, dtype=float))
        count = draws.shape[1]
        return cls.from_quantiles(np.arange(1, count + 1) / (count + 1), draws)

    @classmethod
    def location_scale(cls, location: ArrayLike, scale: ArrayLike, shape: Array) -> Self:
        """location + scale × Z, where `shape` holds the quantiles of Z at `LEVELS`."""
        return cls(np.reshape(location, (-1, 1)) + np.reshape(scale, (-1, 1)) * shape)

    @classmethod
    def normal(cls, mean: ArrayLike, deviation: ArrayLike) -> Self:
        return cls.location_scale(mean, deviation, ndtri(LEVELS))

    @classmethod
    def concatenate(cls, parts: Sequence["Distribution"]) -> Self:
        return cls(np.concatenate([part.knots for part in parts]))

    def __len__(self) -> int:
        return len(self.knots)

    def __getitem__(self, rows: slice | NDArray) -> "Distribution":
        return Distribution(self.knots[rows])

    @property
    def median(self) -> Array:
        return self.knots[:, MEDIAN]

    def quantile(self, levels: ArrayLike) -> Array:
        """Quantiles at one level (rows,), at shared levels (rows, k), or at a (rows, k) array of levels."""
        return self.at_logit(logit(np.asarray(levels, dtype=float)))

    def at_logit(self, logits: ArrayLike) -> Array:
        """`quantile`, with the levels given as logits."""
        return _interpolate(LOGITS, self.knots, np.asarray(logits, dtype=float))

    def cdf(self, values: ArrayLike) -> Array:
        """The PIT of one value per row (rows,), or of several (rows, k). NaN gives NaN."""
        return expit(self.logit_pit(values))

    def logit_pit(self, values: ArrayLike) -> Array:
        """logit(cdf(values)), always finite for finite values. A value on tied knots gets their middle."""
        given = np.asarray(values, dtype=float)
        if given.ndim == 2:
            return np.column_stack([self.logit_pit(column) for column in given.T])
        given = np.broadcast_to(given, len(self))
        below = (self.knots < given[:, None]).sum(axis=1)
        reached = (self.knots <= given[:, None]).sum(axis=1)
        left = np.clip(below - 1, 0, len(LEVELS) - 2)
        rows = np.arange(len(self))
        low, high = self.knots[rows, left], self.knots[rows, left + 1]
        width = np.maximum(high - low, 1e-9 * (1 + np.abs(low)))
        between = LOGITS[left] + (given - low) / width * (LOGITS[left + 1] - LOGITS[left])
        tied = (LOGITS[np.minimum(below, len(LEVELS) - 1)] + LOGITS[reached - 1]) / 2
        return np.where(reached > below, tied, between)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """(rows, count) independent draws."""
        return self.at_logit(rng.logistic(size=(len(self), count)))


def normal_score(logits: Array) -> Array:
    """Φ⁻¹ of the level with this logit, precise in both tails."""
    return -np.sign(logits) * ndtri_exp(log_expit(-np.abs(logits)))


def normal_logit(scores: Array) -> Array:
    """The inverse of `normal_score`."""
    return log_ndtr(scores) - log_ndtr(-scores)


def _interpolate(grid: Array, knots: Array, at: Array) -> Array:
    """Each row of `knots` as a piecewise linear function on `grid`, continued straight beyond its ends."""
    left = np.clip(np.searchsorted(grid, at) - 1, 0, len(grid) - 2)
    share = (at - grid[left]) / (grid[left + 1] - grid[left])
    if at.ndim == 2:
        low, high = np.take_along_axis(knots, left, axis=1), np.take_along_axis(knots, left + 1, axis=1)
    else:
        low, high = knots[:, left], knots[:, left + 1]
    return low + share * (high - low)
