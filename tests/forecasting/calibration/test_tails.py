import numpy as np
import pytest
from scipy import stats

from forecasting.calibration.tails import curvature, effective_size, peak_level, predictive_quantiles
from forecasting.core.distribution import LEVELS


@pytest.mark.parametrize("size", [60, 300, 730])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(5, scale=0.85)], ids=["normal", "student"])
def test_a_new_value_passes_each_outer_percentile_one_time_in_a_hundred(size, law):
    days, samples = np.arange(size), law.rvs((300, size), random_state=1)
    quantiles = np.array([predictive_quantiles(sample, days, days) for sample in samples])
    levels = dict(zip(LEVELS.round(4), law.cdf(quantiles).mean(axis=0), strict=True))
    assert 0.004 < levels[0.01] < 0.0125
    assert 0.004 < 1 - levels[0.99] < 0.0125
    assert levels[0.3] == pytest.approx(0.3, abs=0.01)


def test_copies_of_a_value_count_as_one():
    values, days = np.random.default_rng(0).standard_normal(24 * 700), np.repeat(np.arange(700), 24)
    copies = np.repeat(values[:700], 24)
    assert effective_size(values, np.sort(values), days, days) > 12 * 700
    assert effective_size(copies, np.sort(copies), days, days) == pytest.approx(700, rel=0.25)


@pytest.mark.parametrize("risk", [0.001, 0.01, 0.2])
def test_a_new_peak_passes_the_level_at_the_given_risk(risk):
    samples = np.sort(stats.expon.rvs(size=(1500, 730), random_state=2), axis=1)
    levels = [peak_level(peaks, 730, risk, 0.0) for peaks in samples]
    assert stats.expon.sf(levels).mean() == pytest.approx(risk, rel=0.07)


def test_one_freak_peak_has_a_bounded_say():
    peaks = stats.expon.ppf(np.arange(1, 731) / 731)
    assert peak_level(np.append(peaks, 1e6), 731, 0.01, 0.0) < peak_level(peaks, 730, 0.01, 0.0) + 0.6


def test_curvature_follows_the_pareto_shape():
    levels = (np.arange(730) + 0.5) / 730
    light, heavy = (curvature(stats.genpareto.ppf(levels, shape)) for shape in (-0.2, 0.1))
    assert light < 0 < heavy
    assert heavy - light == pytest.approx(0.8 * 0.3, abs=0.02)
