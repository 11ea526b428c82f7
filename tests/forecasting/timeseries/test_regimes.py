import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from forecasting.timeseries.markov import MarkovSwitching, fit_markov
from forecasting.timeseries.regions import highest_density_region
from forecasting.timeseries.threshold import Threshold, fit_setar, fit_star

COEFFICIENTS = np.array([[0.5, 0.7], [-0.5, -0.4]])
SHARES = {
    None: lambda delayed: float(delayed > 0.4),
    "logistic": lambda delayed: expit(4 * (delayed - 0.4)),
    "exponential": lambda delayed: 1 - np.exp(-1.5 * (delayed - 0.4) ** 2),
}


def threshold_series(transition, size=6000):
    series = np.random.default_rng(0).normal(0, 0.5, size)
    for step in range(2, size):
        share = SHARES[transition](series[step - 2])
        series[step] += [1 - share, share] @ COEFFICIENTS @ [1, series[step - 1]]
    return series


def markov_series(transitions, coefficients, deviations, size=3000):
    rng, regime, series = np.random.default_rng(0), 0, [0.0]
    for chance, shock in zip(rng.random(size), rng.normal(size=size), strict=True):
        regime = np.searchsorted(np.cumsum(transitions[regime]), chance)
        series.append(np.dot(coefficients[regime], [1, series[-1]]) + deviations[regime] * shock)
    return np.array(series)


def assert_calibrated(fitted, series, steps=4):
    rng, origins = np.random.default_rng(1), range(200, len(series) - steps, len(series) // 250)
    pit = [np.mean(fitted.simulate(series[:t], steps, 300, rng)[-1] < series[t + steps - 1]) for t in origins]
    assert stats.kstest(pit, "uniform").pvalue > 0.01


def test_setar_is_recovered_despite_gaps():
    series = threshold_series(None)
    series[::37] = np.nan
    fitted = fit_setar(series, [1], [1, 2, 3])
    assert (fitted.delay, fitted.threshold) == (2, pytest.approx(0.4, abs=0.01))
    assert fitted.coefficients == pytest.approx(COEFFICIENTS, abs=0.04)


@pytest.mark.parametrize(("transition", "speed"), [("logistic", 4), ("exponential", 1.5)])
def test_star_is_recovered(transition, speed):
    fitted = fit_star(threshold_series(transition), [1], [1, 2, 3], transition)
    assert (fitted.delay, fitted.threshold) == (2, pytest.approx(0.4, abs=0.05))
    assert fitted.speed == pytest.approx(speed, rel=0.2)
    assert fitted.coefficients == pytest.approx(COEFFICIENTS, abs=0.08)


@pytest.mark.parametrize("transition", SHARES)
def test_threshold_densities_are_calibrated_several_steps_ahead(transition):
    series = threshold_series(transition)
    fitted = fit_star(series, [1], [2], transition) if transition else fit_setar(series, [1], [2])
    assert_calibrated(fitted, series)


def test_an_explosive_regime_stays_finite():
    errors = np.array([-1.0, 1.0])
    explosive = Threshold((1,), 1, 0.0, np.array([[0, 0.5], [0, 9.0]]), (errors, errors))
    assert np.abs(explosive.simulate(errors, 500, 20, np.random.default_rng(0))).max() < 10


@pytest.mark.parametrize(
    ("transitions", "coefficients", "deviations"),
    [
        ([[0.95, 0.05], [0.15, 0.85]], [[1, 0.5], [-1, 0.2]], [0.5, 1.5]),
        (
            [[0.9, 0.09, 0.01], [0.01, 0.9, 0.09], [0.09, 0.01, 0.9]],
            [[-1, 0.5], [0, 0.2], [1, 0.4]],
            [0.2, 0.6, 1.5],
        ),
    ],
)
def test_markov_switching_is_recovered(transitions, coefficients, deviations):
    series = markov_series(transitions, coefficients, deviations)
    fitted = fit_markov(series, [1], len(deviations))
    assert fitted.transitions == pytest.approx(np.array(transitions), abs=0.035)
    assert fitted.coefficients == pytest.approx(np.array(coefficients), abs=0.15)
    assert fitted.deviations == pytest.approx(deviations, rel=0.08)
    assert_calibrated(fitted, series)


def test_the_filter_agrees_with_statsmodels():
    transitions, deviations = np.array([[0.9, 0.1], [0.3, 0.7]]), np.array([1.0, 2.0])
    series = markov_series(transitions, COEFFICIENTS, deviations, 300)
    model = MarkovRegression(series[1:], 2, exog=series[:-1], switching_variance=True)
    theirs = model.filter([0.9, 0.3, *COEFFICIENTS.T.ravel(), 1, 4], cov_type="none")
    ours = MarkovSwitching((1,), COEFFICIENTS, deviations, transitions, ())
    assert ours.probabilities(series) == pytest.approx(theirs.filtered_marginal_probabilities[-1])


@pytest.mark.parametrize("fit", [fit_setar, fit_star, fit_markov])
def test_a_flat_series_stays_flat_and_a_short_one_is_refused(fit):
    flat = np.full(300, 7.0)
    assert fit(flat, [1, 2]).simulate(flat, 5, 10, np.random.default_rng(0)) == pytest.approx(7)
    with pytest.raises(ValueError, match="too few"):
        fit(flat[:20], [1, 2])


def test_the_region_of_a_normal_law_is_its_central_interval():
    samples = np.random.default_rng(0).normal(size=20_000)
    assert highest_density_region(samples, 0.9) == pytest.approx(np.array([[-1.645, 1.645]]), abs=0.06)


def test_the_region_of_two_modes_is_two_intervals():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=20_000) + rng.choice([-5, 5], 20_000)
    expected = np.array([[-6.645, -3.355], [3.355, 6.645]])
    assert highest_density_region(samples, 0.9) == pytest.approx(expected, abs=0.08)
    assert highest_density_region(samples, 0.9, most=1) == pytest.approx(
        np.array([[-6.645, 6.645]]), abs=0.08
    )


@given(st.integers(0, 1000), st.floats(0.1, 0.99), st.floats(0.5, 10))
def test_a_region_holds_its_share_of_the_samples(seed, coverage, skew):
    samples = np.random.default_rng(seed).gamma(skew, size=2000)
    bounds = highest_density_region(samples, coverage).ravel()
    assert (np.diff(bounds) > 0).all()
    assert np.mean(np.searchsorted(bounds, samples) % 2) == pytest.approx(coverage, abs=0.03)


def test_a_series_without_one_complete_run_of_lags_is_still_fitted():
    series = np.cumsum(np.random.default_rng(0).normal(size=600))
    series[::3] = np.nan
    assert fit_setar(series, [1, 2]).coefficients[:, 1:].sum(axis=1) == pytest.approx([1, 1], abs=0.1)


def second_order(seed, regime_of):
    """Two regimes of an AR(2), the second noisier."""
    rng, series, regime = np.random.default_rng(seed), np.zeros(1500), 0
    for step in range(2, len(series)):
        regime = regime_of(regime, series[step - 1], rng)
        first, second = ((0.6, -0.4), (-0.2, 0.4))[regime]
        series[step] = first * series[step - 1] + second * series[step - 2] + rng.normal(0, 1 + regime / 2)
    return series


def test_aic_finds_the_order_of_a_setar():
    drawn = [second_order(seed, lambda _, last, rng: int(last > 0)) for seed in range(10)]
    assert [fit_setar(series, range(1, 6), aic=True).lags for series in drawn].count((1, 2)) >= 9
    assert fit_setar(drawn[0], range(1, 6)).lags == (1, 2, 3, 4, 5)


def test_aic_finds_the_order_of_a_markov_switching_model():
    drawn = [second_order(seed, lambda regime, _, rng: regime ^ (rng.random() < 0.03)) for seed in range(3)]
    assert [fit_markov(series, (1, 2, 3), aic=True).lags for series in drawn].count((1, 2)) >= 2
