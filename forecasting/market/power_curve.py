"""Wind output as a function of wind speed."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from forecasting.core.distribution import Array

# A usual turbine, in m/s. Its proportions hold for speeds measured at any height.
CUT_IN, RATED, CUT_OUT, SPREAD = 3.0, 12.0, 25.0, 1.5
_BIN = 0.5  # m/s
_NOISE = 0.3  # of one pair's output as a share of capacity, allowing for the dependence between hours
_PIECES = np.linspace(0, 1, 13)


@dataclass(frozen=True)
class PowerCurve:
    """Nothing below cut-in, rising with the cube of the speed up to rated, and nothing above cut-out.

    A fleet's turbines see speeds scattered around the zone's, so the curve is smoothed by a normal law of
    deviation `spread` (Nørgaard and Holttinen 2004).
    """

    capacity: float
    cut_in: float = CUT_IN
    rated: float = RATED
    cut_out: float = CUT_OUT
    spread: float = SPREAD

    def __call__(self, speed: Array) -> Array:
        edges = self.cut_in + _PIECES * (self.rated - self.cut_in)
        rises = np.diff(edges**3) / (self.rated**3 - self.cut_in**3)
        running = ndtr((speed[..., None] - (edges[1:] + edges[:-1]) / 2) / self.spread) @ rises
        return self.capacity * running * ndtr((self.cut_out - speed) / self.spread)

    @classmethod
    def fit(cls, speed: Array, output: Array, capacity: float) -> "PowerCurve":
        """Least squares on bins of speed, from pairs without NaN.

        What the pairs do not show, such as a storm, stays as in a usual turbine of about `capacity`.
        """
        if not len(speed):
            return cls(capacity)
        _, bins, counts = np.unique(speed // _BIN, return_inverse=True, return_counts=True)
        speeds, outputs = np.bincount(bins, speed) / counts, np.bincount(bins, output) / counts

        def curve(logs: Array) -> PowerCurve:
            size, rated, low, high, spread = np.exp(logs)
            rated *= RATED
            cut_in, cut_out = (
                rated / (1 + (RATED / CUT_IN - 1) / low),
                rated * (1 + (CUT_OUT / RATED - 1) * high),
            )
            return cls(capacity * size, cut_in, rated, cut_out, spread * rated * SPREAD / RATED)

        def misfit(logs: Array) -> Array:
            errors = np.sqrt(counts) * (curve(logs)(speeds) - outputs) / (capacity * _NOISE)
            return np.append(errors, logs / [0.2, 0.5, 0.5, 0.5, 0.5])

        # Far from a storm's speeds the cut-out has no gradient, so the start is chosen from a grid.
        starts = [np.log([1, rated, 1, high, 1]) for rated in (0.4, 0.55, 0.75, 1, 1.3) for high in (1, 0.6)]
        start = min(starts, key=lambda logs: np.square(misfit(logs)).sum())
        return curve(least_squares(misfit, start, bounds=(-3, 3), ftol=1e-5).x)
