"""Applies a learner to the residual table, trusting it only as far as it earns."""

from itertools import product
from typing import Self

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import GammaRegressor

from forecasting.core.distribution import LEVELS, MEDIAN, PERCENTILES, Array, Distribution
from forecasting.learners import Learner
from forecasting.learners.base import NINE_LEVELS, with_tails
from forecasting.models.residual_table import COLUMNS, RESIDUALS
from validation.scores import pinball

RIDGE = 20  # in rows
TRIAL_SHARE = 1 / 3
# Of the unconditional spread. A judgement: the scale has taken what is predictable, and in a season that it
# has not seen, a learner can claim a fifth of the true spread.
NARROWEST = 0.75
TRUSTS = (1.0, 0.75, 0.5, 0.25, 0.1)
_SCORED = np.searchsorted(LEVELS, PERCENTILES[1::8])


class ResidualLearner:
    """Carries the known residuals forward linearly, and has `learner` forecast the scaled error of that.

    Trees and kernels cannot extrapolate, and splines do so wildly. So the linear step follows a load that
    leaves its usual level, a log-linear scale widens with the lead, and the learner's inputs are clipped to
    their training range.

    The rows of one day are nearly alike, so a learner has far less evidence than it supposes, above all in
    a young zone. It is first tried on the last third of the rows, fitted on the others. Its median and its
    spread are each shrunk towards the unconditional ones by the factor, `trust`, that does best there.
    """

    def __init__(self, learner: Learner, sequence: bool) -> None:
        self.learner, self._sequence = clone(learner), sequence

    def fit(self, X: Array, y: Array) -> Self:
        self._centre, self._unrest = X.mean(axis=0), np.quantile(X[:, COLUMNS.index("unrest")], [0.01, 0.99])
        design = self._carriers(X)
        gram = design.T @ design
        ridge = np.diag(RIDGE * np.diag(gram) / len(y) + 1e-12)
        self._carry = np.linalg.solve(gram + ridge, design.T @ y)
        error, split = y - design @ self._carry, round(len(y) * (1 - TRIAL_SHARE))
        size = np.abs(error) + 1e-3 * np.abs(error).mean() + 1e-9
        self._size = GammaRegressor(alpha=RIDGE / len(y)).fit(self._scalers(X), size)
        error /= self._size.predict(self._scalers(X))

        self._learn(X[:split], error[:split])
        knots = self._knots(X[split:])

        def loss(trust: tuple[float, float]) -> float:
            return pinball(error[split:], self._shrink(knots, trust)[:, _SCORED], LEVELS[_SCORED]).mean()

        self.trust = min(product(TRUSTS, TRUSTS), key=loss)
        self._learn(X, error)
        return self

    def predict_distribution(self, X: Array) -> Distribution:
        carried, size = self._carriers(X) @ self._carry, self._size.predict(self._scalers(X))
        return Distribution.location_scale(carried, size, self._shrink(self._knots(X), self.trust))

    def _scalers(self, X: Array) -> Array:
        steady = [COLUMNS.index(name) for name in ("age", "hour_cos", "hour_sin", "unusual")]
        unrest = np.clip(X[:, COLUMNS.index("unrest")], *self._unrest) - self._unrest.mean()
        return np.column_stack([(X - self._centre)[:, steady], unrest])

    def _carriers(self, X: Array) -> Array:
        """How much of each residual lasts depends on its age and on the time of day."""
        varying = [COLUMNS.index(name) for name in ("age", "today", "hour_cos", "hour_sin")]
        factors = np.column_stack([np.ones(len(X)), (X - self._centre)[:, varying]])
        return (X[:, : len(RESIDUALS), None] * factors[:, None, :]).reshape(len(X), -1)

    def _learn(self, X: Array, error: Array) -> None:
        self._range = X.min(axis=0), X.max(axis=0)
        self._unconditional = with_tails(NINE_LEVELS, np.quantile(error, NINE_LEVELS)[None]).knots
        self.learner.fit(self._inputs(X), error)

    def _knots(self, X: Array) -> Array:
        return self.learner.predict_distribution(self._inputs(X)).knots

    def _inputs(self, X: Array) -> Array:
        columns, sequence = np.hsplit(np.clip(X, *self._range), [len(COLUMNS)])
        return np.hstack([sequence, columns]) if self._sequence else columns

    def _shrink(self, knots: Array, trust: tuple[float, float]) -> Array:
        departure = knots - self._unconditional
        shift = departure[:, [MEDIAN]]
        median = self._unconditional[:, [MEDIAN]]
        usual = self._unconditional - median
        spread = usual + trust[1] * (departure - shift)
        spread = np.where(np.abs(spread) < NARROWEST * np.abs(usual), NARROWEST * usual, spread)
        return median + trust[0] * shift + spread
