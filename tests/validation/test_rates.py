import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from benchmarks.errors import DEPENDENCE
from benchmarks.verdict import coverage
from validation.verdict import breach_rate


@pytest.mark.parametrize("breaches", [0, 4, 40])
def test_independent_days_get_a_little_more_than_the_exact_binomial_interval(breaches):
    found = breach_rate(np.random.default_rng(1).permutation(2000) < breaches)
    low, high = binomtest(breaches, 2000).proportion_ci()
    assert 0.7 * low <= found.low <= low and high <= found.high * 1.001 <= 1.3 * high


def test_the_hours_of_a_day_that_breach_together_count_once():
    days = np.random.default_rng(1).random(365) < 0.02
    daily, hourly = breach_rate(days), breach_rate(days.repeat(24), np.arange(365).repeat(24))
    assert hourly.low == pytest.approx(daily.low) and hourly.high >= daily.high


@pytest.mark.parametrize("name", DEPENDENCE)
def test_the_interval_holds_the_true_rate(name):
    assert coverage(DEPENDENCE[name], 120) >= 0.9


def test_the_detectable_rate_is_found_four_times_in_five():
    rng = np.random.default_rng(0)
    detectable = breach_rate(rng.random(730) < 0.01).detectable
    assert detectable < 0.035
    assert np.mean([breach_rate(rng.random(730) < detectable).low > 0.01 for _ in range(200)]) >= 0.75


@given(st.lists(st.tuples(st.sampled_from([0, 1, np.nan]), st.integers(0, 40)), max_size=60))
def test_any_record_gives_an_interval_around_its_rate(rows):
    found = breach_rate([flag for flag, _ in rows], [day for _, day in rows])
    assert 0 <= found.low <= found.rate <= found.high <= 1
    assert found.detectable is None or found.risk < found.detectable < 1


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="one day for each"):
        breach_rate([0, 1], [0])
    with pytest.raises(ValueError, match="0 or 1"):
        breach_rate([0, 2])
