"""What LEAR knows before an auction, as tables (days, 24) without NaN.

A day's row rests on the prices of earlier days and on the drivers up to that day. The half-lives, in days,
and the knees were tuned on German prices to June 2019 and French prices of 2016–2017 and 2022–2023.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # it loads `signal` on first use, which saves the commands that never forecast a second

from forecasting.core.distribution import Array
from forecasting.ensembles.transform import Transform
from forecasting.features.calendar import YEAR, Calendar, harmonics

LEVEL_DAYS, SCALE_DAYS, RECENT_DAYS = 5, 15, 2.5
CURVE_DAYS = (15, 90)
_KNEES = np.array([-2, -1.4, -0.7, 0.7, 1.4, 2])  # in standard deviations of the net load
_CURVE_PENALTIES = np.diag([1e-9, 1e-4, *[1e-3] * len(_KNEES)])


@dataclass(frozen=True, eq=False)
class Drivers:
    """How to standardise the drivers, and to add them up to a net load whatever their signs and units."""

    centres: Array
    units: Array
    weights: Array

    @classmethod
    def fit(cls, prices: Array, drivers: Array) -> Self:
        """From `drivers` (days, 24, drivers), by their weekly changes, which fuel prices hardly affect."""
        centres, units = drivers.mean(axis=(0, 1)), drivers.std(axis=(0, 1))
        units = np.where(units > 1e-9 * np.abs(centres), units, np.inf)
        changes = ((drivers - _lag(drivers, 7)) / units).reshape(prices.size, len(units))
        gram = changes.T @ changes + np.eye(len(units))
        weights = np.linalg.solve(gram, (prices - _lag(prices, 7)).ravel() @ changes)
        return cls(centres, units, weights / ((drivers / units @ weights).std() or 1.0))


@dataclass(frozen=True, eq=False)
class Predictors:
    scale: Transform  # each day has its own, so that cheap and dear years teach the same lesson
    guess: Array  # which the pooled regression corrects, so that it needs little history
    main: Array  # (k, days, 24), which the lasso sees at every hour
    further: Array  # (k, days, 24); the lasso sees the first
    kinds: Array  # (k, days): the weekday, holidays and the time of year


def predictors(prices: Array, drivers: Array, known: Drivers, calendar: Calendar, first: int) -> Predictors:
    """For the days from row `first`, which is at least 2."""
    levels = _before(np.median(prices, axis=1), LEVEL_DAYS, 1)[:, None]
    unit = 2 * _before(np.abs(prices[1:] - levels).mean(axis=1), SCALE_DAYS, first - 1)[:, None]
    level = levels[first - 1 :]
    scale = Transform(level, np.maximum(unit, 1e-6 + 0.01 * np.abs(level)))
    yesterday, recent = prices[first - 1 : -1], _before(prices, RECENT_DAYS, first)
    alike = on_days_alike(prices, calendar, RECENT_DAYS, first - 1)
    guess = alike[1:] + (yesterday - alike[:-1]) / 2
    main = [yesterday, alike[1:]]
    further = [recent, guess, _lag(prices, 2, first), _lag(prices, 7, first), _before(prices, 20, first)]
    drivers = (drivers - known.centres) / known.units
    if drivers.shape[2]:
        for ahead, before, usual in _supply_curves(prices, drivers @ known.weights, first):
            main.append(ahead + (yesterday - before + recent - usual) / 2)
            further += [ahead, before]
    usuals = _before(drivers.mean(axis=1, keepdims=True), LEVEL_DAYS, first), drivers[first - 1 : -1]
    *news, slow = (
        np.moveaxis(drivers[first:] - usual, 2, 0)
        for usual in (*usuals, _before(drivers, RECENT_DAYS, first))
    )
    return Predictors(
        scale,
        scale.forward(guess),
        np.concatenate([scale.forward(np.array(main)), *news]),
        np.concatenate([scale.forward(np.array(further)), slow]),
        _kinds(calendar[first - 1 :]),
    )


def on_days_alike(table: Array, calendar: Calendar, half_life: float, first: int) -> Array:
    """`_before` among working days, Saturdays or days of rest. The first of a kind takes the day before."""
    kinds, alike = np.where(calendar.off, calendar.acts_as, -1), table[first - 1 : -1].copy()
    for kind in np.unique(kinds[first:]):
        rows = np.flatnonzero(kinds == kind)
        start = max(int(np.searchsorted(rows, first)), 1)
        alike[rows[start:] - first] = _before(table[rows], half_life, start)
    return alike


def _supply_curves(prices: Array, net_load: Array, first: int) -> Iterator[Array]:
    """For each memory, the price by a broken line fitted to the days before: at the day's own net load, at
    that of the day before, and on average lately."""
    bends = np.maximum(np.sign(_KNEES)[:, None] * (net_load[:, None] - _KNEES[:, None]), 0)
    basis = np.hstack([np.ones_like(bends[:, :1]), net_load[:, None], bends])  # (days, terms, 24)
    gram, moment = basis @ basis.mT / 24, basis @ prices[..., None] / 24
    points = np.array([basis[first:], basis[first - 1 : -1], _before(basis, RECENT_DAYS, first)])
    for days in CURVE_DAYS:
        fit = np.linalg.solve(_before(gram, days, first) + _CURVE_PENALTIES, _before(moment, days, first))
        yield (fit.mT @ points)[:, :, 0]


def _kinds(calendar: Calendar) -> Array:
    """For all days but the first."""
    holiday = calendar.holiday & ~calendar.weekend
    flags = [calendar.acts_as == np.arange(7)[:, None], holiday, np.roll(holiday, 1), calendar.bridge]
    return np.vstack([*flags, harmonics(calendar.days / YEAR, 1).T])[:, 1:]


def _lag(table: Array, days: int, first: int = 0) -> Array:
    return table[np.maximum(np.arange(first, len(table)) - days, 0)]


def _before(table: Array, half_life: float, first: int) -> Array:
    """For each day from row `first`, the exponentially weighted mean of the days before it."""
    keep, flat = 0.5 ** (1 / half_life), table.reshape(len(table), table[0].size)
    sums = np.vstack([keep ** np.arange(first)[::-1] @ flat[:first], flat[first:-1]])[: len(table) - first]
    sums = scipy.signal.lfilter([1], [1, -keep], sums, axis=0) if len(sums) > 1 else sums
    totals = (1 - keep ** np.arange(first, len(table))) / (1 - keep)
    return (sums / totals[:, None]).reshape(len(sums), *table.shape[1:])
