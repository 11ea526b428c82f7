"""The scale on which a variable's errors are modelled, and the soft cap on price members."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.errors import InputError

# Beyond this the transform goes on straight: sinh of a heavy tail would have no mean, and cost needs one.
_BEND = 2.0
_UNITS_PER_DEVIATION = 3.0
_SPIKE = (
    5.0  # upper quartiles of the distance from the centre, beyond which a price adds no more; a judgement
)


@dataclass(frozen=True)
class SoftCap:
    """p up to the threshold T, and T + slope × (p − T) above it (Richard 2019, appendix A).

    It is strictly increasing, so members keep their order and no mass gathers at the threshold.
    """

    threshold: float
    slope: float = 0.01

    def __post_init__(self) -> None:
        if not np.isfinite(self.threshold):
            raise InputError(f"The price cap must be a finite number, not {self.threshold}.")
        if not 0 < self.slope <= 1:
            raise InputError(f"The price cap's slope must be above 0 and at most 1, not {self.slope}.")

    def __call__(self, prices: Array) -> Array:
        return np.minimum(prices, self.threshold) + self.slope * np.maximum(prices - self.threshold, 0)


@dataclass(frozen=True, eq=False)
class Transform:
    """asinh((value − centre) / unit): like a logarithm for spikes, and defined for negative prices.

    Without a unit it is the identity. Centre and unit are numbers, or arrays with one value per row.
    """

    centre: Array | float = 0.0
    unit: Array | float | None = None

    @classmethod
    def around(cls, prices: Array) -> Self:
        """Fitted to a market's recent prices, which makes calm and turbulent years comparable."""
        centre = float(np.median(prices))
        distances, least = np.abs(prices - centre), 0.1 * abs(centre)
        spike = _SPIKE * max(float(np.quantile(distances, 0.75)), least) or np.inf
        deviation = max(float(np.minimum(distances, spike).mean()), least) or 1.0
        return cls(centre, _UNITS_PER_DEVIATION * deviation)

    def forward(self, values: Array) -> Array:
        if self.unit is None:
            return values
        standard = (values - self.centre) / self.unit
        inner = np.clip(standard, -np.sinh(_BEND), np.sinh(_BEND))
        return np.arcsinh(inner) + (standard - inner) / np.cosh(_BEND)

    def back(self, values: Array) -> Array:
        if self.unit is None:
            return values
        inner = np.clip(values, -_BEND, _BEND)
        return self.centre + self.unit * (np.sinh(inner) + (values - inner) * np.cosh(_BEND))
