"""One ridge regression per slot of the day, for errors whose level wanders.

Load strays from any calendar and weather model for days or years, and least squares would blame that on
whatever columns happen to line up. So load and columns alike are first taken relative to a mix of the day
before and a fading mean: generalised least squares, after Cochrane and Orcutt (1949). No intercept is left.

Designs are (slots, columns, days) with the load as their last column.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from forecasting.core.distribution import Array

DAY_BEFORE = 0.4
FADING = 0.9
FORGETTING = 0.9997
HUBER = 1.5  # errors beyond this many standard deviations lose weight
BLOCK = 64  # days filtered at once


def innovations(design: Array, known: NDArray[np.bool_], state: Array | None = None) -> tuple[Array, Array]:
    """Each known day minus its forecast from earlier known days, and 0 on other days; and the next state.

    `known` is (slots, days). The state, (slots, columns, 2), holds the last known day and the fading mean.
    """
    if state is None:
        state = np.stack([design[np.arange(len(design)), :, known.argmax(axis=1)]] * 2, axis=2)
    changes, state = np.empty_like(design), state.copy()
    # Slots that lack the same days are filtered together.
    groups: dict[bytes, list[int]] = {}
    for slot, days in enumerate(known):
        groups.setdefault(days.tobytes(), []).append(slot)
    for slots in groups.values():
        rows = slice(None) if len(groups) == 1 else slots
        for start in range(0, known.shape[1], BLOCK):
            block = slice(start, start + BLOCK)
            matrix = _filter(known[slots[0], block].tobytes())
            result = design[rows, :, block] @ matrix[2:] + state[rows] @ matrix[:2]
            state[rows], changes[rows, :, block] = result[..., :2], result[..., 2:]
    return changes, state


@lru_cache(maxsize=256)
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


def normal_equations(changes: Array, weight: Array, penalty: Array) -> tuple[Array, Array]:
    """XᵀWX + diag(penalty) and XᵀWy for each slot."""
    scaled = changes * np.sqrt(weight)[:, None]
    gram = scaled @ scaled.mT
    return gram[:, :-1, :-1] + np.diag(penalty), gram[:, :-1, -1:]


def errors(design: Array, coefficients: Array) -> Array:
    """(slots, days): the last column minus its fit."""
    return design[:, -1] - (coefficients[:, None] @ design[:, :-1])[:, 0]


def huber_weight(error: Array, noise: Array) -> Array:
    return HUBER * noise / np.maximum(np.abs(error), HUBER * noise)


@dataclass(frozen=True, eq=False)
class Posterior:
    coefficients: Array  # (slots, columns)
    covariance: Array  # (slots, columns, columns), in units of the noise's variance
    noise: Array  # (slots, 1)
    state: Array  # of `innovations`

    def updated(self, changes: Array) -> Array:
        """The coefficients once further days' innovations are added, by the Woodbury identity."""
        surprise = errors(changes, self.coefficients)
        columns = changes[:, :-1]
        gain = self.covariance @ columns
        spread = columns.mT @ gain
        diagonal = np.arange(spread.shape[1])
        # The days' own doubt counts too, or the first holiday ever seen would be dismissed as an outlier.
        doubt = np.sqrt(1 + spread[:, diagonal, diagonal])
        spread[:, diagonal, diagonal] += 1 / huber_weight(surprise / doubt, self.noise)
        return self.coefficients + (gain @ np.linalg.solve(spread, surprise[..., None]))[..., 0]


def leverage(covariance: Array, columns: Array) -> Array:
    """Per day, xᵀΣx averaged over the slots given: the variance of the fit relative to the noise's."""
    return ((covariance @ columns) * columns).sum(axis=1).mean(axis=0)
