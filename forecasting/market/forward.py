"""Forward prices: F(T₁, T₂) is the mean over the delivery period of the expected spot price."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Steps, weekday
from forecasting.core.distribution import Array
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast
from forecasting.core.timeline import microseconds
from forecasting.core.variables import PRICE
from forecasting.market.prices import Market, diffusion_days
from forecasting.market.spikes import without_spikes

LONGEST_DAYS = 731
PATHS = 400
PEAK_HOURS = (8, 20)  # local, Monday to Friday, holidays included, as on Europe's exchanges
_LEVELS = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True)
class Forward:
    """Per MWh, without a premium for risk and without discounting."""

    base: float
    peak: float | None  # None for a period without peak hours
    off_peak: float
    hours: dict[str, float]  # how many rest on settled prices, on the published forecast, on the model


def forward(market: Market, first: dt.date, last: dt.date, published: Forecast | None = None) -> Forward:
    """For the local days first..last (Charpentier 2017), as seen at the market's issue time.

    Each step takes its settled price, or else the published forecast's mean, or else the jump diffusion's.
    """
    clock = market.timeline.clock
    if last < first:
        raise InputError(f"The delivery period ends on {last}, before it begins on {first}.")
    if (last - market.day).days > LONGEST_DAYS:
        raise InputError(f"The delivery period must end within {LONGEST_DAYS} days of {market.day}.")
    steps = clock.steps(first, last)
    prices = market.timeline.outcomes(PRICE, clock.issue_time(market.day))(microseconds(steps.times))
    settled = ~np.isnan(prices)
    if (gaps := ~settled & (steps.day < market.today)).any():
        raise InputError(f"No price is stored for {steps.times[gaps][0]:%Y-%m-%d %H:%M} UTC, which is past.")
    if published is not None:
        position = published.targets.steps.times.get_indexer(steps.times)
        means = published.published.quantile(_LEVELS).mean(axis=1)
        prices = np.where(settled | (position < 0), prices, means[position])
    if (modelled := np.isnan(prices)).any():
        prices[modelled] = _expected(market, steps[modelled])
    hour = steps.slot * clock.step_minutes // 60
    peak = (weekday(steps.day) < 5) & (hour >= PEAK_HOURS[0]) & (hour < PEAK_HOURS[1])
    sources = {"settled": settled, "forecast": ~settled & ~modelled, "modelled": modelled}
    return Forward(
        float(prices.mean()),
        float(prices[peak].mean()) if peak.any() else None,
        float(prices[~peak].mean()),
        {name: int(rows.sum()) * clock.step_minutes / 60 for name, rows in sources.items()},
    )


def _expected(market: Market, steps: Steps) -> Array:
    """The jump diffusion's mean, plus what the spikes that it leaves out added in the last year.

    The rest of the issue day, which a spot market has not settled, takes the last week's mean.
    """
    days = diffusion_days(market, max(steps.day[-1] - market.today, 1), PATHS)
    today = pd.DataFrame(market.prices[-7:]).mean().fillna(np.nanmean(market.prices)).to_numpy()
    means, year = np.array([today, *(paths.mean(axis=1) for paths in days)]), market.history(PRICE, 365)
    return means[steps.day - market.today, steps.slot] + np.nanmean(year - without_spikes(year))
