"""Each method against an independent reference or a known truth."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics.pairwise import rbf_kernel
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

from benchmarks import richard_learners
from forecasting import learners
from forecasting.core.errors import InputError
from forecasting.learners import kernel, networks, qrnn
from forecasting.learners.hemisphere import recalibration
from forecasting.learners.svqr import ridge_quantile

LEVELS = (0.1, 0.5, 0.9)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_linear_quantiles_solve_the_linear_programme(rng):
    inputs = rng.normal(size=(300, 2))
    outcome = inputs @ [2, -1] + rng.standard_t(3, 300)
    ours = learners.LinearQuantiles(LEVELS).fit(inputs, outcome).predict_distribution(inputs)
    exact = QuantileRegressor(quantile=0.9, alpha=0).fit(inputs, outcome)

    np.testing.assert_allclose(ours.quantile(0.9), exact.predict(inputs), atol=0.05)
    unpenalised = ridge_quantile(np.c_[np.ones(300), inputs], outcome, 0.9, np.zeros(3))
    np.testing.assert_allclose(unpenalised, [exact.intercept_, *exact.coef_], atol=0.01)


def test_expectiles_of_two_groups_are_scipys(rng):
    group = np.repeat([0.0, 1.0], 200)
    outcome = rng.exponential(1 + 3 * group)
    fitted = learners.LinearExpectiles(LEVELS).fit(group[:, None], outcome)

    expected = [[stats.expectile(outcome[group == value], level) for level in LEVELS] for value in (0, 1)]
    np.testing.assert_allclose(fitted.predict_expectiles([[0], [1]]), expected, rtol=1e-6)


def test_svqr_solves_takeuchis_dual_problem(rng):
    inputs = stats.zscore(rng.uniform(size=(40, 1)))
    outcome = stats.zscore(np.sin(2 * inputs[:, 0]) + 0.3 * rng.normal(size=40))
    gram, cost, level = rbf_kernel(inputs, gamma=1), 2.0, 0.89
    dual = optimize.minimize(
        lambda a: (a @ gram @ a / 2 - a @ outcome, gram @ a - outcome),
        np.zeros(40),
        jac=True,
        bounds=[(cost * (level - 1), cost * level)] * 40,
        constraints={"type": "eq", "fun": np.sum},
        tol=1e-12,
    ).x
    expected = gram @ dual + np.quantile(outcome - gram @ dual, level, method="inverted_cdf")

    fitted = learners.SupportVectorQuantiles(cost, gamma=1, linear=0, levels=(0.1, level)).fit(
        inputs, outcome
    )
    np.testing.assert_allclose(fitted.predict_distribution(inputs).quantile(level), expected, atol=0.01)


def test_qgam_smooths_each_term_as_much_as_it_needs(rng):
    inputs = rng.uniform(size=(1500, 3))
    outcome = np.sin(12 * inputs[:, 0]) + inputs[:, 1] + 0.3 * rng.normal(size=1500)
    fitted = learners.AdditiveQuantiles(knots=20, levels=LEVELS).fit(inputs, outcome)
    line = np.linspace(0.02, 0.98, 50)

    def effect(column):
        values = fitted.predict(np.where(np.arange(3) == column, line[:, None], 0.5))
        return values - values.mean()

    assert np.std(effect(0) - np.sin(12 * line)) < 0.05
    assert np.std(effect(1) - line) < 0.02
    assert np.std(effect(2)) < 0.02


def test_qgam_finds_a_skew_that_mean_and_scale_cannot_show(rng):
    side = rng.choice([-1.0, 1.0], 4000)
    outcome = side * (rng.exponential(size=4000) - 1)
    fitted = learners.AdditiveQuantiles(levels=LEVELS).fit(side[:, None], outcome)

    right = stats.expon.ppf(LEVELS) - 1
    np.testing.assert_allclose(
        fitted.predict_distribution([[1], [-1]]).quantile(LEVELS), [right, -right[::-1]], atol=0.13
    )


def test_qgam_takes_cycles_trends_and_interactions_by_name(rng):
    table = pd.DataFrame(rng.uniform(size=(1000, 3)), columns=["season", "trend", "heat"])
    table["day"] = rng.choice(["work", "half", "rest"], 1000)

    def truth(rows):
        slope = rows["day"].map({"work": 3, "half": 1, "rest": -1})
        return np.cos(2 * np.pi * rows["season"]) + 2 * rows["trend"] + slope * rows["heat"]

    learner = learners.AdditiveQuantiles(
        cyclic=["season"], straight=["trend"], interactions=[("heat", "day")]
    )
    learner.fit(table, truth(table) + 0.1 * rng.normal(size=1000))

    later = table.assign(season=table["season"] + 1, trend=table["trend"] + 1)
    assert np.abs(learner.predict(later) - truth(later)).max() < 0.12


def test_qgam_does_not_follow_a_last_bend_far_beyond_the_data(rng):
    time = np.linspace(0, 1, 500)
    fitted = learners.AdditiveQuantiles().fit(
        time[:, None], np.cos(5.5 * np.pi * time) + 0.1 * rng.normal(size=500)
    )
    assert abs(fitted.predict([[1.5]])[0]) < 3  # the slope at the edge leads to 8


def test_the_kernel_estimate_is_that_of_statsmodels_at_the_same_bandwidths(rng, monkeypatch):
    monkeypatch.setattr(kernel, "PRIOR_WEIGHT", 1e-9)
    inputs = stats.zscore(rng.normal(size=(300, 2)))
    outcome = stats.zscore(inputs.sum(axis=1) + rng.normal(size=300))
    fitted = learners.KernelDensity().fit(inputs, outcome)

    bandwidths = [fitted.bandwidth_, *1 / np.abs(fitted.direction_)]
    expected = KDEMultivariateConditional(outcome, inputs, "c", "cc", bandwidths, rng=0).cdf(
        outcome[:20], inputs[:20]
    )
    np.testing.assert_allclose(
        fitted.predict_distribution(inputs[:20]).cdf(outcome[:20]), expected, atol=0.002
    )


def test_the_single_index_recovers_its_direction(rng):
    inputs, direction = rng.normal(size=(800, 4)), np.array([2, -1, 0, 0]) / np.sqrt(5)
    index = inputs @ direction
    outcome = index**2 + 0.5 * index + 0.3 * rng.normal(size=800)
    fitted = learners.KernelDensity(single_index=True).fit(inputs, outcome)

    found = fitted.direction_ / fitted.input_scale_
    assert abs(found @ direction) / np.linalg.norm(found) > 0.998


def test_the_kernel_keeps_two_modes_apart_and_falls_back_far_from_the_data(rng):
    inputs = np.linspace(0, 1, 1000)[:, None]
    outcome = 10 * inputs[:, 0] + np.tile([-2, 2], 500) + 0.3 * rng.normal(size=1000)
    forecast = learners.KernelDensity().fit(inputs, outcome).predict_distribution([[0.5], [50]])

    assert forecast[:1].cdf([[4, 6]])[0] == pytest.approx([0.5, 0.5], abs=0.08)
    assert forecast.quantile(LEVELS)[1] == pytest.approx(np.quantile(outcome, LEVELS), abs=0.1)


def test_a_gap_keeps_neighbouring_rows_from_narrowing_the_kernel(rng):
    inputs, outcome = np.repeat(rng.normal(size=(60, 2)), 8, axis=0), np.repeat(rng.normal(size=60), 8)
    outcome += 0.05 * rng.normal(size=480)
    naive, careful = (learners.KernelDensity(gap=gap).fit(inputs, outcome).bandwidth_ for gap in (0, 8))
    assert naive < 0.1 < 0.25 < careful


def test_each_hemisphere_finds_its_own_variable(rng):
    table = pd.DataFrame(rng.uniform(-1, 1, (2000, 3)), columns=["level", "noise", "risk"])
    deviation = np.exp(table["risk"])
    network = learners.HemisphereNetwork(bags=5, dropout=0.0).fit(
        table, rng.normal(3 * table["level"], deviation)
    )

    importance = network.importances(table[:300])
    assert importance.idxmax().to_dict() == {"mean": "level", "volatility": "risk"}
    assert importance.loc["noise"].max() < 10
    assert network.importances(table[:300], {"both": ["level", "risk"]}).loc["both"].min() > 150
    assert np.median(np.abs(np.log(network.predict_moments(table)[1] / deviation))) < 0.12
    assert network.emphasis_ == pytest.approx(np.sqrt(1.81 / (1.81 + 3)), abs=0.04)  # 1.81 = E exp(2·risk)


def test_the_recurrent_core_recovers_an_autoregression_with_arch_errors(rng):
    series, mean, deviation = np.zeros(3000), np.zeros(3000), np.ones(3000)
    for t in range(3, 3000):
        mean[t], deviation[t] = 0.7 * series[t - 3], np.sqrt(0.3 + 0.3 * series[t - 1] ** 2)
        series[t] = rng.normal(mean[t], deviation[t])
    lags = np.lib.stride_tricks.sliding_window_view(series[:-1], 3)
    network = learners.HemisphereNetwork(bags=5, dropout=0.0, periods=3).fit(lags[:2500], series[3:2503])

    found_mean, found_deviation = network.predict_moments(lags[2500:])
    assert np.corrcoef(found_mean, mean[2503:])[0, 1] > 0.97
    assert np.corrcoef(found_deviation, deviation[2503:])[0, 1] > 0.9


def test_recalibration_recovers_a_volatilitys_factor_and_power(rng):
    volatility = rng.lognormal(size=20_000)
    assert recalibration(rng.normal(0, 3 * volatility**0.5), volatility) == pytest.approx((3, 0.5), rel=0.04)


def test_a_longer_table_compiles_nothing_new(rng):
    compiled = []
    for rows in (100, 170):
        learners.NeuralQuantiles(steps=50).fit(rng.normal(size=(rows, 3)), rng.normal(size=rows))
        compiled.append(networks._compiled(qrnn._loss)._cache_size())
    assert compiled[0] == compiled[1] > 0


def test_without_jax_a_fitted_network_predicts_and_a_new_one_says_what_to_install(rng, monkeypatch):
    inputs, outcome = rng.normal(size=(100, 3)), rng.normal(size=100)
    fitted = learners.NeuralQuantiles(steps=50).fit(inputs, outcome)
    monkeypatch.setitem(sys.modules, "jax", None)

    assert fitted.predict(inputs).shape == (100,)
    with pytest.raises(InputError, match=r"gridmargin\[neural\]"):
        fitted.fit(inputs, outcome)


@pytest.mark.slow
def test_qgam_reaches_richards_best_score(reference):
    _, _, refitted = richard_learners.evaluate("qgam", reference / "data")
    assert refitted.mean() <= 1.283
