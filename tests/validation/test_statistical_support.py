import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats import multivariate

from benchmarks.size_and_power import autoregressive
from validation import hac, polynomials
from validation.monte_carlo import monte_carlo_p_values
from validation.result import conclude
from validation.search import maximum

COUNTS, WAITS = np.arange(26.0), np.arange(1.0, 2000)
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(10)
SCORES, SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)


@pytest.mark.parametrize(
    ("basis", "weights"),
    [
        (polynomials.legendre((NODES + 1) / 2, 5), NODE_WEIGHTS / 2),
        (polynomials.hermite(SCORES, 5), SCORE_WEIGHTS / SCORE_WEIGHTS.sum()),
        (polynomials.krawtchouk(COUNTS, 5, 25, 0.01), stats.binom.pmf(COUNTS, 25, 0.01)),
        (polynomials.meixner(WAITS, 5, 0.05), stats.geom.pmf(WAITS, 0.05)),
    ],
    ids=["legendre", "hermite", "krawtchouk", "meixner"],
)
def test_polynomials_are_orthonormal_under_their_distribution(basis, weights):
    assert_allclose(basis @ weights, 0, atol=1e-9)
    assert_allclose((basis * weights) @ basis.T, np.eye(5), atol=1e-9)


def test_long_run_covariance_is_the_weighted_sum_over_all_pairs_of_times():
    moments = np.random.default_rng(0).normal(size=(3, 60))
    weights = hac.quadratic_spectral(np.abs(np.subtract.outer(np.arange(60), np.arange(60))) / 4.5)
    assert_allclose(hac.long_run_covariance(moments, 4.5), moments @ weights @ moments.T / 60)


def test_long_run_variance_of_an_autoregression():
    series = autoregressive(np.random.default_rng(1), (1, 100_000), 0.8)
    assert hac.long_run_covariance(series).item() == pytest.approx(1.8 / 0.2, rel=0.1)


def test_ties_favour_the_forecast_unless_broken_at_random():
    rng = np.random.default_rng(2)
    null, observed = rng.poisson(1, (2, 40_000)).astype(float)
    assert (monte_carlo_p_values(observed, null) <= 0.05).mean() == pytest.approx(0.019, abs=0.004)
    assert (monte_carlo_p_values(observed, null, rng) <= 0.05).mean() == pytest.approx(0.05, abs=0.005)


def test_a_simulated_p_value_is_never_zero():
    assert monte_carlo_p_values(np.array([99.0, -1]), np.arange(19.0)).tolist() == [0.05, 1]


def test_maximum_is_found_for_each_row_inside_or_on_the_bounds():
    peaks = np.array([-3, -0.9, 0.1, 0.95, 2])
    found = maximum(lambda x: -((x - peaks) ** 2), -np.ones(5), np.ones(5))
    assert_allclose(found, [-4, 0, 0, 0, -1], atol=1e-6)


@pytest.mark.parametrize(
    ("p_value", "opening"), [(0.001, "Strong evidence"), (0.05, "Evidence"), (0.06, "No clear evidence")]
)
def test_reading_follows_the_p_value(p_value, opening):
    result = conclude("Test", 1, p_value, 10, finding="it is wrong")
    assert result.reading == f"{opening} that it is wrong."
    assert result.rejects() == (p_value <= 0.05)


def test_with_every_cosine_the_robust_statistic_is_hotellings():
    moments = 0.3 + np.random.default_rng(0).standard_normal((2, 30))
    statistic = hac.robust_j_statistic(moments, fewest=29)
    assert stats.chi2.sf(statistic, 2) == pytest.approx(multivariate.test_mvmean(moments.T).pvalue)
