"""Rounds away a forecast's insignificant digits, which would otherwise take most of its storage.

It is rounded once, as it is made, so that the record, the ledger and the tables hold the same numbers.
"""

import math
from dataclasses import replace

import numpy as np

from forecasting.calibration.covers import COVERS
from forecasting.core.distribution import MEDIAN, Array, Distribution
from forecasting.core.record import Forecast

# The step with the narrowest forecast sets the precision, but its width counts as at least this share of the
# widest. Otherwise a nearly certain step, such as solar at dusk, would set it. Chosen by judgement.
NARROWEST_SHARE = 0.01
NOTE_DIGITS = 5  # significant digits that a note's typical value keeps at least; a judgement


def rounded(forecast: Forecast) -> Forecast:
    """Round quantiles, covers and members to the largest power of ten not above (q75 − q25) / 50.

    That is the mean gap between central percentiles, or 0.027 standard deviations, so the rounding error adds
    at most 0.027² / 12 = 0.006% to the variance. Order is kept, and so is any bound, such as a capacity.
    """
    knots = forecast.published.knots
    widths = knots[:, MEDIAN + 25] - knots[:, MEDIAN - 25]
    if not (widths > 0).any():
        return forecast
    grid = max(widths[widths > 0].min(), NARROWEST_SHARE * widths.max()) / 50
    decimals = -math.floor(math.log10(grid))
    digits = max(NOTE_DIGITS, decimals + _whole_digits(forecast.published.median))
    notes = {
        name: _within(note, decimals, knots) if name in COVERS else _significant(note, digits)
        for name, note in forecast.notes.items()
    }
    return replace(
        forecast,
        targets=replace(forecast.targets, temperature=_significant(forecast.targets.temperature, digits)),
        raw=Distribution(_within(forecast.raw.knots, decimals, knots)),
        published=Distribution(_within(knots, decimals, knots)),
        members=None if forecast.members is None else _within(forecast.members, decimals, knots),
        notes=notes,
    )


def _within(values: Array, decimals: int, knots: Array) -> Array:
    """Rounded, but not beyond the extremes of themselves and the published knots."""
    low = np.fmin.reduce(values, None, initial=knots[:, 0].min())
    high = np.fmax.reduce(values, None, initial=knots[:, -1].max())
    scale = 10.0**decimals
    values = values.clip(np.ceil(low * scale) / scale, np.floor(high * scale) / scale)
    return np.round(values, decimals) + 0.0  # the sum turns -0.0 into 0.0


def _significant(values: Array, digits: int) -> Array:
    """Round to `digits` significant digits of a typical value. Counts and codes are left unchanged."""
    if np.array_equal(values, np.rint(values), equal_nan=True):
        return values
    return np.round(values, min(digits - _whole_digits(values), 15))


def _whole_digits(values: Array) -> int:
    """Digits before the decimal point in the median non-zero size: 3 for 250, −1 for 0.025."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (
        math.floor(math.log10(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2])) + 1 if len(sizes) else 0
    )
