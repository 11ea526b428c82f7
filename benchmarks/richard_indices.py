"""Richard (2019) §3.4: how often ARMA(3,3)-GARCH densities of three stock indices are rejected.

Before, during and after the 2008 crisis, 30 windows of 250 daily log returns, a day apart, are each fitted
once and judged on the next 250 normal densities. Each is fitted twice: with the moving average kept
invertible, and free, as his were. docs/methods/learners.md lists the other differences in set-up.
"""

import argparse
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import ndtr

from forecasting.core.distribution import Array
from forecasting.timeseries.arima import ArimaOrder, fit_arima
from forecasting.timeseries.linear import LinearProcess
from forecasting.timeseries.volatility import GarchProcess, fit_garch
from validation.density import corradi_swanson, rossi_sekhposyan
from validation.monte_carlo import MonteCarlo
from validation.result import TestResult

DAYS, WINDOWS = 250, 30
FIRST_RETURNS = {"before": "2004-05-28", "during": "2007-08-27", "after": "2010-01-11"}
INDICES = {"Nasdaq": "nasdaq", "Dow Jones": "djia", "S&P 500": "sp500"}
CASES = list(product(("GARCH", "GJR"), (1, 10)))  # his tables 3.3 to 3.6
TESTS: dict[str, tuple[Callable[..., TestResult], str]] = {
    "CS, KS": (corradi_swanson, "sup"),
    "CS, CvM": (corradi_swanson, "mean"),
    "RS, KS": (rossi_sekhposyan, "sup"),
    "RS, CvM": (rossi_sekhposyan, "mean"),
}
LEVEL = 0.05
# His table C.1: the moving-average coefficients of each period's first window, for each index.
PUBLISHED_MA = [
    *([-0.59, 0.85, 0.18], [-0.07, 0.08, -1.00], [0.52, -0.49, -0.98]),
    *([0.69, 0.76, -0.33], [1.11, -0.51, -0.85], [-0.69, 1.10, -0.04]),
    *([-0.33, 0.30, -1.00], [1.05, 0.67, -0.18], [0.03, 0.97, 0.05]),
]
# Per cent of windows rejected at 5%, as (case, period, index, test). NaN: lost from the copy consulted.
PUBLISHED = np.array(
    [
        [
            [[34, 34, 34, 34], [83, 83, 83, 83], [67, 57, 67, 57]],
            [[70, 70, 90, 90], [70, 67, 83, 73], [60, 57, 77, 77]],
            [[20, 20, 20, 20], [37, 37, 37, 37], [32, 32, np.nan, np.nan]],
        ],
        [
            [[34, 34, 34, 34], [76, 76, 72, 76], [57, 57, 53, 57]],
            [[77, 77, 100, 100], [70, 73, 83, 97], [60, 60, 77, 90]],
            [[23, 20, 23, 20], [41, 37, 41, 37], [36, 36, np.nan, np.nan]],
        ],
        [
            [[23, 30, 23, 30], [70, 70, 70, 70], [41, 44, 41, 44]],
            [[83, 83, 83, 83], [76, 66, 69, 72], [67, 67, 67, 67]],
            [[23, 23, 23, 23], [34, 28, 34, 28], [36, 36, np.nan, np.nan]],
        ],
        [
            [[20, 20, 20, 23], [67, 67, 67, 67], [41, 37, 37, 37]],
            [[90, 83, 93, 90], [72, 69, 72, 69], [74, 67, 67, 70]],
            [[23, 23, 23, 23], [31, 31, 38, 31], [33, 37, 33, 37]],
        ],
    ]
)


def pit_values(returns: Array, mean: LinearProcess, garch: GarchProcess, horizon: int) -> Array:
    """The PIT of the return `horizon` days after each of the `DAYS` days from the window's last."""
    origins = np.arange(DAYS - 1, 2 * DAYS - 1)
    ahead = garch.variances(mean.innovations(returns))[origins + 1]
    variance = np.zeros(DAYS)
    for weight in mean.impulse_response(horizon)[::-1]:
        variance += weight**2 * ahead
        ahead = garch.omega + garch.persistence * ahead
    return ndtr(mean.errors(returns, (horizon,))[0, origins + horizon] / np.sqrt(variance))


def invertible(ma: Array) -> bool:
    return bool(np.abs(np.roots(ma)).max() < 1)


def freed(returns: Array, start: LinearProcess) -> LinearProcess:
    """The same least squares, carried on without the bound on the roots."""
    standard = (returns - returns.mean()) / returns.std()
    found = least_squares(
        lambda free: lfilter([1, *free[:3]], [1, *free[3:]], standard).clip(-1e3, 1e3),
        np.r_[start.ar[1:], start.ma[1:]],
        method="lm",
    ).x
    return LinearProcess(np.r_[1, found[:3]], np.r_[1, found[3:]], start.mean)


def rejections(returns: Array, mean: LinearProcess) -> Array:
    """(case, test): whether the densities of the window that starts `returns` are rejected."""
    returns = returns[: 2 * DAYS + 10]
    errors = mean.innovations(returns[:DAYS])
    fits = {name: fit_garch(errors, asymmetric=name == "GJR") for name in ("GARCH", "GJR")}
    pits = [pit_values(returns, mean, fits[name], horizon) for name, horizon in CASES]
    draws = MonteCarlo(399)
    return np.array(
        [
            [test(pit, summary=summary, monte_carlo=draws).rejects(LEVEL) for test, summary in TESTS.values()]
            for pit in pits
        ]
    )


def percentages(closes: pd.DataFrame, stride: int) -> tuple[Array, float]:
    """Our figures, bound and free, each shaped as `PUBLISHED`; and the share of free fits not invertible."""
    returns, table, unstable = np.log(closes).diff(), np.empty((2, *PUBLISHED.shape)), []
    for (period, first), (index, column) in product(
        enumerate(FIRST_RETURNS.values()), enumerate(INDICES.values())
    ):
        found = []
        for shift in range(0, WINDOWS, stride):
            series = returns.loc[first:, column].to_numpy()[shift:]
            bound = fit_arima(series[:DAYS], ArimaOrder(p=3, q=3)).process
            free = freed(series[:DAYS], bound)
            found.append([rejections(series, bound), rejections(series, free)])
            unstable.append(not invertible(free.ma))
        table[:, :, period, index] = 100 * np.mean(found, axis=0)
    return table, float(np.mean(unstable))


def print_row(labels: list[str], ours: Array, his: Array) -> None:
    cells = (f"{a:.0f} ({'n/a' if np.isnan(b) else f'{b:.0f}'})" for a, b in zip(ours, his, strict=True))
    print("|", " | ".join([*labels, *cells]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder with us-indices.parquet")
    parser.add_argument("--cells", action="store_true", help="print all four tests, not only the first")
    parser.add_argument("--stride", type=int, default=1, help="take only every so many windows")
    arguments = parser.parse_args()
    closes = pd.read_parquet(arguments.data / "us-indices.parquet")
    closes = closes.set_index(pd.DatetimeIndex(closes["date"]))[list(INDICES.values())]
    (ours, free), unstable = percentages(closes, arguments.stride)
    his = sum(not invertible(np.r_[1, ma]) for ma in PUBLISHED_MA)
    print(f"Not invertible: {his} of his 9 printed fits, and {unstable:.0%} of our free ones")
    for test, name in enumerate(list(TESTS)[: None if arguments.cells else 1]):
        print(f"\nPer cent of windows rejected at 5% by {name}: ours (Richard's)\n")
        print("| Crisis | Index |", " | ".join(f"{model}, h = {horizon}" for model, horizon in CASES), "|")
        print("| --- | --- |" + " ---: |" * len(CASES))
        for (row, period), (column, index) in product(enumerate(FIRST_RETURNS), enumerate(INDICES)):
            print_row([period, index], ours[:, row, column, test], PUBLISHED[:, row, column, test])
    print("\nThe same, averaged over indices, models and horizons\n")
    print("| Crisis |", " | ".join(TESTS), "|")
    print("| --- |" + " ---: |" * len(TESTS))
    for row, period in enumerate(FIRST_RETURNS):
        for label, table in ((period, ours), (f"{period}, free", free)):
            print_row([label], table[:, row].mean(axis=(0, 1)), np.nanmean(PUBLISHED[:, row], axis=(0, 1)))


if __name__ == "__main__":
    main()
