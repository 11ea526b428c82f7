import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from forecasting.core.distribution import LEVELS, LOGITS, PERCENTILES, Distribution
from forecasting.pipeline.mixture import add_member_effects

finite = st.floats(-1e5, 1e5)


def test_a_normal_agrees_with_scipy_between_its_knots():
    values = np.linspace(-3.5, 3.5, 200)
    forecast = Distribution.normal(np.full(200, 10.0), 2.0)
    np.testing.assert_allclose(forecast.cdf(10 + 2 * values), stats.norm.cdf(values), atol=3e-4)


def test_tails_beyond_the_last_knot_are_exponential():
    forecast = Distribution.location_scale([0.0], [3.0], LOGITS)
    assert forecast.quantile(1 - 1e-8)[0] == pytest.approx(stats.logistic.isf(1e-8, scale=3))
    assert forecast.logit_pit([3000.0])[0] == pytest.approx(1000)


def test_samples_follow_the_distribution():
    draws = Distribution.normal([5.0], [2.0]).sample(20_000, np.random.default_rng(0))[0]
    assert stats.kstest(draws, stats.norm(5, 2).cdf).pvalue > 0.05


@given(arrays(float, (3, 5), elements=finite), arrays(float, 3, elements=finite))
def test_any_quantiles_give_an_ordered_finite_distribution(quantiles, values):
    forecast = Distribution.from_quantiles([0.05, 0.3, 0.5, 0.7, 0.95], quantiles)
    assert (np.diff(forecast.quantile(PERCENTILES), axis=1) >= -1e-9).all()
    assert np.isfinite(forecast.logit_pit(values)).all()
    assert (forecast.cdf(values + 1) >= forecast.cdf(values)).all()


@given(st.floats(1e-7, 1 - 1e-7))
def test_the_quantile_function_inverts_the_distribution_function(level):
    forecast = Distribution.location_scale([100.0], [7.0], stats.t.ppf(LEVELS, 4))
    assert forecast.cdf(forecast.quantile(level))[0] == pytest.approx(level, rel=1e-6)


def test_a_missing_outcome_has_no_pit_and_a_missing_quantile_is_refused():
    assert np.isnan(Distribution.normal([0.0], [1.0]).cdf([np.nan])).all()
    with pytest.raises(ValueError, match="missing"):
        Distribution.normal([np.nan], [1.0])


@pytest.mark.parametrize("spread", [0.1, 1.0, 4.0])
def test_member_effects_give_the_exact_mixture(spread):
    effects = spread * np.random.default_rng(1).standard_normal((1, 51))
    mixed = add_member_effects(Distribution.normal([0.0], [1.0]), effects)
    levels = np.array([0.001, 0.01, 0.3, 0.5, 0.9, 0.99, 0.999])
    reached = stats.norm.cdf(mixed.quantile(levels)[0][:, None] - effects).mean(axis=1)
    np.testing.assert_allclose(stats.norm.ppf(reached), stats.norm.ppf(levels), atol=0.04)
