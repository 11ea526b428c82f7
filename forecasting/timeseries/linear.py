"""Linear processes: the common form of ARIMA models, exponential smoothing and random walks."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from forecasting.core.distribution import Array


def fill_gaps(series: Array) -> Array:
    """Straight lines across missing values, and the nearest value beyond the ends."""
    known = np.flatnonzero(~np.isnan(series))
    if not len(known):
        raise ValueError("the series has no value")
    return series if len(known) == len(series) else np.interp(np.arange(len(series)), known, series[known])


def difference(lag: int, coefficient: float = 1.0) -> Array:
    """The polynomial 1 − coefficient × B^lag."""
    polynomial = np.zeros(lag + 1)
    polynomial[[0, lag]] = 1, -coefficient
    return polynomial


@dataclass(frozen=True, eq=False)
class LinearProcess:
    """ar(B) (yₜ − baselineₜ) = ma(B) εₜ, at rest before the first value. Box and Jenkins (1970).

    A stationary process has its `mean` as baseline. An integrated one has no mean: it starts from the first
    value, with `drift` and the series' average pattern over `period`. Gaps are crossed by `fill_gaps`.
    """

    ar: Array  # coefficients of B⁰, B¹, ..., differences included
    ma: Array
    mean: float | None = None
    drift: float = 0.0
    period: int = 1

    def innovations(self, series: Array) -> Array:
        """One-step errors at every step, with gaps filled."""
        filled = fill_gaps(series)
        return lfilter(self.ar, self.ma, filled - self._baseline(filled, len(filled)))

    def errors(self, series: Array, horizons: tuple[int, ...] = (1,)) -> Array:
        """(horizons, steps): each value minus its forecast from h steps before, Σ ψⱼ εₜ₋ⱼ over j < h.

        NaN where the value is missing, and at the start, where the forecast lacks its lags.
        """
        innovations, weights = self.innovations(series), self.impulse_response(max(horizons))
        errors = np.array([np.convolve(innovations, weights[:h])[: len(series)] for h in horizons])
        errors[:, np.isnan(series)] = np.nan
        for row, horizon in zip(errors, horizons, strict=True):
            row[: len(self.ar) + horizon - 2] = np.nan
        return errors

    def forecast(self, series: Array, steps: int) -> Array:
        """The conditional means of the next `steps` values."""
        shocks = np.concatenate([self.innovations(series), np.zeros(steps)])
        path = lfilter(self.ma, self.ar, shocks) + self._baseline(fill_gaps(series), len(shocks))
        return path[len(series) :]

    def impulse_response(self, steps: int) -> Array:
        """ψ₀ = 1, ψ₁, ...: the effect of one innovation on the following values."""
        return lfilter(self.ma, self.ar, np.arange(steps) == 0)

    def spread(self, steps: int) -> Array:
        """The deviation of the errors at horizons 1..steps, in deviations of the innovation."""
        return np.sqrt(np.cumsum(self.impulse_response(steps) ** 2))

    def _baseline(self, series: Array, length: int) -> Array:
        if self.mean is not None:
            return np.full(length, self.mean)
        pattern = np.zeros(self.period)
        if cycles := (len(series) - 1) // self.period:
            changes = np.diff(series[: cycles * self.period + 1]).reshape(cycles, self.period).mean(axis=0)
            pattern[1:] = np.cumsum(changes - changes.mean())[:-1]
        steps = np.arange(length)
        return series[0] + self.drift * steps + pattern[steps % self.period]
