"""Holds a load forecast against what the zone has ever done, before it is published."""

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

# Judgements, as shares of the extreme load. California's record of 2022 beat the one before it by 0.1.
FREE = 0.5  # so far beyond it, a forecast is left alone
FURTHEST = 0.9  # no quantile or cover gets this far
ODD_DAYS = 2  # so many of the highest and lowest days may be faults of the meter, and give a cover no room
RECENT_DAYS = 7  # unless they are this recent, and may be a new level
NOTICEABLE = 0.01  # of its margin: what a cover must lose to be labelled


def limit_to_history(forecast: Forecast, view: View, last_resort: bool = False) -> Forecast:
    """The forecast with its quantiles and covers in proportion to the zone's load; labelled if that bites.

    Raises `Implausible` if the median is not in proportion. As a last resort it is moved into the range of
    past load instead. A zone whose known load is all zero gives no measure, and its forecast is left alone.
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
    """The highest daily load but for a few odd days. They count if they are recent, or are forecast again."""
    habitual = np.sort(highs)[-1 - ODD_DAYS :][0]
    return max(habitual, highs[-RECENT_DAYS:].max(), min(median.max(), highs.max()))


def _sizes(low: float, high: float) -> tuple[float, float]:
    """What a step beyond either extreme is measured by. An extreme near zero borrows from the range."""
    return max(abs(low), (high - low) / 2), max(abs(high), (high - low) / 2)


def _saturated(values: Array, extreme: float, size: float) -> Array:
    """An excess x over the free range becomes x·r / (x + r): still in order, and always less than r."""
    knee, room = extreme + FREE * size, (FURTHEST - FREE) * size
    if values.max() <= knee or not room:
        return values
    excess = np.maximum(values - knee, 0)
    return np.minimum(values, knee) + excess * room / (excess + room)
