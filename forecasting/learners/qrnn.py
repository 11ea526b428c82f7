"""Quantile regression neural network."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.learners.base import NINE_LEVELS, Learner, with_tails
from forecasting.learners.networks import Adam, Weights, dense, initial_weights

BATCH_ROWS = 128
STEPS_PER_ROUND = 50
ROUNDING = 0.01  # of the pinball loss's corner, for an outcome of unit variance


class NeuralQuantiles(Learner):
    """One hidden tanh layer under pinball loss with weight decay (Taylor 2000).

    All levels share the hidden layer, and the gaps between them are softplus outputs, so they cannot cross.
    A linear path beside the hidden layer carries trends beyond the data. The quantiles of several `networks`
    with different starting weights are averaged.
    """

    _may_be_zero = ("decay",)

    def __init__(
        self,
        neurons: int = 16,
        decay: float = 1e-4,
        networks: int = 3,
        steps: int = 2000,
        learning_rate: float = 0.02,
        levels: Sequence[float] = NINE_LEVELS,
        random_state: int = 0,
    ) -> None:
        self.neurons = neurons
        self.decay = decay
        self.networks = networks
        self.steps = steps
        self.learning_rate = learning_rate
        self.levels = levels
        self.random_state = random_state

    def _fit(self, inputs: Array, outcome: Array) -> None:
        rng, columns = np.random.default_rng(self.random_state), inputs.shape[1]
        layers = {
            "hidden": (columns, self.neurons),
            "output": (self.neurons, len(self.levels)),
            "direct": (columns, 1),
        }
        optimiser = Adam(_loss, initial_weights(layers, self.networks, rng))
        constants = {
            "levels": np.tile(self.levels, (STEPS_PER_ROUND, 1)),
            "decay": np.full(STEPS_PER_ROUND, self.decay),
        }
        inputs, rounds = inputs.astype(np.float32), -(-self.steps // STEPS_PER_ROUND)
        for number in range(rounds):
            rows = rng.integers(len(outcome), size=(STEPS_PER_ROUND, self.networks, BATCH_ROWS))
            batches = {"inputs": inputs[rows], "outcome": outcome[rows], **constants}
            self.weights_ = optimiser.advance(batches, self.learning_rate * (1 - number / rounds))

    def _distribution(self, inputs: Array) -> Distribution:
        return with_tails(self.levels, _quantiles(np, self.weights_, inputs).mean(axis=0))


def _quantiles(xp: Any, weights: Weights, inputs: Any) -> Any:
    output = dense(weights, "output", xp.tanh(dense(weights, "hidden", inputs)))
    count = output.shape[-1]
    gap, level, middle = np.arange(count - 1)[:, None], np.arange(count), count // 2
    # Adds up the gaps between the middle level and each other, with their sign.
    outwards = ((gap < level) * 1.0 - (gap < middle)).astype(np.float32)
    gaps = xp.logaddexp(0, output[..., 1:] - 1)
    return output[..., :1] + dense(weights, "direct", inputs) + gaps @ outwards


def _loss(xp: Any, weights: Weights, batch: Mapping[str, Any]) -> Any:
    error = batch["outcome"][..., None] - _quantiles(xp, weights, batch["inputs"])
    rounded = (batch["levels"] - 0.5) * error + xp.sqrt(error**2 + ROUNDING**2) / 2
    size = sum((weights[name] ** 2).sum(axis=(1, 2)) for name in ("hidden", "output"))
    return rounded.mean(axis=(1, 2)) + batch["decay"] * size
