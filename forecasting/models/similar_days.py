"""What the additive model missed on days like this one: kernel ridge regression on its errors.

It finds the interactions that a sum of splines cannot, such as a sunny afternoon after a cold night in
spring. A whole day is one observation, so one matrix inverse serves every slot and lead.
"""

import numpy as np
from scipy.linalg import inv

from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, harmonics
from forecasting.features.recent import shift
from forecasting.models.carry_over import TRAINING_DAYS, DayAhead, Rule
from forecasting.models.structure_fit import Days

# The variance of each kind of likeness, relative to the noise's.
WEATHER, DAY_BEFORE, CALENDAR = 1.2, 0.3, 0.15
LARGEST_ERROR = 4  # in mean absolute errors


class SimilarDays:
    """Keeps its fit for as long as it is given the same `past` object."""

    def __init__(self) -> None:
        self._past: Days | None = None
        self._solved: dict[Rule, tuple[Array, Array]] = {}

    def corrections(self, past: Days, recent: Days, forecasts: list[DayAhead]) -> Array:
        """(forecasts, recent days, slots). A day of the training set is corrected without its own error."""
        if past is not self._past:
            self._fit(past)
        new = int(recent.calendar.days[-1] - past.calendar.days[-1])
        kept = len(recent.expected) - new
        likeness = _kernel([part[kept:] for part in _describe(recent)], self._training)
        self._solved = {day.rule: self._solved.get(day.rule) or self._solve(day.rule) for day in forecasts}
        solved = (self._solved[day.rule] for day in forecasts)
        return np.array([np.vstack([left_out[-kept:], likeness @ weights]) for weights, left_out in solved])

    def _fit(self, past: Days) -> None:
        days = past.last(TRAINING_DAYS)
        self._used = days.trusted & ~np.isnan(days.residual).all(axis=1)
        self._training = [part[self._used] for part in _describe(days)]
        kernel = _kernel(self._training, self._training)
        self._inverse = inv(kernel + np.eye(len(kernel)), assume_a="pos", check_finite=False)
        self._past, self._solved = past, {}

    def _solve(self, rule: Rule) -> tuple[Array, Array]:
        limit = LARGEST_ERROR * rule.spread.usual
        error = np.clip(np.nan_to_num(rule.error[self._used]), -limit, limit)
        weights, left_out = self._inverse @ error, np.zeros_like(rule.error)
        left_out[self._used] = error - weights / np.diag(self._inverse)[:, None]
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


def _kernel(rows: list[Array], columns: list[Array]) -> Array:
    """A sum of Gaussian kernels, variance × exp(−½ distance²)."""
    total = np.zeros((len(rows[0]), len(columns[0])))
    for variance, a, b in zip((WEATHER, DAY_BEFORE, CALENDAR), rows, columns, strict=True):
        exponent = a @ b.T
        exponent += np.log(variance) - 0.5 * (a * a).sum(axis=1)[:, None]
        exponent -= 0.5 * (b * b).sum(axis=1)
        total += np.exp(exponent, out=exponent)
    return total
