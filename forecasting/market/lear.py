"""Prices by LEAR (Lago et al. 2021), from their own past and from series that are known a day ahead.

It forecasts one day of hourly prices at a time, and takes that as known for the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.core.variables import PRICE
from forecasting.features.calendar import calendar
from forecasting.market.predictors import Drivers, on_days_alike, predictors
from forecasting.market.prices import HISTORY_DAYS, MEMBERS, Market, require_days
from forecasting.market.regressions import WINDOWS, Regressions
from forecasting.market.seasons import daily_means
from forecasting.market.spikes import without_spikes

REFIT_DAYS = 14  # the predictors follow the market from day to day, so the coefficients age slowly
PAST_DAYS = WINDOWS[-1] + 4 * REFIT_DAYS
RECENT_DAYS = 240  # from which a day's predictors are made: nearly three times their longest half-life
# Judgements: how a driver is continued beyond its forecast, and how long a shape within the hour lasts.
PERSISTENCE, HABIT_DAYS, SHAPE_DAYS = 0.7, 14, 14
# What a day's errors leave to the next day's: the last hour's at first, then the same hour's and the day's
# mean. Matched to the correlations of week-long errors in German prices of 2018 and French ones of 2017.
_NIGHT = 0.85 ** np.arange(1, 25)[:, None]
_CARRY = _NIGHT * np.eye(24)[-1] + (1 - _NIGHT) * (0.35 * np.eye(24) + 0.45 / 24)


@dataclass(frozen=True, eq=False)
class _Fit:
    drivers: Drivers
    regressions: Regressions
    residuals: Array  # (days, 24), scaled


class Lear:
    """Refits on dates fixed by the calendar, so a fresh instance gives what a used one gives."""

    def __init__(self) -> None:
        self._last: tuple[tuple, _Fit] | None = None

    def __call__(self, market: Market, steps: Steps, drivers: Sequence[Array] = ()) -> Array:
        """(steps, MEMBERS). Each driver is a table (days, slots) of `PAST_DAYS` and the days of `steps`."""
        ahead, history = steps.day[-1] - market.today, market.history(PRICE, PAST_DAYS)
        require_days(history[-HISTORY_DAYS:], f"prices on {market.day}")
        history = np.pad(without_spikes(history), ((0, ahead), (0, 0)), constant_values=np.nan)
        tables = np.dstack([_hourly(table) for table in (history, *drivers)])
        fit = self._fit(market, tables[:PAST_DAYS])
        first = max(np.argmax(_complete(tables)), PAST_DAYS - RECENT_DAYS)
        hourly, members = _continued(market, tables[first:], fit, ahead)
        shapes = _within_hours(history[PAST_DAYS - SHAPE_DAYS : PAST_DAYS], hourly)
        return market.at(members.repeat(history.shape[1] // 24, axis=1) + shapes[..., None], steps)

    def _fit(self, market: Market, tables: Array) -> _Fit:
        complete = _complete(tables)
        # A young zone refits more often, so as not to leave out much of what it has.
        period = next(days for days in (REFIT_DAYS, 7, 2, 1) if complete.sum() >= 6 * days or days == 1)
        end = PAST_DAYS - 1 - market.today % period
        start = max(end - WINDOWS[-1] - 2 * REFIT_DAYS, 0)
        start += int(np.argmax(complete[start:]))
        tables, first = tables[start:end], market.today + 1 - PAST_DAYS + start
        key = market.country, market.region, first, tables.shape, tables.tobytes()
        if self._last is None or self._last[0] != key:
            filled = _filled(tables)
            prices, drivers = filled[..., 0], Drivers.fit(filled[..., 0], filled[..., 1:])
            days = calendar(market.country, market.region, first, first + len(tables) - 1)
            known = predictors(prices, filled[..., 1:], drivers, days, 2)
            rows = np.flatnonzero(complete[start + 2 : end])[-WINDOWS[-1] :]
            self._last = key, _Fit(drivers, *Regressions.fit(known, known.scale.forward(prices[2:]), rows))
        return self._last[1]


def _continued(market: Market, tables: Array, fit: _Fit, ahead: int) -> tuple[Array, Array]:
    """The central prices (days, 24) and the members (days, 24, MEMBERS) of the last `ahead` days.

    It starts from the last day that has prices, so a late feed and a spot market's unfinished day are
    forecast first. The members' errors are past days' residuals, drawn whole and carried into the next day.
    """
    last = market.today + ahead
    days = calendar(market.country, market.region, last + 1 - len(tables), last)
    filled, errors, members = _filled(tables), np.zeros((24, MEMBERS)), []
    recent, covariance = fit.residuals[-MEMBERS:], fit.residuals.T @ fit.residuals
    covariance += (0.02 * covariance.diagonal().mean() + 1e-12) * np.eye(24)
    for row in range(np.flatnonzero(~np.isnan(daily_means(tables[..., 0])))[-1], len(tables)):
        given = ~np.isnan(tables[row, :, 0])
        if given.all():
            continue
        prices, drivers, so_far = filled[: row + 1, :, 0], filled[: row + 1, :, 1:], days[: row + 1]
        if (missing := np.isnan(tables[row, :, 1:])).any():
            before, habit = on_days_alike(drivers, so_far, HABIT_DAYS, row - 1)
            drivers[-1][missing] = (habit + PERSISTENCE * (drivers[-2] - before))[missing]
        known = predictors(prices, drivers, fit.drivers, so_far, row)
        centre = fit.regressions(known)
        # The hours that are known tell of the others, as far as their errors went together.
        surprise = (known.scale.forward(prices[-1])[0] - centre)[given]
        centre += covariance[:, given] @ np.linalg.solve(covariance[given][:, given], surprise)
        prices[-1][~given] = known.scale.back(centre)[0, ~given]
        drawn = recent[(np.arange(MEMBERS) + row - len(tables)) % len(recent)]  # each member's days run on
        errors = ~given[:, None] * (_CARRY @ errors + (drawn - drawn.mean(axis=0)).T)
        members.append(known.scale.back(centre[:, None] + errors))
    return filled[-ahead:, :, 0], np.array(members[-ahead:])


def _within_hours(past: Array, hourly: Array) -> Array:
    """How the slots of `hourly` days depart from their hour's mean: along the ramp, and as of late."""
    parts = past.shape[1] // 24
    past = _filled(past)

    def ramps(hours: Array) -> Array:
        return np.kron(np.gradient(hours, axis=1), np.arange(parts) - (parts - 1) / 2)

    departures, ramp = past - _hourly(past).repeat(parts, axis=1), ramps(_hourly(past))
    slope = (ramp * departures).sum() / ((ramp**2).sum() + 1e-12)
    return slope * ramps(hourly) + (departures - slope * ramp).mean(axis=0)


def _hourly(table: Array) -> Array:
    """The mean of each hour's known slots."""
    slots = table.reshape(len(table), 24, -1)
    count = (~np.isnan(slots)).sum(axis=2)
    return np.nansum(slots, axis=2) / np.where(count, count, np.nan)


def _complete(tables: Array) -> Array:
    return ~np.isnan(daily_means(tables.sum(axis=2)))


def _filled(tables: Array) -> Array:
    """A gap takes the last value at that time of day or, before the first, the series' mean."""
    rows = np.where(np.isnan(tables), 0, np.arange(len(tables)).reshape(-1, *[1] * (tables.ndim - 1)))
    filled = np.take_along_axis(tables, np.maximum.accumulate(rows), axis=0)
    return np.where(np.isnan(filled), np.nanmean(tables, axis=(0, 1)), filled)
