"""Support vector quantile regression."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from sklearn.kernel_approximation import Nystroem

from forecasting.core.distribution import Array, Distribution
from forecasting.learners.base import NINE_LEVELS, Learner, with_tails

MOST_ITERATIONS = 60
TOLERANCE = 1e-5  # of the mean duality gap, for an outcome of unit variance


class SupportVectorQuantiles(Learner):
    """Minimises ½‖w‖² + cost · Σ ρ_τ(y − w·φ(x) − b) at each level (Takeuchi, Le, Sears and Smola 2006).

    φ belongs to the kernel exp(−gamma · mean squared difference of the inputs) + linear · x·x′. The linear
    part carries a trend beyond the data, where a radial kernel alone falls back to a constant. The solution
    is exact up to `centres` rows; beyond that the radial part is Nyström's approximation on so many rows.
    """

    _may_be_zero = ("linear",)

    def __init__(
        self,
        cost: float = 1.0,
        gamma: float = 0.5,
        linear: float = 1.0,
        centres: int = 200,
        levels: Sequence[float] = NINE_LEVELS,
        random_state: int = 0,
    ) -> None:
        self.cost = cost
        self.gamma = gamma
        self.linear = linear
        self.centres = centres
        self.levels = levels
        self.random_state = random_state

    def _fit(self, inputs: Array, outcome: Array) -> None:
        self.radial_ = Nystroem(
            gamma=self.gamma / inputs.shape[1],
            n_components=min(self.centres, len(inputs)),
            random_state=self.random_state,
        ).fit(inputs)
        design = self._design(inputs)
        ridge = np.r_[0, np.full(design.shape[1] - 1, 1 / self.cost)]
        self.weights_ = np.column_stack([ridge_quantile(design, outcome, tau, ridge) for tau in self.levels])

    def _distribution(self, inputs: Array) -> Distribution:
        return with_tails(self.levels, self._design(inputs) @ self.weights_)

    def _design(self, inputs: Array) -> Array:
        radial = self.radial_.transform(inputs)
        return np.column_stack([np.ones(len(inputs)), np.sqrt(self.linear) * inputs, radial])


def ridge_quantile(design: Array, outcome: Array, level: float, ridge: Array) -> Array:
    """The β that minimises ½ Σ ridge·β² + Σ ρ_level(outcome − design·β).

    Mehrotra's predictor-corrector method on the quadratic programme, as Portnoy and Koenker (1997) apply it
    to the linear one. `parts` are each residual's positive and negative parts, and `slack` the distances of
    its multiplier from the bounds `level` and `level` − 1.
    """
    sign = np.array([[1.0], [-1.0]])
    beta = np.zeros(design.shape[1])
    parts = np.maximum(sign * outcome, 0) + 0.5
    slack = np.full_like(parts, 0.5)
    for _ in range(MOST_ITERATIONS):
        gap = (parts * slack).mean()
        imbalance = design.T @ (level - slack[0]) - ridge * beta
        if gap < TOLERANCE and np.abs(imbalance).max() < TOLERANCE * len(outcome):
            break
        weight = 1 / (parts / slack).sum(axis=0)
        scaled = design * np.sqrt(weight)[:, None]
        factor = cho_factor(scaled.T @ scaled + np.diag(ridge + 1e-10), check_finite=False)
        aim = -parts * slack
        for predicting in (True, False):
            pull = -(sign * aim / slack).sum(axis=0)
            d_beta = cho_solve(factor, imbalance + design.T @ (weight * pull), check_finite=False)
            d_slack = -sign * weight * (pull - design @ d_beta)
            d_parts = (aim - parts * d_slack) / slack
            step = 0.99 / max(0.99, (-d_parts / parts).max(), (-d_slack / slack).max())
            if predicting:
                reached = ((parts + step * d_parts) * (slack + step * d_slack)).mean()
                aim += (reached / gap) ** 3 * gap - step * d_parts * d_slack
        beta, parts, slack = beta + step * d_beta, parts + step * d_parts, slack + step * d_slack
    return beta
