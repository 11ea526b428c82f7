"""Adds short load peaks that recur at unpredictable times to the forecast, as a mixture component."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from forecasting.core.clock import Integers
from forecasting.core.distribution import LEVELS, Array, Distribution
from forecasting.features.calendar import Flags

# Chosen by judgement. Rarer peaks cannot be told from meter faults, and are left to the covers' fitted tail.
MEMORY_DAYS = 365
FEWEST, RAREST_DAYS = 3, 45  # peaks must occur on this many days, and on one day in this many
BLUR_HOURS = 1.5


@dataclass(frozen=True, eq=False)
class RecurringPeaks:
    chance: Array  # (working day or day off, slots)
    sizes: Array  # in MW above the expected load

    @classmethod
    def learn(cls, excess: Array, off: Flags) -> Self | None:
        """From a table (days, slots) that is zero outside the peaks. None unless they recur."""
        excess, off = excess[-MEMORY_DAYS:], off[-MEMORY_DAYS:]
        seen = excess > 0
        if seen.any(axis=1).sum() < max(FEWEST, len(seen) / RAREST_DAYS):
            return None
        share = np.array([seen[off == kind].sum(axis=0) / max(np.sum(off == kind), 1) for kind in (0, 1)])
        blurred = gaussian_filter1d(share, BLUR_HOURS * seen.shape[1] / 24, mode="wrap")
        # A time of day with many peaks uses its own frequency; one with few borrows from its neighbours.
        own = seen.sum(axis=0) / (seen.sum(axis=0) + 10)
        return cls(np.minimum(own * share + (1 - own) * blurred, 0.9), excess[seen])

    def added_to(self, errors: Array, off: Flags, slot: Integers) -> Array:
        """Knots of the mixture (1 − p)·F + p·(F with a peak on top), taking the two not to overlap."""
        chance = self.chance[off.astype(int), slot][:, None]
        level = np.where(
            1 - chance > LEVELS, LEVELS / (1 - chance), 1 - (1 - LEVELS) / np.maximum(chance, 1e-12)
        )
        level = level.clip(LEVELS[0], LEVELS[-1])
        peak = np.interp(level, np.linspace(0, 1, len(self.sizes)), np.sort(self.sizes))
        finite = Distribution(np.nan_to_num(errors))
        knots = finite.quantile(level) + np.where(1 - chance > LEVELS, 0, peak)
        return np.maximum(np.sort(knots, axis=1), errors)
