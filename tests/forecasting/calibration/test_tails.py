import numpy as np
import pytest
from scipy import stats

from forecasting.calibration.tails import effective_size, predictive_quantiles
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
