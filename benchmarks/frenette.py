"""Frenette's tables 3 and 6: hemisphere networks a quarter ahead on FRED-QD, 2007-2019."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.api import OLS, add_constant

from forecasting.core.distribution import Array
from forecasting.learners import HemisphereNetwork
from forecasting.timeseries.volatility import fit_garch, fit_stochastic_volatility

TARGETS = {"GDP": "GDPC1", "Unemployment": "UNRATE"}
FIRST_YEAR, TEST_YEARS, REFIT_YEARS = 1961, range(2007, 2020), 2
LAGS = 2
# Copies of a time trend, enough to be heard among 233 series. Before 2007 they helped GDP alone.
TREND_COPIES = {"GDPC1": 50, "UNRATE": 0}
SETTINGS: dict[str, Any] = {"neurons": 64, "bags": 20, "dropout": 0.2, "learning_rate": 0.003}
VOLATILITIES = {"AR(2), SV": fit_stochastic_volatility, "AR(2), GARCH": fit_garch}
# RMSE over the autoregression's, log score, and the coverage of the 68% and 95% intervals
THESIS = {
    ("GDP", "hnn"): (0.83, -3.93, 0.83, 0.98),
    ("GDP", "hrnn"): (0.88, -3.95, 0.73, 0.92),
    ("GDP", "AR(2), SV"): (1.02, -3.77, 0.86, 0.96),
    ("GDP", "AR(2), GARCH"): (1.02, -3.73, 0.83, 0.94),
    ("GDP", "AR(2)"): (1.00, -3.66, 0.87, 0.98),
    ("Unemployment", "hnn"): (0.73, -0.37, 0.69, 0.96),
    ("Unemployment", "hrnn"): (0.77, -0.43, 0.63, 0.96),
    ("Unemployment", "AR(2), SV"): (1.03, -0.15, 0.80, 0.96),
    ("Unemployment", "AR(2), GARCH"): (0.99, -0.18, 0.73, 0.94),
    ("Unemployment", "AR(2)"): (1.00, -0.05, 0.77, 0.96),
}


def stationary(data: Path) -> pd.DataFrame:
    """McCracken and Ng's transformations, except that no logarithm is differenced twice."""
    levels = pd.read_parquet(data / "fred-qd.parquet")
    levels.index = pd.DatetimeIndex(levels.pop("date"))
    codes = pd.read_csv(data / "fred-transforms.csv", index_col="variable")["fred_qd"]
    rules = {
        "none": lambda x: x,
        "1st-diff": lambda x: x.diff(),
        "log-diff": lambda x: np.log(x).diff(),
        "log-2nd-diff": lambda x: np.log(x).diff(),
        "pct-ch-diff": lambda x: x.pct_change().diff(),
    }
    return pd.DataFrame({name: rules[codes[name]](column) for name, column in levels.items()})


def forecast(series: pd.DataFrame, target: str, model: str, years: range = TEST_YEARS) -> tuple[Array, Array]:
    """Errors and forecast deviations over `years`, refitting on an expanding window."""
    trends = pd.DataFrame(np.arange(len(series))[:, None] * np.ones(TREND_COPIES[target]), series.index)
    neural = model in ("hnn", "hrnn")
    predictors = series.join(trends) if neural else series[[target]]
    inputs = np.hstack([predictors.shift(lag) for lag in range(LAGS, 0, -1)])
    outcome, year = series[target].to_numpy(), series.index.year
    errors, deviations = [], []
    for first in years[::REFIT_YEARS]:
        past = (year >= FIRST_YEAR) & (year < first)
        ahead = (year >= first) & (year < min(first + REFIT_YEARS, years.stop))
        if neural:
            network = HemisphereNetwork(**SETTINGS, periods=LAGS if model == "hrnn" else 1)
            mean, deviation = network.fit(inputs[past], outcome[past]).predict_moments(inputs[ahead])
        else:
            fit = OLS(outcome[past], add_constant(inputs[past])).fit()
            mean, deviation = fit.predict(add_constant(inputs[ahead])), np.full(ahead.sum(), fit.scale**0.5)
            if model in VOLATILITIES:
                variances = VOLATILITIES[model](fit.resid).variances(np.r_[fit.resid, outcome[ahead] - mean])
                deviation = np.sqrt(variances[past.sum() : -1])
        errors.append(outcome[ahead] - mean)
        deviations.append(deviation)
    return np.concatenate(errors), np.concatenate(deviations)


def scores(error: Array, deviation: Array, benchmark_error: Array) -> list[float]:
    covered = [np.mean(np.abs(error) <= width * deviation) for width in (1, 1.96)]
    ratio = np.sqrt(np.mean(error**2) / np.mean(benchmark_error**2))
    return [ratio, -stats.norm.logpdf(error, scale=deviation).mean(), *covered]


def ratio_interval(error: Array, benchmark_error: Array) -> Array:
    """For the ratio of the RMSEs, by a circular bootstrap of four quarters at a time."""
    size = len(error)
    starts = np.random.default_rng(0).integers(size, size=(4000, size // 4, 1))
    rows = (starts + np.arange(4)).reshape(len(starts), -1) % size
    ratios = np.sqrt((error[rows] ** 2).sum(axis=1) / (benchmark_error[rows] ** 2).sum(axis=1))
    return np.quantile(ratios, [0.025, 0.975])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    series = stationary(parser.parse_args().data)
    print("| Series | Model | RMSE / AR | Log score | Within 68% | Within 95% | RMSE / AR, 95% interval |")
    print("| --- " * 7 + "|")
    for (label, model), published in THESIS.items():
        benchmark_error, _ = forecast(series, TARGETS[label], "AR(2)")
        error, deviation = forecast(series, TARGETS[label], model)
        ours = scores(error, deviation, benchmark_error)
        cells = " | ".join(f"{a:.2f} ({b:.2f})" for a, b in zip(ours, published, strict=True))
        low, high = ratio_interval(error, benchmark_error)
        print(f"| {label} | {model} | {cells} | {low:.2f} to {high:.2f} |", flush=True)


if __name__ == "__main__":
    main()
