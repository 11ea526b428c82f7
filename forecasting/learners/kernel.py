"""Conditional kernel density."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, logit, ndtr

from forecasting.core.distribution import LOGITS, Array, Distribution
from forecasting.learners.base import Learner

SCORED_ROWS = 600
PRIOR_WEIGHT = 0.05  # of the unconditional density, where a row with the very same inputs weighs 1
NARROWEST = 1e-3  # bandwidth of the outcome; tied outcomes would drive it to zero
CHUNK_ROWS = 500


class KernelDensity(Learner):
    """p(y|x) = Σ K_h(y − yᵢ) wᵢ / Σ wᵢ, with Gaussian kernels and wᵢ = exp(−½‖A(x − xᵢ)‖²).

    A is diagonal, one bandwidth a column (Hall, Racine and Li 2004), or with `single_index` one direction θ
    (Charpentier 2017). A and h maximise the likelihood of rows predicted without themselves and their `gap`
    neighbours on either side, which a time series needs. Far from all data, the estimate becomes the
    unconditional one. statsmodels has the diagonal form, but takes minutes to choose its bandwidths.
    """

    _may_be_zero = ("gap",)

    def __init__(self, single_index: bool = False, gap: int = 0, iterations: int = 25) -> None:
        self.single_index = single_index
        self.gap = gap
        self.iterations = iterations

    def _fit(self, inputs: Array, outcome: Array) -> None:
        scored = np.unique(np.linspace(0, len(outcome) - 1, SCORED_ROWS).astype(int))
        allowed = np.abs(scored[:, None] - np.arange(len(outcome))) > min(self.gap, len(outcome) // 4)
        slopes = np.linalg.lstsq(inputs, outcome)[0]
        spread = max(float(np.std(outcome - inputs @ slopes)), 0.05)
        start = 3 * slopes / spread if self.single_index else 0.3 + np.minimum(np.abs(slopes) / spread, 3)
        found = minimize(
            self._loss,
            np.r_[np.log(0.3 * spread), start],
            (inputs, outcome, scored, allowed),
            jac=True,
            method="L-BFGS-B",
            bounds=[(np.log(NARROWEST), 1)] + [(None, None)] * len(start),
            options={"maxiter": self.iterations, "ftol": 1e-4},
        ).x
        self.bandwidth_, self.direction_ = float(np.exp(found[0])), found[1:]
        self.inputs_, self.outcome_ = inputs, outcome
        # The distribution function is tabulated where the outcomes are, and a few bandwidths around.
        levels = np.r_[0, expit(np.linspace(-7, 7, 60)), np.linspace(0.01, 0.99, 99), 1]
        beyond = self.bandwidth_ * np.linspace(0.5, 5, 10)
        even = np.linspace(outcome.min(), outcome.max(), 60)
        self.grid_ = np.unique(np.r_[np.quantile(outcome, levels), even, even[0] - beyond, even[-1] + beyond])
        self.below_ = ndtr((self.grid_ - outcome[:, None]) / self.bandwidth_)

    def _distribution(self, inputs: Array) -> Distribution:
        knots = []
        for first in range(0, len(inputs), CHUNK_ROWS):
            weights = self._nearness(inputs[first : first + CHUNK_ROWS], self.inputs_, self.direction_)
            weights += PRIOR_WEIGHT / len(self.inputs_)
            below = np.clip(weights @ self.below_ / weights.sum(axis=1, keepdims=True), 1e-12, 1 - 1e-12)
            knots += [np.interp(LOGITS, row, self.grid_) for row in logit(below)]
        return Distribution(np.array(knots))

    def _nearness(self, inputs: Array, others: Array, direction: Array) -> Array:
        metric = direction[:, None] if self.single_index else np.diag(direction)
        here, there = inputs @ metric, others @ metric
        exponent = here @ there.T
        exponent -= (here**2).sum(axis=1)[:, None] / 2
        exponent -= (there**2).sum(axis=1) / 2
        return np.exp(np.clip(exponent, -60, 0, out=exponent), out=exponent)

    def _loss(
        self, parameters: Array, inputs: Array, outcome: Array, scored: NDArray, allowed: NDArray
    ) -> tuple[float, Array]:
        """The mean negative log-likelihood of the scored rows, and its gradient in (log h, direction)."""
        bandwidth, direction, here = np.exp(parameters[0]), parameters[1:], inputs[scored]
        nearness = self._nearness(here, inputs, direction) * allowed
        weights = nearness + PRIOR_WEIGHT / len(inputs) * allowed
        squares = np.minimum(((outcome[scored, None] - outcome) / bandwidth) ** 2, 120)
        kernel = np.exp(-squares / 2)
        # The floor keeps one wild outcome from dictating the bandwidth.
        joint = np.einsum("ij,ij->i", weights, kernel) + 1e-12
        total = weights.sum(axis=1)
        kernel /= joint[:, None]
        by_bandwidth = len(scored) - np.einsum("ij,ij,ij->", weights, kernel, squares)
        pull = nearness * (kernel - 1 / total[:, None])
        cross = here.T @ pull @ inputs
        # Σ pull_ij (xᵢ − xⱼ)(xᵢ − xⱼ)′, without forming the differences
        scatter = (
            (here.T * pull.sum(axis=1)) @ here + (inputs.T * pull.sum(axis=0)) @ inputs - cross - cross.T
        )
        by_direction = scatter @ direction if self.single_index else np.diag(scatter) * direction
        loss = parameters[0] - np.log(joint / total).mean()
        return float(loss), np.r_[by_bandwidth, by_direction] / len(scored)
