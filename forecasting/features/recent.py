"""What the latest residuals say, as seen from the same time of each day. Tables are (days, slots).

A day's *origin* is the moment at which its first `cut` slots are known. A target `gap` days after its origin
sees nothing later.
"""

from functools import cache

import numpy as np
from scipy.ndimage import median_filter

from forecasting.core.distribution import Array
from forecasting.features.calendar import Calendar, Flags

# Judgements, as are the speeds of fading in `Recent`: the carry-over learns how to mix them.
SLOW = 0.97
BREAK_DAYS = 5  # after which an extreme residual is taken for the new level
OUTLIER_LIMIT = 7  # in median absolute departures
LEAST_NOISE = 1e-5  # on the link's scale: above the rounding of single precision
LEAST_SIZE = 0.03  # of the whole day's errors, for hours that never vary
BORROWED_DAYS = 10
SPANS = (1, 2, 4, 7, 12)  # hours before the origin at which one average ends and the next begins


def shift(table: Array | Flags, days: int, empty: float = 0.0) -> Array:
    """Row d holds what row d − `days` held."""
    moved = np.full(table.shape, empty)
    moved[days:] = table[: max(len(table) - days, 0)]
    return moved


def latest(table: Array, cut: int) -> Array:
    """At each day's origin, the newest value of each slot: that day's before `cut`, else the day before's."""
    newest = table.copy()
    newest[0, cut:], newest[1:, cut:] = np.nan, table[:-1, cut:]
    return newest


def daily_mean(table: Array) -> Array:
    """(days, 1); NaN for a day without values."""
    counts = (~np.isnan(table)).sum(axis=1, keepdims=True)
    return np.nansum(table, axis=1, keepdims=True) / np.where(counts > 0, counts, np.nan)


def fading_mean(table: Array, keep: float) -> Array:
    """The mean of the rows so far with weights keep^age. NaN is left out; with nothing known it is 0."""
    known, growth = ~np.isnan(table), _growth(keep, table.ndim)
    sums = np.zeros((2, *table.shape))
    np.copyto(sums[0], table, where=known)
    sums[1] = known
    # Weights that grow give the same ratio as weights that fade, and need only a running sum.
    for start in range(0, len(table), len(growth)):
        block = sums[:, start : start + len(growth)]
        block *= growth[: block.shape[1]]
        if start:
            block[:, 0] += sums[:, start - 1] * (keep / growth[-1])
        np.cumsum(block, axis=1, out=block)
    return sums[0] / (sums[1] + 1e-200)


@cache
def _growth(keep: float, axes: int) -> Array:
    """keep^−row on the first of so many axes, for as many rows as keep it under 10²⁵⁰."""
    return (keep ** -np.arange(250 // -np.log10(keep))).reshape(-1, *[1] * (axes - 1))


def usual_size(errors: Array, off: Flags) -> Array:
    """(working day or day off, slots): the mean absolute error, each capped at five times the mean of all.

    It is shrunk towards that mean on a logarithmic scale, so that hours without any error stay near zero.
    """
    known, size = ~np.isnan(errors), np.abs(np.nan_to_num(errors))
    size = np.minimum(size, 5 * size.sum() / max(known.sum(), 1))
    overall, kinds = max(size.sum() / max(known.sum(), 1), LEAST_NOISE), np.array([~off, off], float)
    counts = kinds @ known
    own = np.log(np.maximum(kinds @ size / np.maximum(counts, 1) / overall, LEAST_SIZE))
    return overall * np.exp(own * counts / (counts + BORROWED_DAYS))


class Recent:
    """Summaries of a residual table at every origin, as departures from its slowly moving `level`."""

    def __init__(self, residual: Array, days: Calendar, cut: int, unit: Array | float = 1.0) -> None:
        self._days, self._cut, self.unit, residual = days, cut, unit, residual / unit
        per_hour, (usual, limit) = residual.shape[1] // 24, _ordinary_range(latest(residual, cut))
        sharp = latest(residual, cut).clip(usual - 3 * limit, usual + 3 * limit)
        # A blackout says something about tomorrow, and nothing about next month.
        residual = residual.clip(usual - limit, usual + limit)
        newest = latest(residual, cut)
        self.level = fading_mean(newest, SLOW)
        quick = fading_mean(newest, 0.7) - self.level
        same = np.where(np.isnan(sharp), quick, sharp - self.level)

        backwards = np.roll(same, -cut, axis=1)[:, ::-1]
        edges = [0, *(hours * per_hour for hours in SPANS), 24 * per_hour]
        spans = np.add.reduceat(backwards, edges[:-1], axis=1) / np.diff(edges)
        shared = [*spans.T, quick.mean(axis=1), *fading_mean(spans[:, [0, 3]], 0.7).T]
        if per_hour > 1:
            shared.append(backwards[:, 0])
        self._last, self._night = spans[:, :1], spans[:, 3:4]
        self._same = same
        self._columns = [same, quick, fading_mean(newest, 0.9) - self.level, *(c[:, None] for c in shared)]

        self._by_kind = [
            fading_mean(latest(np.where(kind[:, None], residual, np.nan), cut), keep) - self.level
            for kind, keep in ((days.off, 0.8), (~days.off, 0.6))
        ]
        ordinary = np.where(days.holiday[:, None], np.nan, residual)
        self._weekly = _by_weekday(ordinary - fading_mean(ordinary, 0.8), 0.8)
        self._last_week = _by_weekday(ordinary - self.level, 0.2)

    def columns(self, gap: int) -> Array:
        """(slots, columns, days), each day as the target of the origin `gap` days before."""
        days, cut, slots = self._days, self._cut, self.level.shape[1]

        def weeks_back(table: Array) -> Array:
            early, late = (7 * max(-(-age // 7), 1) for age in (gap, gap + 1))
            return np.hstack([shift(table[:, :cut], early), shift(table[:, cut:], late)])

        def then(flags: Flags) -> tuple[Array, Array]:
            """A flag of the origin's day, and of the day that each slot's newest value comes from."""
            today, yesterday = shift(flags[:, None], gap), shift(flags[:, None], gap + 1)
            return today, np.where(np.arange(slots) < cut, today, yesterday)

        same, last, night = (shift(table, gap) for table in (self._same, self._last, self._night))
        (origin_off, same_off), (origin_odd, same_odd) = then(days.off), then(days.unusual)
        off = days.off[:, None]
        columns = [
            *(shift(column, gap) for column in self._columns),
            np.where(off, *(shift(table, gap) for table in self._by_kind)),
            weeks_back(self._weekly),
            weeks_back(self._last_week),
            # A residual carries over less to another kind of day, and from a holiday.
            last * (off != origin_off),
            (last - night) * (off != origin_off),
            same * (off != same_off),
            last * origin_odd,
            same * same_odd,
        ]
        design = np.empty((slots, len(columns), len(off)))
        for number, column in enumerate(columns):
            design[:, number] = column.T
        return design


def _ordinary_range(newest: Array) -> tuple[Array, float]:
    """The median residual of the last days at each origin, and how far from it ordinary ones lie."""
    daily = fading_mean(daily_mean(newest), 0.01)[:, 0]
    usual = median_filter(daily, 2 * BREAK_DAYS - 1, mode="nearest", origin=BREAK_DAYS - 1)[:, None]
    departures = np.abs(newest - usual)[~np.isnan(newest)]
    return usual, OUTLIER_LIMIT * float(np.median(departures)) if len(departures) else 0.0


def _by_weekday(table: Array, keep: float) -> Array:
    padded = np.vstack([table, np.full((-len(table) % 7, table.shape[1]), np.nan)])
    return fading_mean(padded.reshape(-1, 7, table.shape[1]), keep).reshape(padded.shape)[: len(table)]
