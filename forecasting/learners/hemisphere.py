"""Hemisphere neural networks: one network with a hemisphere for the mean and one for the volatility."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.distribution import Array, Distribution
from forecasting.learners.base import Learner, Table
from forecasting.learners.networks import Adam, Weights, dense, initial_weights

IN_BAG = 0.8
STEPS_PER_CALL = 5
MOST_CALLS = 3  # a round is one pass over a bag's rows, but at most so many calls of the optimiser
AVERAGING = 0.25  # share of each call in a running mean of the weights, which removes the batches' noise
CHECKED_ROWS = 256  # of each bag's unseen rows, for early stopping
PATIENCE = 15  # rounds
SHUFFLES = 5
_HIDDEN = ("core", "shared", "mean_1", "mean_2", "volatility_1", "volatility_2")


class HemisphereNetwork(Learner):
    """A Gaussian density whose mean and volatility share a core (Goulet Coulombe, Frenette and Klieber).

    - Block bagging: each of `bags` networks trains on 80% of the blocks of `block_rows` consecutive rows,
      and stops early on the others.
    - Volatility emphasis: the volatility is scaled to a set average, the out-of-bag error of networks fitted
      for the mean alone, so the likelihood cannot reward a mean that overfits with a vanishing variance.
    - Recalibration: log u² = α + β·log σ² + v is fitted to the out-of-bag errors u, and the variance becomes
      exp(α + β·log σ²) · mean exp(v).

    With `periods` above 1 the core is recurrent, Sₜ = (W·Sₜ₋₁ + U·xₜ)⁺. The table's first columns are then
    a sequence of so many periods, oldest first, with `channels` columns each (0: the whole table, in equal
    parts). Any further columns join the last state.
    """

    _may_be_zero = ("dropout", "channels")
    _below_one = ("dropout",)

    def __init__(
        self,
        neurons: int = 32,
        bags: int = 15,
        block_rows: int = 8,
        dropout: float = 0.05,
        rounds: int = 100,
        batch_rows: int = 32,
        learning_rate: float = 0.003,
        periods: int = 1,
        channels: int = 0,
        random_state: int = 0,
    ) -> None:
        self.neurons = neurons
        self.bags = bags
        self.block_rows = block_rows
        self.dropout = dropout
        self.rounds = rounds
        self.batch_rows = batch_rows
        self.learning_rate = learning_rate
        self.periods = periods
        self.channels = channels
        self.random_state = random_state

    def predict_moments(self, X: Table) -> tuple[Array, Array]:
        """The conditional mean and standard deviation."""
        mean, deviation = self._moments(self._read(X))
        return self.outcome_mean_ + self.outcome_scale_ * mean, self.outcome_scale_ * deviation

    def importances(self, X: Table, groups: Mapping[str, Sequence[int | str]] | None = None) -> pd.DataFrame:
        """100 · mean (H(x) − H(x shuffled))² / var H(x) for each hemisphere H, averaged over five shuffles.

        One row for each column, or for each of the `groups` of columns (a variable's lags) shuffled together.
        """
        table, rng = pd.DataFrame(X), np.random.default_rng(self.random_state)
        inputs = self._read(X)
        if groups is None:
            groups = {name: [position] for position, name in enumerate(table.columns)}
        intact, found = np.array(self._moments(inputs)), {}
        for name, columns in groups.items():
            shuffled, moved = inputs.copy(), np.zeros(2)
            positions = [place for column in columns for place in self._positions(column)]
            for _ in range(SHUFFLES):
                shuffled[:, positions] = rng.permutation(inputs[:, positions])
                moved += ((self._moments(shuffled) - intact) ** 2).mean(axis=1)
            found[name] = 100 * moved / SHUFFLES / np.maximum(intact.var(axis=1), 1e-12)
        return pd.DataFrame.from_dict(found, orient="index", columns=["mean", "volatility"])

    def _fit(self, inputs: Array, outcome: Array) -> None:
        rng = np.random.default_rng(self.random_state)
        inputs, unseen = inputs.astype(np.float32), self._draw_bags(len(outcome), rng)
        plain = self._train(inputs, outcome, unseen, 0.0, rng)
        error = _out_of_bag(outcome - _hemispheres(np, plain, inputs)[0], unseen)
        self.emphasis_ = float(np.clip(np.sqrt(np.mean(error**2)), 0.01, 1))
        self.weights_ = self._train(inputs, outcome, unseen, self.emphasis_, rng)
        mean, volatility = _hemispheres(np, self.weights_, inputs)
        self.average_volatility_ = volatility.mean(axis=1, keepdims=True)
        self.recalibration_ = recalibration(
            _out_of_bag(outcome - mean, unseen), _out_of_bag(volatility / self.average_volatility_, unseen)
        )

    def _distribution(self, inputs: Array) -> Distribution:
        return Distribution.normal(*self._moments(inputs))

    def _moments(self, inputs: Array) -> tuple[Array, Array]:
        mean, volatility = _hemispheres(np, self.weights_, inputs)
        factor, power = self.recalibration_
        return mean.mean(axis=0), factor * (volatility / self.average_volatility_).mean(axis=0) ** power

    def _draw_bags(self, rows: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """(bags, rows): true where a bag leaves the row out. Each five bags leave every row out once."""
        folds = round(1 / (1 - IN_BAG))
        block = np.arange(rows) // min(self.block_rows, rows // folds)
        draws = [rng.permutation(block[-1] + 1)[block] % folds for _ in range(0, self.bags, folds)]
        return np.array([draws[bag // folds] == bag % folds for bag in range(self.bags)])

    def _layers(self, columns: int) -> dict[str, tuple[int, int]]:
        width = self.neurons
        layers = dict.fromkeys(_HIDDEN, (width, width)) | {"mean": (width, 1), "volatility": (width, 1)}
        if self.periods == 1:
            return layers | {"core": (columns, width)}
        channels = self.channels or columns // self.periods
        static = columns - channels * self.periods
        if static < 0 or (static and not self.channels):
            raise ValueError(f"{columns} columns do not make a sequence of {self.periods} periods")
        recurrent = {"period": (channels, width), "state": (width, width)}
        return layers | recurrent | {"core": (width + static, width)}

    def _train(
        self, inputs: Array, outcome: Array, unseen: NDArray, emphasis: float, rng: np.random.Generator
    ) -> Weights:
        """Each bag's weights at its best round on its unseen rows. Emphasis 0 fits the mean alone."""
        best = weights = initial_weights(self._layers(inputs.shape[1]), self.bags, rng)
        optimiser = Adam(_loss, best)
        count = min(CHECKED_ROWS, unseen.sum(axis=1).max())
        checked = np.array([np.resize(rng.permutation(np.flatnonzero(out)), count) for out in unseen])
        check = {"inputs": inputs[checked], "outcome": outcome[checked], "emphasis": emphasis}
        seen = [np.flatnonzero(~out) for out in unseen]
        lowest, waited = np.full(self.bags, np.inf), np.zeros(self.bags)
        calls = np.clip(round(IN_BAG * len(outcome) / self.batch_rows / STEPS_PER_CALL), 1, MOST_CALLS)
        for _ in range(self.rounds):
            for _ in range(calls):
                batches = self._batches(inputs, outcome, seen, emphasis, rng)
                latest = optimiser.advance(batches, self.learning_rate)
                weights = {name: old + AVERAGING * (latest[name] - old) for name, old in weights.items()}
            loss = _loss(np, weights, check)
            better = (loss < lowest) & (waited < PATIENCE)
            best = {name: np.where(better[:, None, None], weights[name], best[name]) for name in best}
            lowest, waited = np.where(better, loss, lowest), np.where(better, 0, waited + 1)
            if waited.min() >= PATIENCE:
                break
        return best

    def _batches(
        self, inputs: Array, outcome: Array, seen: list[NDArray], emphasis: float, rng: np.random.Generator
    ) -> dict[str, NDArray]:
        rows = np.stack([rng.choice(own, (STEPS_PER_CALL, self.batch_rows)) for own in seen], axis=1)
        shape = (STEPS_PER_CALL, len(_HIDDEN), self.bags, self.batch_rows, self.neurons)
        kept = rng.integers(256, size=shape, dtype=np.uint8) >= 256 * self.dropout
        return {
            "inputs": inputs[rows],
            "outcome": outcome[rows],
            "kept": kept / np.float32(1 - self.dropout),
            "emphasis": np.full(STEPS_PER_CALL, emphasis),
        }


def recalibration(error: Array, volatility: Array) -> tuple[float, float]:
    """(c, β) such that c·volatility^β is the errors' deviation: Frenette's algorithm 1.

    β is kept within 0..2, since a volatility that hardly varies makes its regression erratic.
    """
    squares, centred = error**2 + 1e-12, np.log(volatility) - np.log(volatility).mean()
    power = float(np.clip(centred @ np.log(squares) / (2 * centred @ centred + 1e-12), 0, 2))
    return float(np.sqrt(np.mean(squares / volatility ** (2 * power)))), power


def _out_of_bag(values: Array, unseen: NDArray) -> Array:
    """Each row's mean over the bags that left it out, for the rows that some bag did."""
    bags = unseen.sum(axis=0)
    return (values * unseen).sum(axis=0)[bags > 0] / bags[bags > 0]


def _hemispheres(xp: Any, weights: Weights, inputs: Any, kept: Any = None) -> tuple[Any, Any]:
    """Each bag's mean and unscaled volatility, (bags, rows). `kept` holds the dropout masks."""

    def layer(name: str, values: Any) -> Any:
        active = xp.maximum(dense(weights, name, values), 0)
        return active if kept is None else active * kept[_HIDDEN.index(name)]

    shared = layer("shared", layer("core", _read_sequence(xp, weights, inputs)))
    mean = dense(weights, "mean", layer("mean_2", layer("mean_1", shared)))
    volatility = dense(weights, "volatility", layer("volatility_2", layer("volatility_1", shared)))
    return mean[..., 0], xp.logaddexp(0, volatility[..., 0]) + 1e-3


def _read_sequence(xp: Any, weights: Weights, inputs: Any) -> Any:
    """The last recurrent state beside the static columns; for a network without a state, the inputs."""
    if "state" not in weights:
        return inputs
    bags, channels, width = weights["period"].shape
    end = inputs.shape[-1] - (weights["core"].shape[1] - width)
    state = xp.maximum(dense(weights, "period", inputs[..., :channels]), 0)
    for first in range(channels, end, channels):
        shock = dense(weights, "period", inputs[..., first : first + channels])
        state = xp.maximum(shock + dense(weights, "state", state), 0)
    static = xp.broadcast_to(inputs[..., end:], (bags, inputs.shape[-2], inputs.shape[-1] - end))
    return xp.concatenate([state, static], axis=-1)


def _loss(xp: Any, weights: Weights, batch: Mapping[str, Any]) -> Any:
    """The Gaussian negative log-likelihood of each bag, with the volatility averaging `emphasis`."""
    mean, volatility = _hemispheres(xp, weights, batch["inputs"], batch.get("kept"))
    rescaled = batch["emphasis"] * volatility / volatility.mean(axis=1, keepdims=True)
    deviation = xp.where(batch["emphasis"] > 0, rescaled, 1)
    return (((batch["outcome"] - mean) / deviation) ** 2 / 2 + xp.log(deviation)).mean(axis=1)
