"""Solar output as a function of irradiance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array

_POOLED_DAYS = 0.01  # of the brightest hour's evidence, by which a slot leans on the whole day's gain


@dataclass(frozen=True, eq=False)
class SolarGain:
    """output = gain × irradiance, with a gain for each slot of the day.

    Those stand for the fleet's size, tilt, bearing and losses in the heat, none of which need be known.
    """

    gains: Array  # MW per W/m²

    def __call__(self, irradiance: Array, slot: Integers) -> Array:
        """`irradiance` is (steps, members)."""
        return self.gains[slot, None] * irradiance

    @classmethod
    def fit(cls, irradiance: Array, output: Array, slot: Integers, weights: Array, slots: int) -> Self:
        """Weighted least squares through the origin, from pairs without NaN of which some are sunlit."""
        products = np.bincount(slot, weights * irradiance * output, slots)
        squares = np.bincount(slot, weights * irradiance**2, slots)
        pooled = _POOLED_DAYS * (weights * irradiance**2).max()
        return cls(np.maximum(products + pooled * products.sum() / squares.sum(), 0) / (squares + pooled))
