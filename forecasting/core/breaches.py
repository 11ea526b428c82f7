"""How often the covers were exceeded, and at what margin."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import Array

PERIODS = ("step", "day", "week")


@dataclass(frozen=True)
class Tally:
    breached: int
    periods: int
    margin: float | None  # mean of cover minus median, in MW

    def __str__(self) -> str:
        share = f" ({self.breached / self.periods:.2%})" if self.periods else ""
        return f"{self.breached:,} of {self.periods:,}{share}"


def tally(period: str, days: Integers, observed: Array, cover: Array, median: Array) -> Tally:
    """The steps, local days or Monday-to-Sunday weeks in which a known outcome lay above the cover."""
    known = ~np.isnan(observed)
    groups = {"step": np.arange(len(days)), "day": days, "week": week_number(days)}[period][known]
    breached = np.unique(groups[(observed > cover)[known]])
    margin = float((cover - median)[known].mean()) if known.any() else None
    return Tally(len(breached), len(np.unique(groups)), margin)
