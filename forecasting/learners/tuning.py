"""Chooses a learner's settings by forward-chaining validation (Tashman 2000)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import ParameterGrid, ParameterSampler, TimeSeriesSplit

from forecasting.core.distribution import PERCENTILES, Array, Distribution
from forecasting.learners.base import Table
from validation.scores import pinball


class Estimator(Protocol):
    def fit(self, X: Any, y: Any) -> "Estimator": ...

    def predict_distribution(self, X: Any) -> Distribution: ...


@dataclass(frozen=True)
class Trial:
    settings: Mapping[str, Any]
    losses: tuple[float, ...]  # mean pinball loss of each fold, oldest first

    @property
    def loss(self) -> float:
        return float(np.mean(self.losses))


def search(
    build: Callable[..., Estimator],
    space: Mapping[str, Sequence[Any]],
    X: Table,
    y: ArrayLike,
    *,
    folds: int = 4,
    gap: int = 0,
    most: int | None = None,
    levels: Sequence[float] | Array = PERCENTILES,
    on_trial: Callable[[Trial], None] | None = None,
) -> list[Trial]:
    """Every trial of `build(**settings)` over the grid `space`, best first. Rows must be in time order.

    The rows are cut into `folds` + 1 equal parts, and each part but the first is forecast from those before
    it, less their last `gap` rows. `most` tries only a seeded sample of the grid.
    Missing outcomes go unscored.
    """
    table, outcome = X if isinstance(X, pd.DataFrame) else np.asarray(X), np.asarray(y, dtype=float)
    rows = table.iloc if isinstance(table, pd.DataFrame) else table
    splits = [
        (past, ahead[~np.isnan(outcome[ahead])])
        for past, ahead in TimeSeriesSplit(folds, gap=gap).split(table, outcome)
    ]
    grid = ParameterGrid(dict(space))
    if most is not None and most < len(grid):
        grid = ParameterSampler(dict(space), most, random_state=0)
    trials = []
    for settings in grid:
        losses = []
        for past, ahead in splits:
            forecast = build(**settings).fit(rows[past], outcome[past]).predict_distribution(rows[ahead])
            losses.append(float(pinball(outcome[ahead], forecast.quantile(levels), levels).mean()))
        trials.append(Trial(settings, tuple(losses)))
        if on_trial:
            on_trial(trials[-1])
    return sorted(trials, key=lambda trial: trial.loss)
