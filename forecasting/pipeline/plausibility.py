"""Checks a load forecast against the range of the zone's past load, before it is published."""

from dataclasses import replace

import numpy as np

from forecasting.calibration.covers import COVERS
from forecasting.core.distribution import Array, Distribution
from forecasting.core.errors import Implausible
from forecasting.core.record import Forecast
from forecasting.core.view import View
from validation.figures import power

BOUNDED = "bounded"  # the median was implausible, and nothing else could be published
CAPPED = "capped"  # a cover is lower than its risk asks for

# Chosen by judgement, as shares of the highest or lowest past load. For comparison, California's record of
# 2022 exceeded the one before it by 0.1.
FREE = 0.5  # a forecast up to this far beyond the extreme is left unchanged
FURTHEST = 0.9  # no quantile or cover gets this far
# This many of the highest and lowest days do not widen the cap, because they may be meter faults.
ODD_DAYS = 2
RECENT_DAYS = 7  # but days this recent always count, as they may be a new level
NOTICEABLE = 0.01  # a cover that loses more than this share of its margin is labelled `CAPPED`


def limit_to_history(forecast: Forecast, view: View, last_resort: bool = False) -> Forecast:
    """Cap quantiles and covers that lie far outside the zone's past load, and label a noticeable cut.

    Raises `Implausible` if the median itself lies that far outside. With `last_resort`, the median is moved
    into the range of past load instead. If all the known load is zero, there is no scale to compare with, and
    the forecast is left unchanged.
    """
    days = np.arange(0, len(view.load), view.clock.slots)
    lows, highs = np.fmin.reduceat(view.load, days), np.fmax.reduceat(view.load, days)
    lows, highs = lows[~np.isnan(lows)], highs[~np.isnan(highs)]
    if not lows.any() and not highs.any():
        return forecast
    median, lowest, highest = forecast.published.median, lows.min(), highs.max()
    values = np.column_stack([forecast.published.knots, *(forecast.notes[name] for name in COVERS)])
    below, above = _sizes(lowest, highest)
    outside = np.maximum(lowest - FREE * below - median, median - highest - FREE * above)
    if outside.max() > 0:
        if not last_resort:
            time = forecast.targets.steps.times[outside.argmax()].tz_convert(view.clock.timezone)
            raise Implausible(
                f"The forecast for {time:%Y-%m-%d %H:%M} is {power(median[outside.argmax()])}, but the "
                f"zone's load has stayed between {power(lowest)} and {power(highest)}: "
                "check the weather and the latest load."
            )
        forecast, moved = forecast.labelled(BOUNDED), median.clip(lowest, highest)
        values, median = values - median[:, None] + moved[:, None], moved

    low, high = -_extreme(-lows, -median), _extreme(highs, median)
    below, above = _sizes(low, high)
    capped = -_saturated(-_saturated(values, high, above), -low, below)
    knots, secured = capped[:, : -len(COVERS)], capped[:, -len(COVERS) :]
    if (values[:, -1] - capped[:, -1] > NOTICEABLE * (values[:, -1] - median)).any():
        forecast = forecast.labelled(CAPPED)
    notes = {**forecast.notes, **dict(zip(COVERS, secured.T.copy(), strict=True))}
    return replace(forecast, published=Distribution(knots), notes=notes)


def _extreme(highs: Array, median: Array) -> float:
    """The highest daily load, ignoring the top `ODD_DAYS` unless they are recent or are forecast again."""
    habitual = np.sort(highs)[-1 - ODD_DAYS :][0]
    return max(habitual, highs[-RECENT_DAYS:].max(), min(median.max(), highs.max()))


def _sizes(low: float, high: float) -> tuple[float, float]:
    """The scale for distances beyond each extreme: its own size, but at least half the range."""
    return max(abs(low), (high - low) / 2), max(abs(high), (high - low) / 2)


def _saturated(values: Array, extreme: float, size: float) -> Array:
    """An excess x over the free range becomes x·r / (x + r), which keeps the order and stays below r."""
    knee, room = extreme + FREE * size, (FURTHEST - FREE) * size
    if values.max() <= knee or not room:
        return values
    excess = np.maximum(values - knee, 0)
    return np.minimum(values, knee) + excess * room / (excess + room)
