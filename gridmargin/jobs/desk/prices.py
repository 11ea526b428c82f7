"""A zone's day-ahead and imbalance prices, side by side."""

import datetime as dt

import pandas as pd

from forecasting.core.clock import Steps, day_number
from forecasting.core.timeline import Timeline, microseconds
from forecasting.core.variables import IMBALANCE_LONG, IMBALANCE_PRICE, IMBALANCE_SHORT, PRICE
from forecasting.risk.settlement import imbalance_prices

SERIES = (PRICE, IMBALANCE_PRICE, IMBALANCE_SHORT, IMBALANCE_LONG)
RECORD_DAYS = 365


def price_table(timeline: Timeline, steps: Steps, at: pd.Timestamp) -> pd.DataFrame:
    """As known at `at`."""
    day_ahead, single, short, long = (
        timeline.outcomes(name, at)(microseconds(steps.times)) for name in SERIES
    )
    both = dict(zip(("short", "long"), imbalance_prices(single, short, long), strict=True))
    return pd.DataFrame({"day": steps.day, "slot": steps.slot, "day_ahead": day_ahead, **both}, steps.times)


def last_years_prices(timeline: Timeline, day: dt.date) -> pd.DataFrame | None:
    """As known at an issue day's issue time. None if the zone has no imbalance price."""
    if not any(name in timeline for name in SERIES[1:]):
        return None
    steps = timeline.steps[timeline.steps.on_days(day_number(day) - RECORD_DAYS, day_number(day) - 1)]
    return price_table(timeline, steps, timeline.clock.issue_time(day))
