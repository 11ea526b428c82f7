"""Drivers with their gaps filled, smoothed and bounded. Tables are (days, slots)."""

import numpy as np
import scipy  # it loads `signal` on first use, which saves the commands that never forecast a second
from numpy.typing import NDArray

from forecasting.core.distribution import Array
from forecasting.core.variables import TEMPERATURE
from forecasting.core.view import View

# Judgements.
SHORT_GAP_HOURS = 6
FADE_HOURS = 48  # over which the last known anomaly gives way to the usual profile


def main_variable(view: View) -> str | None:
    """The temperature or, if no column has that name, the first driver."""
    return TEMPERATURE if TEMPERATURE in view.weather else next(iter(view.weather), None)


def fill(table: Array) -> Array:
    """Gaps follow the mean daily profile, shifted to meet their ends. An empty table becomes zeros."""
    missing = np.isnan(table)
    if not missing.any():
        return table
    if missing.all():
        return np.zeros_like(table)
    slots, counts = np.arange(table.shape[1]), (~missing).sum(axis=0)
    seen = counts > 0
    profile = np.interp(slots, slots[seen], np.nansum(table, axis=0)[seen] / counts[seen], period=len(slots))
    anomaly = (table - profile).ravel()
    known, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
    beyond = np.abs(gaps - gaps.clip(known[0], known[-1])) * 24 / len(slots)
    anomaly[gaps] = np.interp(gaps, known, anomaly[known]) * np.exp(-beyond / FADE_HOURS)
    return np.where(missing, anomaly.reshape(table.shape) + profile, table)


def well_observed(table: Array) -> NDArray[np.bool_]:
    """Per day, whether a value is known in every span of `SHORT_GAP_HOURS`."""
    spans = ~np.isnan(table).reshape(len(table), 24 // SHORT_GAP_HOURS, -1)
    return np.count_nonzero(spans.any(axis=2), axis=1) == spans.shape[1]


def explained_share(load: Array, driver: Array) -> float:
    """R² of the load's changes over a week on those of a V-shaped function of the driver. Skips gaps."""
    columns = np.stack(
        [driver, np.abs(driver - np.nanmean(driver) if (~np.isnan(driver)).any() else driver), load]
    )
    changes = (columns[:, 7:] - columns[:, :-7]).reshape(3, -1)
    changes = changes[:, ~np.isnan(changes).any(axis=0)]
    if changes.shape[1] < 7 * load.shape[1] or not changes[2].any():
        return 0.0
    gram = changes @ changes.T
    return float(gram[2, :2] @ np.linalg.lstsq(gram[:2, :2], gram[2, :2])[0] / gram[2, 2])


def soft_clip(values: Array, low: Array | float, high: Array | float, margin: float) -> Array:
    """Unchanged from `low` to `high`; beyond them it levels off, and never passes them by `margin`."""
    inside = values.clip(low, high)
    return inside + margin * np.tanh((values - inside) / margin)


def smooth(table: Array, hours: float, start: Array | float | None = None) -> Array:
    """Exponential smoothing along time with that time constant, for (..., days, slots) without NaN.

    It continues from the smoothed value `start`, by default the mean of the first day.
    """
    keep = np.exp(-24 / table.shape[-1] / hours)
    series = table.reshape(*table.shape[:-2], -1)
    state = table[..., 0, :].mean(axis=-1, keepdims=True)
    if start is not None:
        state[...] = start
    return scipy.signal.lfilter([1 - keep], [1, -keep], series, zi=keep * state)[0].reshape(table.shape)


def hinges(values: Array, knots: Array) -> Array:
    """A linear spline basis on a new first axis: the value, and its excess over each knot.

    Lower knots open downwards and upper ones upwards, so that a ridge penalty shrinks the curve towards its
    slope in the middle. Beyond the outer knots the curve goes on straight.
    """
    basis = np.empty((len(knots) + 1, *values.shape), values.dtype)
    basis[0] = values
    for number, knot in enumerate(knots.tolist()):
        np.maximum(knot - values if number < len(knots) // 2 else values - knot, 0, out=basis[number + 1])
    return basis
