"""The answer to: will we run short this week, how much must we buy, and what may it cost?"""

import datetime as dt

import numpy as np
from pydantic import BaseModel

from forecasting.core.distribution import Array


class Range(BaseModel):
    """A distribution of money over the scenarios."""

    mean: float
    q01: float
    q05: float
    q50: float
    q95: float
    q99: float


def money_range(amounts: Array) -> Range:
    q01, q05, q50, q95, q99 = np.percentile(amounts, [1, 5, 50, 95, 99])
    return Range(mean=amounts.mean(), q01=q01, q05=q05, q50=q50, q95=q95, q99=q99)


class DayOutlook(BaseModel):
    day: dt.date
    probability: float  # of a shortfall in any of its steps
    energy_not_served: float  # expected, in MWh
    extra_mwh: float
    extra_peak_mw: float


class StepOutlook(BaseModel):
    """One list entry per step of the horizon."""

    time: list[dt.datetime]
    supply: list[float]  # MW with every plant running, plus the median of any wind and solar counted
    probability: list[float]
    extra_mw: list[float]  # 0 beyond the coming week


class Outlook(BaseModel):
    """Totals are for the coming week: the first seven delivery days, or the horizon if it is shorter."""

    week_days: int
    limit: float  # the zone's risk, pro rata if the horizon is shorter than a week
    probability: float  # of a shortfall in any step
    probability_after: float  # once the extra power is bought
    energy_not_served: float  # expected, in MWh
    extra_mwh: float
    extra_peak_mw: float
    cost: Range | None  # None without a price forecast
    cash_flow: Range | None
    scenarios: int
    notes: list[str]  # what the figures leave out
    days: list[DayOutlook]
    steps: StepOutlook

    @property
    def above_limit(self) -> bool:
        return self.probability > self.limit
