"""One ridge regression per slot of the day, for errors whose level wanders.

Load strays from any calendar and weather model for days or years, and least squares would blame that on
whatever columns happen to line up. So load and columns alike are first taken relative to a mix of the day
before and a fading mean: generalised least squares, after Cochrane and Orcutt (1949). No intercept is left.

Designs are (slots, columns, days) with the load as their last column.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from forecasting.core.distribution import Array
from forecasting.features.design import Term, penalties

# Four other pairs did no better on eleven real zones before their test periods, nor did other forgetting.
DAY_BEFORE, FADING = 0.4, 0.9
FORGETTING = 0.9997
HUBER = 1.5  # standard deviations beyond which errors lose weight; the usual choice
HUBER_STEPS = 3  # a judgement
EVIDENCE_STEPS, PRIOR_WEIGHT = 2, 0.05  # tuned on the same zones, with and without a driver of pure noise
SIGNAL = 1.3  # a judgement
BLOCK, UPDATE_BLOCK = 32, 8  # days filtered at once, and added to a posterior at once; both for speed


def innovations(design: Array, known: NDArray[np.bool_], state: Array | None = None) -> tuple[Array, Array]:
    """Each known day minus its forecast from earlier known days, and 0 on other days; and the next state.

    `known` is (slots, days). The state, (slots, columns, 2), holds the last known day and the fading mean.
    """
    if state is None:
        state = np.stack([design[np.arange(len(design)), :, known.argmax(axis=1)]] * 2, axis=2)
    changes = np.empty_like(design)
    for start in range(0, known.shape[1], BLOCK):
        block = slice(start, start + BLOCK)
        # Most blocks lack the same days in every slot, and then share one matrix.
        patterns = known[:1, block] if (known[:, block] == known[0, block]).all() else known[:, block]
        matrix = np.array([_filter(days.tobytes()) for days in patterns], design.dtype)
        result = np.concatenate([state, design[..., block]], axis=2) @ matrix
        state, changes[..., block] = result[..., :2], result[..., 2:]
    return changes, state


@lru_cache(maxsize=1024)
def _filter(known: bytes) -> Array:
    """The matrix that takes (state, days) to (next state, innovations). The filter is linear, and one
    product is several times faster than running it down every column."""
    units = np.eye(len(known) + 2)
    matrix, (last, mean) = np.zeros_like(units), units[:2]
    for day in 2 + np.flatnonzero(list(known)):
        matrix[:, day] = units[day] - DAY_BEFORE * last - (1 - DAY_BEFORE) * mean
        last, mean = units[day], FADING * mean + (1 - FADING) * units[day]
    matrix[:, 0], matrix[:, 1] = last, mean
    return matrix


def gram(changes: Array, weight: Array) -> Array:
    """XᵀWX for each slot."""
    scaled = changes[:, :-1] * np.sqrt(weight)[:, None]
    return scaled @ scaled.mT


def evidence_penalties(gram: Array, moments: Array, terms: list[Term]) -> Array:
    """Scales each term's penalty by the evidence (MacKay 1992), so that a useless one is shrunk away.

    The factor, at least 1, is Σγ / Σλβ² over the term's columns, averaged over the slots given, where
    γ = 1 − λΣᵢᵢ says how well the data determine a coefficient. `moments` are in units of the noise.
    A further driver is left out whole unless its Σβ²/Σᵢᵢ stands out from Σγ, which is what noise would give.
    """
    term = np.repeat(np.arange(len(terms)), [len(own.columns) for own in terms])
    driver = np.array([own.driver for own in terms])[term]
    penalty = prior = penalties(terms)
    for _ in range(EVIDENCE_STEPS):
        covariance = np.linalg.inv(gram + np.diag(penalty))
        variance, squares = np.diagonal(covariance, axis1=1, axis2=2), np.matvec(covariance, moments) ** 2
        determined, size = (1 - penalty * variance).mean(axis=0), prior * squares.mean(axis=0)
        if penalty is prior:
            useless = np.bincount(driver, (squares / variance).mean(axis=0) - SIGNAL * determined) < 0
        factor = (np.bincount(term, determined) + PRIOR_WEIGHT) / (np.bincount(term, size) + PRIOR_WEIGHT)
        penalty = np.where(useless[driver] & (driver > 0), 1e6, prior * np.maximum(factor[term], 1))
    return penalty


def huber(
    changes: Array, weight: Array, covariance: Array, noise: Array, start: Array, penalty: Array
) -> Array:
    """Huber's estimate by modified residuals (Huber 1981, 7.8), whose steps all share one inverse."""
    for _ in range(HUBER_STEPS):
        bounded = weight * errors(changes, start).clip(-HUBER * noise, HUBER * noise)
        start = start + np.matvec(covariance, moments(changes, bounded) - penalty * start)
    return start


def moments(changes: Array, values: Array) -> Array:
    """Xᵀ·values for each slot."""
    return np.matvec(changes[:, :-1], values.astype(changes.dtype))


def fitted(design: Array, coefficients: Array) -> Array:
    """(slots, days): the fit of the last column."""
    return np.vecmat(coefficients.astype(design.dtype), design[:, :-1])


def errors(design: Array, coefficients: Array) -> Array:
    return design[:, -1] - fitted(design, coefficients)


def huber_weight(error: Array, noise: Array) -> Array:
    return HUBER * noise / np.maximum(np.abs(error), HUBER * noise)


@dataclass(frozen=True, eq=False)
class Posterior:
    coefficients: Array  # (slots, columns)
    covariance: Array  # (slots, columns, columns), in units of the noise's variance
    noise: Array  # (slots, 1)
    state: Array  # of `innovations`
    # The next block of days and the posterior after it, since a replay adds the same block many times.
    _next: list[tuple[Array, NDArray[np.bool_], "Posterior"]] = field(default_factory=list)

    def updated(self, design: Array, known: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The coefficients and the state once further days are added, by the Woodbury identity."""
        if known.shape[1] <= UPDATE_BLOCK:
            return self._added(design, known)[:2]
        block = design[..., :UPDATE_BLOCK], known[:, :UPDATE_BLOCK]
        if not self._next or not all(map(np.array_equal, block, self._next[0][:2])):
            coefficients, state, gain, spread = self._added(*block)
            covariance = self.covariance - gain @ np.linalg.inv(spread) @ gain.mT
            after = Posterior(coefficients, covariance, self.noise, state)
            self._next[:] = [(block[0].copy(), block[1], after)]
        return self._next[0][2].updated(design[..., UPDATE_BLOCK:], known[:, UPDATE_BLOCK:])

    def _added(self, design: Array, known: NDArray[np.bool_]) -> tuple[Array, Array, Array, Array]:
        changes, state = innovations(design, known, self.state)
        surprise = errors(changes, self.coefficients)
        columns = changes[:, :-1]
        gain = self.covariance @ columns
        spread = columns.mT @ gain
        diagonal = np.arange(spread.shape[1])
        # The days' own doubt counts too, or the first holiday ever seen would be dismissed as an outlier.
        doubt = np.sqrt(1 + spread[:, diagonal, diagonal])
        spread[:, diagonal, diagonal] += 1 / huber_weight(surprise / doubt, self.noise)
        coefficients = self.coefficients + (gain @ np.linalg.solve(spread, surprise[..., None]))[..., 0]
        return coefficients, state, gain, spread


def leverage(covariance: Array, columns: Array) -> Array:
    """Per day, xᵀΣx averaged over the slots given: the variance of the fit relative to the noise's."""
    return ((covariance @ columns) * columns).sum(axis=1).mean(axis=0)
