"""The scale on which load is modelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from forecasting.core.distribution import Array
from forecasting.features.calendar import Flags

# Judgements.
SPIKE_HOURS = 2  # on either side of a value
SPIKE = 4  # times an unusually large change from one hour to the next
OUTAGE_DAYS = 4  # at most; a longer departure is a new level
LEAST_OUTAGE = 0.7  # on the link's scale: about half of the load
LEAST_SHIFT = 0.08  # of the mean load; the carry-over follows a smaller one


@dataclass(frozen=True)
class Link:
    """asinh(load / unit): nearly a logarithm, or nearly linear for a load that comes close to zero."""

    unit: float
    positive: bool
    largest_jump: float
    largest_departure: float
    least_shift: float

    @classmethod
    def learn(cls, load: Array, linear: bool = False) -> Self:
        """From a table (days, slots) with NaN in its gaps."""
        level = float(np.nanmean(np.abs(load))) or 1.0
        positive = bool(np.nanquantile(load, 0.02) > 0.15 * level)
        unit = level * (0.2 if positive and not linear else 5)
        values, hour = np.arcsinh(load[~np.isnan(load)] / unit), load.shape[1] // 24
        jump = np.quantile(np.abs(values[hour:] - values[:-hour]), 0.97)
        departure = np.nanquantile(_departures(np.arcsinh(load / unit)), 0.9)
        shift = float(np.diff(np.arcsinh(np.array([1, 1 + LEAST_SHIFT]) * level / unit))[0])
        return cls(
            unit, positive, SPIKE * float(jump) or np.inf, max(SPIKE * float(departure), LEAST_OUTAGE), shift
        )

    def __call__(self, load: Array) -> Array:
        return np.arcsinh(load / self.unit)

    def inverse(self, values: Array) -> Array:
        return self.unit * np.sinh(np.clip(values, -12, 12))

    def screened(self, load: Array, holiday: Flags) -> Array:
        """The link of a table (days, slots), with NaN for a meter's zeros, gross spikes and past outages.

        Any of them would bend weeks of forecasts. A closure on a holiday is no outage, and nothing is a fault
        that happens at the same time a week before or after.
        """
        table = self(load)
        known, odd = ~np.isnan(table), np.zeros(table.shape, bool)
        values = table[known]
        around = median_filter(values, 2 * SPIKE_HOURS * (load.shape[1] // 24) + 1, mode="mirror")
        odd[known] = np.abs(values - around) > self.largest_jump
        odd |= (_departures(np.where(odd, np.nan, table)) > self.largest_departure) & ~holiday[:, None]
        if self.positive:  # a whole day of zeros may be a shutdown
            odd |= (load == 0) & (np.abs(load) > 0).any(axis=1, keepdims=True)
        again = odd[7:] & odd[:-7] & (np.abs(table[7:] - table[:-7]) < min(self.largest_jump, LEAST_OUTAGE))
        odd[7:] &= ~again
        odd[:-7] &= ~again
        return np.where(odd, np.nan, table)


def _departures(table: Array) -> Array:
    """How far each value is from its slot's median over the days around. The newest is its own median."""
    known, days = ~np.isnan(table), np.arange(len(table))[:, None]
    latest = np.maximum.accumulate(np.where(known, days, known.argmax(axis=0)), axis=0)
    padded = latest[np.clip(np.arange(-OUTAGE_DAYS, len(table) + OUTAGE_DAYS), 0, len(table) - 1)]
    around = sliding_window_view(np.take_along_axis(table, padded, axis=0), 2 * OUTAGE_DAYS + 1, axis=0)
    return np.abs(table - np.sort(around)[..., OUTAGE_DAYS])
