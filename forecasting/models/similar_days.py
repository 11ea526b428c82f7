"""Corrects the additive model by its errors on similar days, using kernel ridge regression.

It finds the interactions that a sum of splines cannot, such as a sunny afternoon after a cold night in
spring. A whole day is one observation, so one matrix inverse serves every slot and lead.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular

from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, harmonics
from forecasting.features.recent import shift
from forecasting.models.carry_over import TRAINING_DAYS, CarryOverFit, DayAhead
from forecasting.models.structure_fit import RECENT_DAYS, Days

# The variance of each of the three kernels, relative to the noise's. These and the scales below were chosen
# by judgement.
WEATHER, DAY_BEFORE, CALENDAR = 1.2, 0.3, 0.15
LARGEST_ERROR = 4  # in mean absolute errors


class SimilarDays:
    """Keeps its fit for as long as it is given the same `past` object."""

    def __init__(self) -> None:
        self._past: Days | None = None
        self._solved: dict[CarryOverFit, tuple[Array, Array]] = {}
        self._rows: dict[bytes, Array] = {}

    def corrections(self, past: Days, recent: Days, forecasts: list[DayAhead]) -> Array:
        """(forecasts, recent days, slots). A day of the training set is corrected without its own error."""
        if past is not self._past:
            self._fit(past)
        new = int(recent.calendar.days[-1] - past.calendar.days[-1])
        kept = len(recent.expected) - new
        likeness = self._likeness([part[1:] for part in _describe(recent.last(new + 1))])
        self._solved = {day.rule: self._solved.get(day.rule) or self._solve(day.rule) for day in forecasts}
        solved = (self._solved[day.rule] for day in forecasts)
        return np.array([np.vstack([left_out[-kept:], likeness @ weights]) for weights, left_out in solved])

    def _likeness(self, described: list[Array]) -> Array:
        """The kernel (days, training days). Rows are cached, as a replay reuses them until the next refit."""
        keys = [day.tobytes() for day in np.hstack(described)]
        self._rows = {
            key: self._rows[key]
            if key in self._rows
            else _kernel([p[[n]] for p in described], self._training)
            for n, key in enumerate(keys)
        }
        return np.concatenate([self._rows[key] for key in keys])

    def _fit(self, past: Days) -> None:
        days = past.last(TRAINING_DAYS)
        self._used = days.trusted & ~np.isnan(days.residual).all(axis=1)
        described = [part[self._used] for part in _describe(days)]
        self._training = [_lifted(part)[:, [*range(part.shape[1]), -1, -2]].T.copy() for part in described]
        kernel = _kernel(described, self._training)
        kernel[np.diag_indices_from(kernel)] += 1
        self._factor = cholesky(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        # The last block of the inverse needs only the last block of the factor.
        self._recent = np.flatnonzero(self._used)[-RECENT_DAYS:]
        block = self._factor[-RECENT_DAYS:, -RECENT_DAYS:]
        self._precision = (solve_triangular(block, np.eye(len(block)), lower=True) ** 2).sum(axis=0)
        self._past, self._solved, self._rows = past, {}, {}

    def _solve(self, rule: CarryOverFit) -> tuple[Array, Array]:
        limit = LARGEST_ERROR * rule.spread.usual.mean(axis=0)
        error = np.clip(np.nan_to_num(rule.error[self._used]), -limit, limit)
        weights = cho_solve((self._factor, True), error.astype(np.float32), check_finite=False)
        left_out = np.zeros_like(rule.error)
        left_out[self._recent] = error[-RECENT_DAYS:] - weights[-RECENT_DAYS:] / self._precision[:, None]
        return weights, left_out


def _describe(days: Days) -> list[Array]:
    """Three descriptions (days, k), scaled so that days at a distance of 1 are still much alike."""
    calendar = days.calendar
    course = days.temperatures[0].reshape(len(days.expected), 8, -1).mean(axis=2)
    mean = course.mean(axis=1, keepdims=True)
    weather = np.hstack([1.4 * mean, 2.1 * (course - mean)])
    season = harmonics(calendar.days / YEAR, 1)
    kind = np.column_stack(
        [calendar.off, 0.7 * calendar.off_before, 0.5 * calendar.off_after, calendar.holiday]
    )
    slow, before = days.temperatures[3].mean(axis=1, keepdims=True), shift(weather, 1)
    return [
        np.hstack([weather, slow, 0.4 * before, 0.7 * season, 0.7 * kind]) / 1.8,
        np.hstack([before, 0.7 * season, 0.7 * kind]) / 1.5,
        np.hstack([1.5 * season, kind, np.eye(7)[calendar.acts_as], 0.5 * mean]) / 1.2,
    ]


def _lifted(points: Array) -> Array:
    """(x, −½|x|², 1): its product with another point's (y, 1, −½|y|²) is −½|x − y|²."""
    return np.column_stack([points, -0.5 * np.vecdot(points, points), np.ones(len(points))]).astype(
        np.float32
    )


def _kernel(rows: list[Array], training: list[Array]) -> Array:
    """A sum of Gaussian kernels, variance × exp(−½ distance²), in single precision for speed."""
    total: NDArray = np.zeros((len(rows[0]), training[0].shape[1]), np.float32)
    for variance, points, others in zip((WEATHER, DAY_BEFORE, CALENDAR), rows, training, strict=True):
        lifted = _lifted(points)
        lifted[:, -2] += np.log(variance)
        exponent = lifted @ others
        total += np.exp(exponent, out=exponent)
    return total
