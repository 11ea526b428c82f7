"""LEAR's two regressions of a day's scaled prices on its `Predictors`, and their average.

The constants were tuned on the same prices as those of the predictors.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from forecasting.core.distribution import Array
from forecasting.features.calendar import harmonics
from forecasting.market.predictors import Predictors

WINDOWS = (364, 728, 1092)  # days; shorter ones did harm beside these predictors
LASSO_PENALTY, RIDGE_PENALTY, UNIT_PENALTY = 0.12, 15.0, 400.0
# The lasso fits each hour separately, so it needs a long history. Its weight grows towards 0.5, and reaches
# 0.25 with this many days.
LASSO_HALF_WEIGHT_DAYS = 100
HIDDEN_UNITS = 100
_ROUNDS, _STEP, _RELAXATION = 25, 0.3, 1.6  # of ADMM
_HOURS = np.arange(24)
_WAVES = harmonics(_HOURS / 24, 2).T[:, None].astype(np.float32)


@dataclass(frozen=True, eq=False)
class Regressions:
    slopes: Array  # (predictors, 24), the mean of the windows' lassos
    intercepts: Array
    pooled: Array
    share: float  # the lasso's

    @classmethod
    def fit(cls, known: Predictors, prices: Array, rows: NDArray) -> tuple[Self, Array]:
        """Fitted to those rows of scaled `prices`. Also gives their residuals (rows, 24)."""
        prices, guess = prices[rows], known.guess[rows]
        by_day, by_hour = _by_day(known, rows), _by_hour(known, rows)
        windows = sorted({min(window, len(rows)) for window in WINDOWS})
        fits = [_lasso_on_window(by_day[-days:], prices[-days:]) for days in windows]
        slopes, intercepts = (np.mean(part, axis=0) for part in zip(*fits, strict=True))
        pooled = _huber_ridge(by_hour, (prices - guess).ravel())
        fitted = cls(slopes, intercepts, pooled, 0.5 * len(rows) / (len(rows) + LASSO_HALF_WEIGHT_DAYS))
        return fitted, prices - fitted._average(guess, by_day, by_hour)

    def __call__(self, known: Predictors) -> Array:
        """The last day's scaled prices."""
        last = np.array([-1])
        return self._average(known.guess[last], _by_day(known, last), _by_hour(known, last))[0]

    def _average(self, guess: Array, by_day: Array, by_hour: NDArray) -> Array:
        lassos = self.intercepts + by_day @ self.slopes
        return self.share * lassos + (1 - self.share) * (guess + (self.pooled @ by_hour).reshape(-1, 24))


def lasso(gram: Array, moments: Array, penalty: float, rounds: int = _ROUNDS) -> Array:
    """argmin ½ βᵀGβ − mᵀβ + penalty × |β|₁ for each column m, by ADMM.

    All 24 hours share the Gram matrix G, so one inverse serves them all.
    """
    inverse = np.linalg.inv(gram + _STEP * np.eye(len(gram)))
    start, sparse, dual = inverse @ moments, np.zeros_like(moments), np.zeros_like(moments)
    for _ in range(rounds):
        dense = start + _STEP * (inverse @ (sparse - dual))
        relaxed = _RELAXATION * dense + (1 - _RELAXATION) * sparse + dual
        dual = relaxed.clip(-penalty / _STEP, penalty / _STEP)
        sparse = relaxed - dual
    return sparse


def _lasso_on_window(design: Array, prices: Array) -> tuple[Array, Array]:
    centre, unit, days = design.mean(axis=0), np.maximum(design.std(axis=0), 0.1), len(design)
    standard = (design - centre) / unit
    penalty = LASSO_PENALTY * prices.std() / np.sqrt(days)
    slopes = lasso(standard.T @ standard / days, standard.T @ prices / days, penalty) / unit[:, None]
    return slopes, prices.mean(axis=0) - centre @ slopes


def _huber_ridge(design: NDArray, errors: Array) -> NDArray:
    """Ridge regression, repeated twice on errors that are winsorised around the fit, as for Huber's loss."""
    penalties = np.where(np.arange(len(design)) < HIDDEN_UNITS, UNIT_PENALTY, RIDGE_PENALTY)
    inverse, targets = np.linalg.inv(design @ design.T + np.diag(penalties)), errors
    for _ in range(3):
        slopes = (inverse @ (design @ targets.astype(np.float32))).astype(np.float32)
        fitted = slopes @ design
        huber_limit = np.abs(errors - fitted).mean()
        targets = fitted + 1.5 * (errors - fitted).clip(-huber_limit, huber_limit)
    return slopes


def _by_day(known: Predictors, rows: NDArray) -> Array:
    """(days, predictors): every hour's predictors serve every hour."""
    return np.hstack([*known.main[:, rows], known.further[0, rows], known.kinds[:, rows].T])


def _by_hour(known: Predictors, rows: NDArray) -> NDArray:
    """(predictors, days × 24): the hour's own, its neighbours' and its day's, and random ramps of them."""

    def stacked(*parts: NDArray) -> NDArray:
        # Single precision halves the time that three years of hours take.
        table, end = np.empty((sum(map(len, parts)), len(rows), 24), np.float32), 0
        for part in parts:
            table[end : (end := end + len(part))] = part
        return table

    main, further, kinds = known.main[:, rows], known.further[:, rows], known.kinds[:, rows, None]
    evening, means = main[..., -1:], main.mean(axis=2, keepdims=True)
    varying = stacked(main, further[:2], kinds[[0, 5, 6, -2, -1]])  # with Monday, the weekend and the season
    inputs = stacked(varying, means[:1], _WAVES[::2], np.ones((1, 1, 1)))
    design = stacked(
        np.maximum(np.tensordot(_hidden_weights(len(inputs)), inputs, 1), 0),
        *(main, further, means, further.mean(axis=2, keepdims=True), kinds, np.eye(24)[:, None]),
        *(main[..., np.maximum(_HOURS - 1, 0)], main[..., np.minimum(_HOURS + 1, 23)]),
        *(main.min(axis=2, keepdims=True), main.max(axis=2, keepdims=True)),
        *(evening, evening * 0.8**_HOURS, main[..., -5:].mean(axis=2, keepdims=True)),
        *(varying * wave for wave in _WAVES),
    )
    return design.reshape(len(design), -1)


@cache
def _hidden_weights(inputs: int) -> NDArray:
    """A hidden layer that is drawn and not trained, for what no straight line can hold."""
    return np.random.default_rng(0).normal(0, 1.8 / inputs**0.5, (HIDDEN_UNITS, inputs)).astype(np.float32)
