"""How often the covers were exceeded, and at what margin."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import Array

PERIODS = ("step", "day", "week")
FEWEST_DOUBTS = 3  # periods; chosen by judgement, since any meter has a glitch or two in a year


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


def chance_of_so_many(tally: Tally, risk: float) -> float:
    """The binomial tail over n periods at the risk r: 1 − Σ C(n, k) rᵏ (1 − r)ⁿ⁻ᵏ for k < breached.

    Periods without an outcome are not in the tally.
    """
    n = tally.periods
    return max(1 - sum(math.comb(n, k) * risk**k * (1 - risk) ** (n - k) for k in range(tally.breached)), 0)


@dataclass(frozen=True)
class Doubts:
    """The values that the data checks keep out of the record, and how they compare with the covers."""

    values: int
    above: dict[str, int]  # by cover's period: how many of them lay above it
    periods: dict[str, int]  # and in how many steps, days or weeks

    def too_many(self, judged: Mapping[str, int], risk: float) -> bool:
        """Whether these values alone, if real, would breach some cover more often than `risk` allows.

        `judged` gives the number of steps, days and weeks over which the covers were checked.
        """
        return any(
            count >= FEWEST_DOUBTS and count > risk * judged[period] for period, count in self.periods.items()
        )

    def __str__(self) -> str:
        above = ", ".join(f"{count:,} above cover_{period}" for period, count in self.above.items())
        return f"{self.values:,} doubtful value{'s' * (self.values != 1)}: {above}"


def count_doubts(days: Integers, doubtful: Array, covers: Mapping[str, Array]) -> Doubts:
    """`doubtful` is NaN at every other step. `covers` are by period."""
    return Doubts(
        int((~np.isnan(doubtful)).sum()),
        {period: int((doubtful > cover).sum()) for period, cover in covers.items()},
        {period: tally(period, days, doubtful, cover, cover).breached for period, cover in covers.items()},
    )
