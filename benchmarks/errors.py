"""Standard normal forecast errors with known dependence, and forecast tables made from them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.special import log_ndtr, ndtri

Errors = Callable[[np.random.Generator, int], np.ndarray]  # (days, steps a day)


def autoregressive(correlation: float, steps: int = 24) -> Errors:
    """An AR(1) from step to step that runs on across midnight."""

    def draw(rng: np.random.Generator, days: int) -> np.ndarray:
        shocks = rng.standard_normal(days * steps)
        shocks[1:] *= np.sqrt(1 - correlation**2)
        return lfilter([1], [1, -correlation], shocks).reshape(days, steps)

    return draw


def drifting(share: float, slow: float, fast: float, steps: int = 24) -> Errors:
    """That share of the variance is a slow AR(1), beneath a fast one."""
    drift, noise = autoregressive(slow, steps), autoregressive(fast, steps)
    return lambda rng, days: np.sqrt(share) * drift(rng, days) + np.sqrt(1 - share) * noise(rng, days)


def issued_at_nine(correlation: float, horizon: int = 1) -> Errors:
    """Errors of the best forecast of an hourly AR(1) for the next days. Successive issues share shocks."""

    def draw(rng: np.random.Generator, days: int) -> np.ndarray:
        hours = 15 + 24 * horizon
        shocks = sliding_window_view(rng.standard_normal(24 * days + hours), hours)[::24][:days]
        errors = lfilter([1], [1, -correlation], shocks, axis=1)
        return (errors / np.sqrt(np.cumsum(correlation ** (2.0 * np.arange(hours)))))[:, 15:]

    return draw


DRIFTING = "a fifth drifts at 0.997, the rest at 0.9"
DEPENDENCE: dict[str, Errors] = {
    "hourly autocorrelation 0.95": autoregressive(0.95),
    "hourly autocorrelation 0.98": autoregressive(0.98),
    "independent hours": autoregressive(0),
    "0.98, forecast afresh at 09:00": issued_at_nine(0.98),
    "one value a day, independent": autoregressive(0, steps=1),
    "one value a day, autocorrelation 0.5": autoregressive(0.5, steps=1),
    DRIFTING: drifting(0.2, 0.997, 0.9),
}
DAILY_DRIFT = drifting(0.25, 0.9, 0, steps=1)


def monitor_input(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The day numbers, from 0, and the logit PITs of a standard normal forecast."""
    scores = errors.ravel()
    return np.repeat(np.arange(len(errors)), errors.shape[1]), log_ndtr(scores) - log_ndtr(-scores)


def forecast_table(errors: np.ndarray, percents: Sequence[int] = range(1, 100)) -> pd.DataFrame:
    """Forecasts of N(1000, 50²), issued at 09:00 for the hours from midnight, from 1 January 2021."""
    days, steps = errors.shape
    midnight = pd.date_range("2021-01-01", periods=days, tz="UTC").repeat(steps)
    quantiles = np.tile(1000 + 50 * ndtri(np.array(percents) / 100), (errors.size, 1))
    return pd.DataFrame(quantiles, columns=[f"q{percent:02d}" for percent in percents]).assign(
        issue_time=midnight - pd.Timedelta(hours=15),
        valid_time=midnight + pd.to_timedelta(np.tile(np.arange(steps), days), unit="h"),
        observed=1000 + 50 * errors.ravel(),
    )
