"""What holds for every learner."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import ndtri
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from forecasting import learners
from forecasting.core.distribution import PERCENTILES
from forecasting.learners.base import NINE_LEVELS, with_tails
from validation.scores import pinball

QUICK = [
    learners.LinearQuantiles(),
    learners.LinearExpectiles(),
    learners.SupportVectorQuantiles(centres=40),
    learners.NeuralQuantiles(steps=400),
    learners.QuantileForest(trees=20, leaf_rows=25, columns=0.7),
    learners.BoostedQuantiles(trees=60),
    learners.AdditiveQuantiles(),
    learners.KernelDensity(),
    learners.HemisphereNetwork(bags=5, dropout=0.0, rounds=40),
]
every_learner = pytest.mark.parametrize("learner", QUICK, ids=lambda learner: type(learner).__name__)


def world(rows, seed=0, bend=0.0):
    """Inputs, outcomes and their true percentiles. Column 1 is noise and column 2 sets the scale."""
    rng = np.random.default_rng(seed)
    inputs = rng.uniform(-1, 1, (rows, 3))
    mean, scale = 50 + 4 * inputs[:, 0] + bend * np.sin(3 * inputs[:, 0]), 1 + 0.6 * inputs[:, 2]
    return inputs, rng.normal(mean, scale), mean[:, None] + scale[:, None] * ndtri(PERCENTILES)


@every_learner
def test_the_true_quantiles_are_recovered(learner):
    bend = 0 if type(learner).__name__.startswith("Linear") else 2
    inputs, outcome, _ = world(3000, bend=bend)
    new_inputs, new_outcome, truth = world(3000, seed=1, bend=bend)
    quantiles = clone(learner).fit(inputs, outcome).predict_distribution(new_inputs).quantile(PERCENTILES)

    loss, best = (pinball(new_outcome, forecast, PERCENTILES).mean() for forecast in (quantiles, truth))
    assert loss < 1.04 * best
    below = (new_outcome[:, None] < quantiles).mean(axis=0)
    assert np.abs(below - PERCENTILES).max() < 0.05
    assert 0.002 < below[0] < 0.025
    assert 0.002 < 1 - below[-1] < 0.025
    width = quantiles[:, 89] - quantiles[:, 9]
    assert width[new_inputs[:, 2] > 0.5].mean() > 1.5 * width[new_inputs[:, 2] < -0.5].mean()  # truly 2.6


@every_learner
def test_clones_and_pickles_agree_and_a_row_does_not_depend_on_the_others(learner):
    inputs, outcome, _ = world(200)
    used = clone(learner).fit(*world(200, seed=5)[:2]).fit(inputs, outcome)
    expected = used.predict_distribution(inputs).knots

    np.testing.assert_array_equal(
        clone(used).fit(inputs, outcome).predict_distribution(inputs).knots, expected
    )
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(used)).predict_distribution(inputs[:1]).knots, expected[:1]
    )


@every_learner
def test_a_frame_with_text_gaps_and_useless_columns_is_learnt(learner):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"day": rng.choice(["work", "rest"], 400), "constant": 7, "empty": np.nan})
    outcome = np.where(table["day"] == "rest", 80, 100) + rng.normal(size=400)
    outcome[::17] = np.nan
    fitted = clone(learner).fit(table, outcome)

    asked = pd.DataFrame({"day": ["rest", "work", "strike"], "constant": [7, np.nan, 7], "empty": np.nan})
    rest, work, unseen = fitted.predict(asked)
    assert (rest, work) == pytest.approx((80, 100), abs=1)
    assert 75 < unseen < 105


@every_learner
def test_a_constant_outcome_is_forecast_as_itself(learner):
    inputs = world(200)[0]
    assert clone(learner).fit(inputs, np.full(200, 5.0)).predict(inputs) == pytest.approx(5, abs=0.1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_shared_base_follows_the_scikit_learn_conventions():
    check_estimator(learners.LinearExpectiles())
    pipeline = make_pipeline(StandardScaler(), learners.AdditiveQuantiles(levels=(0.1, 0.5, 0.9)))
    assert cross_val_score(pipeline, *world(300)[:2], cv=2).min() > 0.7


@pytest.mark.parametrize(
    ("learner", "cause"),
    [
        (learners.LinearQuantiles(levels=(0.9, 0.1)), "rising"),
        (learners.LinearQuantiles(levels=(0.5,)), "two or more"),
        (learners.QuantileForest(trees=2.5), "trees must be a positive whole number"),
        (learners.QuantileForest(columns=3), "shares"),
        (learners.BoostedQuantiles(leaves=1), "at least 2"),
        (learners.SupportVectorQuantiles(cost=float("nan")), "cost"),
        (learners.KernelDensity(single_index="no"), "true or false"),
        (learners.HemisphereNetwork(dropout=1.0), "below 1"),
        (learners.HemisphereNetwork(periods=2), "3 columns do not make a sequence"),
        (learners.AdditiveQuantiles(cyclic=["hour"]), "no column 'hour'"),
    ],
)
def test_unusable_settings_are_named(learner, cause):
    with pytest.raises(ValueError, match=cause):
        learner.fit(*world(50)[:2])


def test_unusable_tables_are_refused():
    inputs, outcome, _ = world(50)
    table, learner = pd.DataFrame(inputs, columns=list("abc")), learners.LinearExpectiles()
    with pytest.raises(NotFittedError):
        learner.predict(table)
    with pytest.raises(ValueError, match="'when' holds times"):
        learner.fit(table.assign(when=pd.Timestamp("2020-01-01")), outcome)
    with pytest.raises(ValueError, match="at least 10 outcomes"):
        learner.fit(table[:5], outcome[:5])
    with pytest.raises(ValueError, match="same order"):
        learner.fit(table, outcome).predict(table[list("cba")])


@given(arrays(float, (3, len(NINE_LEVELS)), elements=st.floats(-1e6, 1e6), unique=True))
def test_crossed_quantiles_are_sorted_and_kept(quantiles):
    completed = with_tails(NINE_LEVELS, quantiles)
    np.testing.assert_allclose(completed.quantile(NINE_LEVELS), np.sort(quantiles), atol=1e-6)


def test_a_tie_between_the_outer_quantiles_leaves_a_tail():
    completed = with_tails(NINE_LEVELS, np.array([[-2, -2, -1, -0.5, 0, 0.5, 1, 2, 2]]))
    assert completed.quantile(0.999)[0] > 2.5
    assert completed.quantile(0.001)[0] < -2.5
