"""Seasonal ARIMA models, regressions with such errors, and the benchmarks that they must beat."""

from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from forecasting.core.distribution import Array
from forecasting.timeseries.linear import LinearProcess, difference, fill_gaps
from forecasting.timeseries.selection import information, select_variables

BENCHMARKS = ("naive", "drift", "seasonal-naive", "ar1")
SEARCHES = ("stepwise", "exhaustive", "fixed")
LARGEST_PARTIAL = 0.999


class ArimaOrder(NamedTuple):
    """(p, d, q)(P, D, Q) with a season of `period` steps."""

    p: int = 0
    d: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    period: int = 1

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        return self.p, self.q, self.seasonal_p, self.seasonal_q

    @property
    def longest_lag(self) -> int:
        """The longest autoregressive lag."""
        return self.p + self.d + (self.seasonal_p + self.seasonal_d) * self.period


@dataclass(frozen=True, eq=False)
class Arima:
    order: ArimaOrder
    process: LinearProcess
    squares: float  # of the innovations that entered the fit
    count: int

    def score(self, criterion: str) -> float:
        parameters = sum(self.order.sizes) + (self.process.mean is not None) + 1
        return information(criterion, self.squares, self.count, parameters)


def fit_arima(series: Array, order: ArimaOrder, skip: int | None = None) -> Arima:
    """φ(B) Φ(Bˢ) (1 − B)ᵈ (1 − Bˢ)ᴰ (yₜ − μ) = θ(B) Θ(Bˢ) εₜ by conditional sum of squares.

    Box and Jenkins (1970). A Kalman filter's exact likelihood is far slower on years of hours,
    for nearly the same estimates. μ is the sample mean. Missing values and the first `skip` steps, by default
    the order's longest lag, do not count.
    """
    counted = np.flatnonzero(~np.isnan(series))
    counted = counted[counted >= (order.longest_lag if skip is None else skip)]
    if len(counted) < sum(order.sizes) + 3:
        raise ValueError("the series is too short for this order")
    free, mean, scale = np.zeros(sum(order.sizes)), float(np.nanmean(series)), np.nanstd(series) or 1.0
    differenced = _process(free, order, mean).innovations(series) / scale
    cycles = np.pad(differenced, (0, -len(series) % order.period)).reshape(-1, order.period)

    def errors(free: Array) -> Array:
        # Two short filters in turn cost far less than their long product.
        ar, ma, seasonal_ar, seasonal_ma = _factors(free, order)
        return lfilter(ar, ma, lfilter(seasonal_ar, seasonal_ma, cycles, axis=0).ravel())[counted]

    if len(free):
        free = least_squares(errors, free, method="lm", ftol=1e-6, max_nfev=50 * (len(free) + 1)).x
    squares = float(np.sum(errors(free) ** 2) * scale**2)
    return Arima(order, _process(free, order, mean), squares, len(counted))


def _process(free: Array, order: ArimaOrder, mean: float) -> LinearProcess:
    def seasonal(factor: Array) -> Array:
        return np.kron(factor, np.arange(order.period) == 0)[: (len(factor) - 1) * order.period + 1]

    ar, ma, seasonal_ar, seasonal_ma = _factors(free, order)
    differences = [difference(1)] * order.d + [difference(order.period)] * order.seasonal_d
    return LinearProcess(
        reduce(np.convolve, [ar, seasonal(seasonal_ar), *differences]),
        np.convolve(ma, seasonal(seasonal_ma)),
        None if differences else mean,
        period=order.period if order.seasonal_d else 1,
    )


def _factors(free: Array, order: ArimaOrder) -> list[Array]:
    return [_stable(part) for part in np.split(free, np.cumsum(order.sizes)[:-1])]


def _stable(free: Array) -> Array:
    """A polynomial with no root in the unit circle, from its partial correlations. Jones (1980)."""
    coefficients = np.ones(1)
    for partial in LARGEST_PARTIAL * np.tanh(free):
        longer = np.append(coefficients, 0)
        coefficients = longer - partial * longer[::-1]
    return coefficients


def select_order(
    series: Array, largest: ArimaOrder, criterion: str = "bic", search: str = "stepwise"
) -> Arima:
    """The best of the models up to `largest`, all with its differences and judged on the same steps.

    `stepwise` moves to the best neighbour while that helps, after Hyndman and Khandakar (2008).
    """
    if search == "fixed":
        return fit_arima(series, largest)

    @cache
    def fit(sizes: tuple[int, ...]) -> Arima:
        p, q, seasonal_p, seasonal_q = sizes
        order = largest._replace(p=p, q=q, seasonal_p=seasonal_p, seasonal_q=seasonal_q)
        return fit_arima(series, order, largest.longest_lag)

    def score(sizes: tuple[int, ...]) -> float:
        return fit(sizes).score(criterion)

    allowed = list(product(*(range(size + 1) for size in largest.sizes)))
    if search == "exhaustive":
        return fit(min(allowed, key=score))
    best = tuple(min(size, 1) for size in largest.sizes)
    # One order moves by one, or an AR order together with its MA order.
    moves = [*np.eye(4, dtype=int), np.array([1, 1, 0, 0]), np.array([0, 0, 1, 1])]
    while True:
        near = [tuple((best + sign * move).tolist()) for move in moves for sign in (-1, 1)]
        better = min([best, *(sizes for sizes in near if sizes in allowed)], key=score)
        if better == best:
            return fit(best)
        best = better


class Armax(NamedTuple):
    weights: Array  # one per candidate variable; 0 for those left out
    noise: Arima  # of series − variables @ weights


def fit_armax(
    series: Array,
    variables: Array,
    largest: ArimaOrder,
    *,
    criterion: str = "bic",
    search: str = "stepwise",
    selection: str = "stepwise",
) -> Armax:
    """A regression with ARIMA errors, its variables and order both selected. The variables have no gaps.

    Serial correlation makes any variable look significant, so both sides are first whitened with the errors'
    filter, in turns with its estimation (Cochrane and Orcutt 1949).
    """
    weights = np.zeros(variables.shape[1])
    counted = ~np.isnan(series) & (np.arange(len(series)) >= largest.longest_lag)
    for _ in range(2 if len(weights) and selection != "none" else 0):
        noise = fit_arima(series - variables @ weights, largest).process
        sides = np.column_stack([fill_gaps(series), variables])
        white = lfilter(noise.ar, noise.ma, sides - sides[0], axis=0)[counted]
        white -= white.mean(axis=0)
        chosen = list(select_variables(white[:, 1:], white[:, 0], selection, criterion))
        weights = np.zeros(len(weights))
        weights[chosen] = np.linalg.lstsq(white[:, 1:][:, chosen], white[:, 0], rcond=1e-8)[0]
    return Armax(weights, select_order(series - variables @ weights, largest, criterion, search))


def fit_benchmark(series: Array, name: str, period: int = 1) -> LinearProcess:
    """The last value, the same plus the mean change, the value a season before, or an AR(1). Darné (2020)."""
    if name == "ar1":
        return fit_arima(series, ArimaOrder(p=1)).process
    lag = {"naive": 1, "drift": 1, "seasonal-naive": period}[name]
    drift = float(np.diff(fill_gaps(series)).mean()) if name == "drift" else 0.0
    return LinearProcess(difference(lag), np.ones(1), drift=drift)
