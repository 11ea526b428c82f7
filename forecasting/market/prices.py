"""Price scenarios: a fundamental part if there is one, the seasons, and a jump diffusion around them.

    asinh-scaled price = fundamental + g(day, slot) + Y(day) + S(day, slot)

Y moves the whole day. S bends its shape, fades from one day to the next, and is renewed by the bends of
past days, drawn whole so that they keep their dependence between hours.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.core.clock import Steps, day_number
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.timeline import Timeline
from forecasting.core.variables import PRICE
from forecasting.ensembles.transform import Transform
from forecasting.features.calendar import calendar
from forecasting.market.jump_diffusion import JumpDiffusion
from forecasting.market.seasons import daily_means, weekly_pattern, yearly_wave
from forecasting.market.spikes import without_spikes

MEMBERS = 51  # as many as ECMWF's ensemble has
# Judgements, checked on French prices of 2016 and 2017.
HISTORY_DAYS, SEASON_DAYS = 120, 4 * 365
FEWEST_DAYS, STALEST_DAYS = 14, 14
SHAPE_DAYS = 42
LEVEL_DAYS = 7  # half-life


@dataclass(frozen=True, eq=False)
class Market:
    """A zone's series as known at an issue time, up to the end of the issue day."""

    timeline: Timeline
    day: dt.date
    country: str | None = None
    region: str | None = None
    spot: bool = False  # whether a price is known only once its interval has ended

    @property
    def today(self) -> int:
        return day_number(self.day)

    def history(
        self, series: str, days: int = HISTORY_DAYS, ahead: int = 0, forecasts: Iterable[Forecast | None] = ()
    ) -> Array:
        """(days + ahead, slots). The unknown is NaN, or the median of the last of `forecasts` that has it."""
        steps, clock, first = self.timeline.steps, self.timeline.clock, self.today - days + 1
        span, table = steps.on_days(first, self.today + ahead), np.full((days + ahead, clock.slots), np.nan)
        known = self.timeline.known(series, clock.issue_time(self.day))
        for forecast in filter(None, forecasts):
            within = forecast.targets.steps.on_days(first, self.today + ahead)
            targets = forecast.targets.steps[within]
            table[targets.day - first, targets.slot] = forecast.published.median[within]
        rows = span.start + np.flatnonzero(~np.isnan(known[span]))
        table[steps.day[rows] - first, steps.slot[rows]] = known[rows]
        return table

    @cached_property
    def prices(self) -> Array:
        """Without their spikes."""
        prices = self.history(PRICE)
        require_days(prices, f"prices on {self.day}")
        return without_spikes(prices)

    @cached_property
    def transform(self) -> Transform:
        return Transform.around(self.prices[~np.isnan(self.prices)])

    @property
    def stale(self) -> bool:
        return bool(np.isnan(daily_means(self.prices)[-1 - self.spot]))

    def at(self, table: Array, steps: Steps) -> Array:
        """One row per step from a table (days, slots, ...) that begins tomorrow."""
        return table[steps.day - self.today - 1, steps.slot]


def require_days(table: Array, what: str) -> None:
    known = ~np.isnan(daily_means(table))
    if known.sum() < FEWEST_DAYS or not known[-STALEST_DAYS:].any():
        raise TooLittleHistory(
            f"Too little history of {what}: {FEWEST_DAYS} days are needed, "
            f"one of them among the last {STALEST_DAYS}."
        )


def diffusion_members(market: Market, steps: Steps) -> Array:
    """(steps, MEMBERS) from past prices alone."""
    return market.at(np.array(list(diffusion_days(market, steps.day[-1] - market.today, MEMBERS))), steps)


def diffusion_days(market: Market, days: int, count: int) -> Iterator[Array]:
    """Prices (slots, count) for each day from tomorrow on."""
    transform = market.transform
    daily = transform.forward(daily_means(market.history(PRICE, SEASON_DAYS)))
    wave = yearly_wave(daily, market.today + np.arange(1 - SEASON_DAYS, days + 1))
    rest = transform.forward(market.prices) - wave[SEASON_DAYS - HISTORY_DAYS : SEASON_DAYS, None]
    for season, paths in zip(wave[SEASON_DAYS:], continued(market, rest, days, count), strict=True):
        yield transform.back(season + paths)


def continued(market: Market, values: Array, days: int, count: int) -> Iterator[Array]:
    """g + Y + S as (slots, count) for each day after `values` (days, slots), which end today.

    The paths start from the last day that is known, and are seeded by the issue day.
    """
    rng, first = np.random.default_rng(market.today), market.today - len(values) + 1
    pattern = weekly_pattern(values, calendar(market.country, market.region, first, market.today + days))
    levels = daily_means(values - pattern[: len(values)])
    known = np.flatnonzero(~np.isnan(levels))
    shapes = np.nan_to_num(values - pattern[: len(values)] - levels[:, None])
    fading = np.clip((shapes[1:] * shapes[:-1]).sum() / ((shapes**2).sum() + 1e-12), 0, 0.9)
    bends = (shapes - fading * np.roll(shapes, 1, axis=0))[known[-SHAPE_DAYS:]].T
    # Prices revert to a level that itself drifts with the cost of fuel.
    anchor = pd.Series(levels).ewm(halflife=LEVEL_DAYS).mean().to_numpy()
    process = JumpDiffusion.fit(levels - anchor)
    level, shape = np.full(count, (levels - anchor)[known[-1]]), shapes[known[-1], :, None]
    for row in range(known[-1] + 1, len(pattern)):
        drawn = bends[:, rng.integers(bends.shape[1], size=count)]
        level, shape = process.step(level, rng), fading * shape + drawn - drawn.mean(axis=1, keepdims=True)
        if row >= len(values):
            yield pattern[row, :, None] + anchor[-1] + level + shape
