import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

from benchmarks.review_luck import passes
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import USED_OBSERVED_WEATHER
from forecasting.review import evidence
from forecasting.review.evidence import compare
from validation.scores import pinball
from validation.verdict import Verdict

LEVELS = np.arange(1, 100) / 100
RULES = {"timezone": "UTC", "risk": 0.01, "level": 0.05}


def table(errors, deviation=1.0, observed_weather=0.0):
    """One normal forecast a day, which is calibrated if `deviation` is that of the errors."""
    times = pd.date_range("2021-01-02", periods=len(errors), tz="UTC")
    quantiles = np.tile(deviation * ndtri(LEVELS), (len(errors), 1))
    columns = {f"q{percent:02d}": quantiles[:, percent - 1] for percent in (1, 10, 50, 90, 99)}
    columns |= {"issue_time": times - pd.Timedelta(hours=15), "valid_time": times, "lead": 1}
    columns |= {"day": np.arange(len(errors)), "observed": errors, "pit": ndtr(errors / deviation)}
    return pd.DataFrame(columns).assign(
        pinball=pinball(errors, quantiles, LEVELS).mean(axis=1), **{USED_OBSERVED_WEATHER: observed_weather}
    )


@pytest.mark.parametrize(
    ("days", "error", "deviation", "ruling", "reason"),
    [
        (365, 0.6, 0.6, "passed", "Sharper and calibrated."),
        (365, 0.6, 0.3, "refused", "Sharper, but miscalibrated."),
        (40, 0.2, 0.2, "refused", "Sharper, but not yet shown to be calibrated."),
        (365, 1.5, 1.5, "refused", "Not sharper."),
    ],
)
def test_only_sharper_and_calibrated_passes(days, error, deviation, ruling, reason):
    own, champions = np.random.default_rng(0).normal(size=(2, days))
    comparison = compare(table(error * own, deviation), table(champions), **RULES)
    assert (comparison.ruling, comparison.reason[: len(reason)]) == (ruling, reason)


def test_days_on_which_only_one_knew_the_weather_are_not_compared():
    errors = np.random.default_rng(0).normal(size=100)
    comparison = compare(
        table(errors, observed_weather=np.arange(100) < 70).astype({USED_OBSERVED_WEATHER: float}),
        table(errors),
        **RULES,
    )
    assert (comparison.test.sample_size, comparison.sharper) == (30, False)
    with pytest.raises(TooLittleHistory, match="0 days"):
        compare(table(errors, observed_weather=1.0), table(errors), **RULES)


@pytest.mark.slow
def test_an_equal_challenger_is_rarely_called_sharper_though_each_leads_for_weeks(monkeypatch):
    monkeypatch.setattr(evidence, "judge", lambda *table, **options: Verdict("calibrated", ""))
    trials, rng = 600, np.random.default_rng(0)
    errors = lfilter([0.6], [1, -0.8], rng.normal(size=(trials, 2, 365)))
    passed = sum(compare(table(own), table(other), **RULES).sharper for own, other in errors)
    assert 0.02 < passed / trials < 0.05 + 2 * np.sqrt(0.05 * 0.95 / trials)


def test_a_year_of_weekly_reviews_seldom_passes_an_equal_challenger_and_mostly_a_better_one():
    assert passes(150) <= 0.09
    assert passes(20, gain=0.5, challengers=1) >= 0.85
