import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from forecasting.timeseries.arima import ArimaOrder, fit_arima, fit_armax, fit_benchmark, select_order
from forecasting.timeseries.linear import difference


def process(ar, ma=(1,), size=4000, seed=0):
    return lfilter(ma, ar, np.random.default_rng(seed).normal(size=size))


def seasonal(size=4000):
    return 50 + process(np.convolve([1, -0.6], difference(12, 0.5)), [1, 0.3], size)


SEASONAL = ArimaOrder(p=1, q=1, seasonal_p=1, period=12)


@pytest.mark.parametrize("missing", [0, 0.02])
def test_a_seasonal_arma_is_recovered(missing):
    series = seasonal()
    series[np.random.default_rng(1).random(len(series)) < missing] = np.nan
    fitted = fit_arima(series, SEASONAL)
    assert fitted.process.ar[[1, 12]] == pytest.approx([-0.6, -0.5], abs=0.04)
    assert fitted.process.ma[1] == pytest.approx(0.3, abs=0.05)
    assert fitted.process.mean == pytest.approx(50, abs=0.3)
    assert fitted.squares / fitted.count == pytest.approx(1, abs=0.06)


def test_the_airline_model_is_recovered_under_a_strong_season():
    ma = np.convolve([1, -0.4], difference(12, 0.6))
    series = process(np.convolve([1, -1], difference(12)), ma, 1200) + 100 * np.sin(
        np.arange(1200) * np.pi / 6
    )
    fitted = fit_arima(series, ArimaOrder(0, 1, 1, 0, 1, 1, 12)).process
    assert fitted.ma[[1, 12]] == pytest.approx([-0.4, -0.6], abs=0.1)


def test_estimates_forecasts_and_spreads_agree_with_the_exact_likelihood():
    series = seasonal(600)
    fitted = fit_arima(series, SEASONAL)
    exact = SARIMAX(series - series.mean(), order=(1, 0, 1), seasonal_order=(1, 0, 0, 12)).fit(disp=False)
    ours, theirs = fitted.process, exact.get_forecast(30)
    assert [-ours.ar[1], ours.ma[1], -ours.ar[12]] == pytest.approx(exact.params[:3], abs=0.02)
    assert ours.forecast(series, 30) == pytest.approx(series.mean() + theirs.predicted_mean, abs=0.05)
    assert ours.spread(30) * np.sqrt(fitted.squares / fitted.count) == pytest.approx(theirs.se_mean, rel=0.02)


def test_errors_are_those_of_forecasts_made_at_the_time():
    series = seasonal(300)
    fitted = fit_arima(series, SEASONAL).process
    assert fitted.errors(series, (1, 15))[1, 214] == pytest.approx(
        series[214] - fitted.forecast(series[:200], 15)[-1]
    )


@pytest.mark.parametrize("search", ["stepwise", "exhaustive"])
def test_the_order_is_found(search):
    series = process(np.convolve([1, -0.5, 0.3], difference(12, 0.5)), size=2000)
    assert select_order(series, ArimaOrder(3, 0, 1, 1, 0, 1, 12), "bic", search).order == ArimaOrder(
        2, 0, 0, 1, 0, 0, 12
    )


def test_a_fixed_order_is_kept():
    assert select_order(process([1], size=300), SEASONAL, search="fixed").order == SEASONAL


def test_armax_finds_the_true_variable_among_persistent_ones():
    variables = np.column_stack([process([1, -0.98], seed=seed) for seed in range(1, 7)])
    fitted = fit_armax(2 * variables[:, 3] + process([1, -0.95]), variables, ArimaOrder(2, 0, 1))
    assert np.flatnonzero(fitted.weights).tolist() == [3]
    assert fitted.weights[3] == pytest.approx(2, abs=0.05)
    assert fitted.noise.process.ar == pytest.approx([1, -0.95], abs=0.02)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("naive", [11, 11, 11, 11]), ("drift", [13, 15, 17, 19]), ("seasonal-naive", [7, 5, 11, 7])],
)
def test_random_walk_benchmarks(name, expected):
    series = np.array([1.0, 4, 2, 7, 5, 11])
    assert fit_benchmark(series, name, period=3).forecast(series, 4) == pytest.approx(expected)


def test_a_random_walk_widens_with_the_root_of_the_horizon():
    assert fit_benchmark(np.arange(9.0), "naive").spread(4) ** 2 == pytest.approx([1, 2, 3, 4])


def test_the_ar1_benchmark_is_recovered():
    assert fit_benchmark(process([1, -0.7]), "ar1").ar == pytest.approx([1, -0.7], abs=0.03)


def test_a_series_shorter_than_its_lags_is_refused():
    with pytest.raises(ValueError, match="too short"):
        fit_arima(seasonal(15), SEASONAL)
