"""The seasonal part g(t) of prices: the time of day, the kind of day and the time of year."""

import numpy as np
import pandas as pd

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, Calendar, harmonics

# Half-lives in days. The day's shape follows the sun, but a weekend comes only once a week.
PROFILE_DAYS, WEEK_DAYS = 7, 45
_CHANGE_DAYS = 28
_YEARLY_PENALTY = 100.0


def weekly_pattern(values: Array, calendar: Calendar) -> Array:
    """g as (days, slots) on the whole calendar, from `values` (days, slots) of its first days.

    It is a fading mean for each slot, plus one for each slot and kind of day. NaN is left out.
    """
    kinds = np.where(calendar.holiday, 3, 2 * calendar.off + (calendar.off_before | calendar.bridge))
    past, age = kinds[: len(values)], np.arange(len(values))[::-1]
    around = pd.Series(daily_means(values)).rolling(7, center=True, min_periods=1).mean().to_numpy()
    departures, weights = values - around[:, None], 0.5 ** (age / WEEK_DAYS)
    departures -= _fading_mean(departures, weights)
    effects = np.array([_fading_mean(departures, weights * (past == kind), 0.5) for kind in range(4)])
    return effects[kinds] + _fading_mean(values - effects[past], 0.5 ** (age / PROFILE_DAYS))


def yearly_wave(daily: Array, days: Integers) -> Array:
    """Two harmonics on all `days`, from the daily means of the first ones; zero with under a year of them.

    They are fitted to changes over four weeks, clipped, so that a fuel crisis does not pass for a season.
    """
    waves = harmonics(days / YEAR, 2)
    change = daily[_CHANGE_DAYS:] - daily[:-_CHANGE_DAYS]
    known = np.flatnonzero(~np.isnan(change))
    if len(known) < YEAR:
        return np.zeros(len(days))
    design, change = waves[known + _CHANGE_DAYS] - waves[known], change[known]
    limit = 3 * np.median(np.abs(change))
    gram = design.T @ design + _YEARLY_PENALTY * np.diag([0.1, 4, 0.1, 4])
    return waves @ np.linalg.solve(gram, design.T @ change.clip(-limit, limit))


def daily_means(values: Array) -> Array:
    """NaN for a day that lacks over a quarter of its slots."""
    count = (~np.isnan(values)).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(4 * count >= 3 * values.shape[1], count, np.nan)


def _fading_mean(values: Array, weights: Array, shrinkage: float = 1e-12) -> Array:
    return weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values) + shrinkage)
