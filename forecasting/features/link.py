"""The scale on which load is modelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from forecasting.core.distribution import Array
from forecasting.features.calendar import Flags

SPIKE_HOURS = 2  # on either side of a value
SPIKE = 4  # times an unusually large change from one hour to the next
OUTAGE_DAYS = 4  # at most; a longer departure is a new level
LEAST_OUTAGE = 0.7  # on the link's scale: about half of the load


@dataclass(frozen=True)
class Link:
    """asinh(load / unit): nearly a logarithm, or nearly linear for a load that comes close to zero."""

    unit: float
    positive: bool
    largest_jump: float
    largest_departure: float

    @classmethod
    def learn(cls, load: Array) -> Self:
        """From a table (days, slots) with NaN in its gaps."""
        level = float(np.nanmean(np.abs(load))) or 1.0
        positive = bool(np.nanquantile(load, 0.02) > 0.15 * level)
        unit = level * (0.2 if positive else 5)
        values, hour = np.arcsinh(load[~np.isnan(load)] / unit), load.shape[1] // 24
        jump = np.quantile(np.abs(values[hour:] - values[:-hour]), 0.97)
        departure = np.nanquantile(_departures(np.arcsinh(load / unit)), 0.9)
        return cls(unit, positive, SPIKE * float(jump) or np.inf, max(SPIKE * float(departure), LEAST_OUTAGE))

    def __call__(self, load: Array) -> Array:
        return np.arcsinh(load / self.unit)

    def inverse(self, values: Array) -> Array:
        return self.unit * np.sinh(np.clip(values, -12, 12))

    def screened(self, load: Array, holiday: Flags) -> Array:
        """The link of a table (days, slots), with NaN for a meter's zeros, gross spikes and past outages.

        Any of them would bend weeks of forecasts. A closure on a holiday is no outage.
        """
        table = self(np.where(load > 0, load, np.nan) if self.positive else load)
        known = ~np.isnan(table)
        values = table[known]
        around = median_filter(values, 2 * SPIKE_HOURS * (load.shape[1] // 24) + 1, mode="mirror")
        table[known] = np.where(np.abs(values - around) > self.largest_jump, np.nan, values)
        table[(_departures(table) > self.largest_departure) & ~holiday[:, None]] = np.nan
        return table


def _departures(table: Array) -> Array:
    """How far each value is from its slot's median over the days around. The newest is its own median."""
    unbroken = pd.DataFrame(table).ffill().bfill().to_numpy()
    return np.abs(table - median_filter(unbroken, (2 * OUTAGE_DAYS + 1, 1), mode="nearest"))
