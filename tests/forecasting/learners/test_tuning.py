import numpy as np
import pandas as pd
import pytest

from forecasting.core.distribution import Distribution
from forecasting.learners import SupportVectorQuantiles, search


class Constant:
    """Forecasts N(mean, 1), and notes the rows that it is shown."""

    def __init__(self, mean, shown=None):
        self.mean, self.shown = mean, [] if shown is None else shown

    def fit(self, X, y):
        self.shown.append(np.ravel(X))
        return self

    def predict_distribution(self, X):
        self.shown.append(np.ravel(X))
        return Distribution.normal(np.full(len(X), self.mean), 1)


def test_each_fold_is_forecast_from_the_rows_before_its_gap():
    shown, table = [], pd.DataFrame({"row": range(100)}, index=range(100, 0, -1))
    search(lambda: Constant(0, shown), {}, table, np.zeros(100), folds=3, gap=5)
    assert [(rows[0], rows[-1]) for rows in shown] == [
        (0, 19),
        (25, 49),
        (0, 44),
        (50, 74),
        (0, 69),
        (75, 99),
    ]


def test_every_trial_is_reported_as_it_ends_and_returned_best_first():
    reported, outcome = [], np.r_[np.zeros(49), np.nan]
    trials = search(
        Constant, {"mean": [4, 0, -1]}, np.ones((50, 1)), outcome, levels=[0.5], on_trial=reported.append
    )

    assert [trial.settings["mean"] for trial in reported] == [4, 0, -1]
    assert [trial.loss for trial in trials] == pytest.approx([0, 0.5, 2])
    assert len(trials[0].losses) == 4


def test_a_large_grid_is_sampled_the_same_way_each_time():
    first, second = (
        search(Constant, {"mean": range(50)}, np.ones((20, 1)), np.zeros(20), most=4) for _ in "ab"
    )
    assert first == second
    assert len({trial.settings["mean"] for trial in first}) == 4


def test_a_kernel_width_between_too_stiff_and_too_loose_is_chosen():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-2, 2, (300, 1))
    outcome = np.sin(3 * inputs[:, 0]) + 0.3 * rng.normal(size=300)
    space = {"gamma": [0.001, 2.0, 2000.0], "centres": [40]}
    assert search(SupportVectorQuantiles, space, inputs, outcome, folds=2)[0].settings["gamma"] == 2
