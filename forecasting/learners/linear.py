"""Linear quantile and expectile regression."""

import warnings
from collections.abc import Sequence

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.learners.base import NINE_LEVELS, Learner, Table, with_tails

MOST_ITERATIONS = 100


class LinearQuantiles(Learner):
    """Minimises Σ ρ_τ(y − x·β) at each level (Koenker and Bassett 1978), by statsmodels."""

    def __init__(self, levels: Sequence[float] = NINE_LEVELS) -> None:
        self.levels = levels

    def _fit(self, inputs: Array, outcome: Array) -> None:
        from statsmodels.regression.quantile_regression import QuantReg

        # The warnings are about standard errors, which go unused, and about the last digits.
        with warnings.catch_warnings(action="ignore"):
            model = QuantReg(outcome, _design(inputs))
            self.weights_ = np.column_stack([model.fit(level, p_tol=1e-4).params for level in self.levels])

    def _distribution(self, inputs: Array) -> Distribution:
        return with_tails(self.levels, _design(inputs) @ self.weights_)


class LinearExpectiles(Learner):
    """Minimises Σ |ω − 1(u < 0)|·u², u = y − x·β (Newey and Powell 1987).

    `predict_expectiles` takes ω = `levels`. An expectile is also some quantile (Efron 1991), so the
    distribution's τ-quantile is the expectile line with a share τ of the rows below it. Its ω is
    E(q − e)⁺ / E|q − e|, where q is the τ-quantile of the least-squares errors e (Yao and Tong 1996), and its
    intercept is then moved to make the share exact.
    """

    def __init__(self, levels: Sequence[float] = NINE_LEVELS) -> None:
        self.levels = levels

    def predict_expectiles(self, X: Table) -> Array:
        """(rows, levels)."""
        return self.outcome_mean_ + self.outcome_scale_ * _design(self._read(X)) @ self.expectile_weights_

    def _fit(self, inputs: Array, outcome: Array) -> None:
        design = _design(inputs)
        self.expectile_weights_ = np.column_stack([_expectile(design, outcome, w) for w in self.levels])
        error, lines = outcome - design @ _expectile(design, outcome, 0.5), []
        for level in self.levels:
            short = np.quantile(error, level) - error
            asymmetry = np.maximum(short, 0).sum() / max(np.abs(short).sum(), 1e-12)
            line = _expectile(design, outcome, float(np.clip(asymmetry, 1e-5, 1 - 1e-5)))
            line[0] += np.quantile(outcome - design @ line, level)
            lines.append(line)
        self.weights_ = np.column_stack(lines)

    def _distribution(self, inputs: Array) -> Distribution:
        return with_tails(self.levels, _design(inputs) @ self.weights_)


def _design(inputs: Array) -> Array:
    return np.column_stack([np.ones(len(inputs)), inputs])


def _expectile(design: Array, outcome: Array, asymmetry: float) -> Array:
    """Reweighted least squares, which is exact once no row changes side."""
    weights = np.full(len(outcome), 0.5)
    for _ in range(MOST_ITERATIONS):
        weighted = design.T * weights
        beta = np.linalg.lstsq(weighted @ design, weighted @ outcome)[0]
        before, weights = weights, np.where(outcome > design @ beta, asymmetry, 1 - asymmetry)
        if np.array_equal(before, weights):
            break
    return beta
