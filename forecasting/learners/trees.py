"""Quantiles from trees: a forest and gradient boosting."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from forecasting.core.distribution import PERCENTILES, Array, Distribution
from forecasting.learners.base import NINE_LEVELS, Learner, with_tails

FOLDS = 3
BLOCKS_PER_FOLD = 8


class QuantileForest(Learner):
    """Quantiles of the outcomes that share a leaf with x, over a random forest (Meinshausen 2006).

    Each tree grows on a share `rows` of the table, and each split chooses among a share `columns`.
    """

    def __init__(
        self,
        trees: int = 100,
        leaf_rows: int = 10,
        columns: float = 0.5,
        rows: float = 1.0,
        random_state: int = 0,
    ) -> None:
        self.trees = trees
        self.leaf_rows = leaf_rows
        self.columns = columns
        self.rows = rows
        self.random_state = random_state

    def check_settings(self) -> None:
        super().check_settings()
        if self.columns > 1 or self.rows > 1:
            raise ValueError("columns and rows are shares, so at most 1")

    def _fit(self, inputs: Array, outcome: Array) -> None:
        from quantile_forest import RandomForestQuantileRegressor

        self.forest_ = RandomForestQuantileRegressor(
            self.trees,
            min_samples_leaf=self.leaf_rows,
            max_samples_leaf=None,
            max_features=float(self.columns),
            max_samples=max(round(self.rows * len(outcome)), 1),
            random_state=self.random_state,
        ).fit(inputs, outcome)

    def _distribution(self, inputs: Array) -> Distribution:
        return with_tails(PERCENTILES, self.forest_.predict(inputs, quantiles=list(PERCENTILES)))


class BoostedQuantiles(Learner):
    """Gradient boosting under pinball loss (Friedman 2001), by LightGBM.

    Boosted separately, the outer levels learn slowly, as few rows lie beyond them. So the median is boosted
    first, in folds of consecutive rows, and each level then boosts its out-of-fold errors with a quarter as
    many trees. Errors in sample would make the distribution too narrow.
    """

    def __init__(
        self,
        trees: int = 200,
        leaves: int = 12,
        leaf_rows: int = 20,
        learning_rate: float = 0.08,
        levels: Sequence[float] = NINE_LEVELS,
    ) -> None:
        self.trees = trees
        self.leaves = leaves
        self.leaf_rows = leaf_rows
        self.learning_rate = learning_rate
        self.levels = levels

    def check_settings(self) -> None:
        super().check_settings()
        if self.leaves < 2:
            raise ValueError("leaves must be at least 2")

    def _fit(self, inputs: Array, outcome: Array) -> None:
        fold = np.arange(len(outcome)) * FOLDS * BLOCKS_PER_FOLD // len(outcome) % FOLDS
        error = outcome.copy()
        self.medians_ = []
        for held_out in (fold == number for number in range(FOLDS)):
            median = self._boost(inputs[~held_out], outcome[~held_out], 0.5, self.trees, self.leaves)
            error[held_out] -= median.predict(inputs[held_out], num_threads=1)
            self.medians_.append(median)
        trees, leaves = max(self.trees // 4, 1), min(self.leaves, 4)
        self.offsets_ = [self._boost(inputs, error, level, trees, leaves) for level in self.levels]

    def _distribution(self, inputs: Array) -> Distribution:
        median = np.mean([booster.predict(inputs, num_threads=1) for booster in self.medians_], axis=0)
        offsets = np.column_stack([booster.predict(inputs, num_threads=1) for booster in self.offsets_])
        return with_tails(self.levels, median[:, None] + offsets)

    def _boost(self, inputs: Array, outcome: Array, level: float, trees: int, leaves: int) -> Any:
        import lightgbm

        settings = {
            "objective": "quantile",
            "alpha": level,
            "num_leaves": leaves,
            # A leaf's value is a quantile of its rows, so it needs some rows beyond that quantile.
            "min_data_in_leaf": max(self.leaf_rows, round(2 / min(level, 1 - level))),
            "learning_rate": self.learning_rate,
            "max_bin": 63,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": 1,
            "verbosity": -1,
        }
        return lightgbm.train(settings, lightgbm.Dataset(inputs, outcome), trees)
