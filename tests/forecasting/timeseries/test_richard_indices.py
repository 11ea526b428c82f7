import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from benchmarks.richard_indices import DAYS, FIRST_RETURNS, INDICES, PUBLISHED_MA, invertible, pit_values
from forecasting.timeseries.linear import LinearProcess
from forecasting.timeseries.volatility import GarchProcess


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_true_model_has_pit_values_of_the_right_spread(horizon):
    mean, garch = (
        LinearProcess(np.array([1, -0.7]), np.array([1, 0.3]), 0.0),
        GarchProcess(0.1, 0.05, 0.1, 0.8, 1.0),
    )
    errors, variance = np.random.default_rng(0).normal(size=(2 * DAYS + 10, 60)), np.ones(60)
    for row in errors:
        row *= np.sqrt(variance)
        variance = 0.1 + (0.05 + 0.1 * (row < 0)) * row**2 + 0.8 * variance
    pit = [pit_values(returns, mean, garch, horizon) for returns in lfilter(mean.ma, mean.ar, errors.T)]
    assert stats.norm.ppf(pit).std() == pytest.approx(1, abs=0.04)


@pytest.mark.slow
def test_the_first_windows_have_the_variances_of_his_table(reference):
    closes = pd.read_parquet(reference / "data" / "us-indices.parquet")
    returns = np.log(closes.set_index(pd.DatetimeIndex(closes["date"]))[list(INDICES.values())]).diff()
    ours = np.array([returns.loc[first:][:DAYS].var() for first in FIRST_RETURNS.values()])
    published = [[9.1e-5, 4.5e-5, 4.6e-5], [2.1e-4, 1.5e-4, 1.7e-4], [1.6e-4, 1.0e-4, 1.3e-4]]
    assert ours == pytest.approx(np.array(published), rel=0.05)


def test_most_of_his_printed_fits_are_not_invertible():
    assert invertible([1, 0.5]) and not invertible([1, 2])
    assert sum(not invertible([1, *ma]) for ma in PUBLISHED_MA) == 5
