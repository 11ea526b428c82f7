"""A partly observed period as a regression: the same question, with the same gaps, put on every earlier day.

A zone has few past months, but each day starts a stretch like the rest of this one. Loads are taken as
departures from the calendar's usual load, which makes those stretches comparable.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Steps, day_number
from forecasting.core.distribution import Array
from forecasting.core.view import View
from forecasting.features.calendar import YEAR, calendar, harmonics

LAGS = 14  # days
LEVEL_DAYS = 91
LEAST_KNOWN = 0.75  # of a stretch, for its mean to count


@dataclass(frozen=True, eq=False)
class Sample:
    """One row per day on which the question is put, oldest first. The last is today's. NaN is unknown."""

    days: Array  # (rows, LAGS) means over 24 hours, back from the newest load
    others: Array  # (rows, k) the level of the last quarter, then what the issued forecasts expected
    outcome: Array  # the mean over the steps that are missing
    usual: float  # the calendar's mean load over today's missing steps


class Ragged:
    """The steps of `missing` must be inferred from the view's load.

    `forecasts` are medians as (leads, days, slots) by the day forecast, on the days of `view.by_day`.
    """

    def __init__(self, view: View, missing: Steps, forecasts: Array | None = None) -> None:
        slots, first = view.clock.slots, int(view.steps.day[0])
        self._load, self._forecasts = view.by_day(view.load), forecasts
        self._known = np.isfinite(self._load)
        self._today = day_number(view.issue_day) - first
        self._calendar = _calendar_terms(view, self._today)
        known = self._known.ravel()
        newest, places = int(np.flatnonzero(known)[-1]), (missing.day - first) * slots + missing.slot
        self._start = min(int(places.min()), newest + 1 - LAGS * slots) // slots
        self._newest_day = newest // slots
        self.rows = self._start + 1
        self.days = first + self._today - np.arange(self.rows)[::-1]
        coming = np.bincount((places[places > newest] - newest - 1) // slots)
        self.shares: Array = coming / len(places)  # of each coming 24 hours in the outcome
        self.span = len(coming)
        if self.rows > 0:
            origin = self._start * slots
            self._wanted = np.bincount(places - origin, minlength=self._load.size - origin).reshape(
                -1, slots, 1
            )
            self._blocks = _blocks(known[origin : newest + 1], slots)

    def sample(self, unseen: slice = slice(0, 0)) -> Sample:
        """The calendar's effect is fitted without the outcomes of the `unseen` rows."""
        usable = (steps := self._known.sum(axis=1)) > 0
        if unseen.stop:
            offset = self._newest_day - self._start
            usable[unseen.start + offset + 1 : unseen.stop + offset + self.span] = False
        if np.isnan(filled := self._load[usable]).any():
            filled = pd.DataFrame(filled).ffill().bfill().fillna(np.nanmean(self._load)).to_numpy()
        usual = self._calendar @ np.linalg.lstsq(self._calendar[usable], filled, rcond=1e-6)[0]
        departures = self._load - usual
        daily = pd.Series(np.nansum(departures, axis=1) / np.where(steps, steps, np.nan))
        level = np.nan_to_num(daily.rolling(LEVEL_DAYS, min_periods=1).mean().to_numpy())
        others = [level[self._newest_day - 1 - self._start :][: self.rows, None], *self._expected(usual)]
        days = self._means(departures[None], self._blocks, least=0.25)
        for newer, older in pairwise(days.T):
            np.copyto(older, newer, where=np.isnan(older))
        outcome = self._means(departures[None], self._wanted)[:, 0]
        usual_now = np.average(usual[self._start :], weights=self._wanted[..., 0])
        return Sample(days, np.hstack(others), outcome, float(usual_now))

    def _expected(self, usual: Array) -> list[Array]:
        """The forecasts' mean departure over the missing steps they reach, and over the last such day."""
        if self._forecasts is None:
            return []
        days = self._start + np.arange(len(self._wanted))
        leads, most = np.maximum(days - self._today, 1), len(self._forecasts)
        which = np.minimum(leads, most) - 1
        issued = (leads <= most)[:, None] & ~np.isnan(self._forecasts[which, days])
        weights = self._wanted * issued[..., None] * np.array([1, 0])
        if not len(covered_days := np.flatnonzero(weights.any(axis=(1, 2)))):
            return []
        weights[covered_days[-1], :, 1] = weights[covered_days[-1], :, 0]
        return [self._means(self._forecasts - usual, weights, which)]

    def _means(
        self, tables: Array, weights: NDArray, which: NDArray | None = None, least: float = LEAST_KNOWN
    ) -> Array:
        """(rows, k) means under today's `weights` (days from the start, slots, k), moved back day by day.

        `which` gives each of those days its own of the `tables`; by default, the first.
        """
        missing = np.isnan(tables)
        values, known, weights = np.where(missing, 0, tables), 1.0 - missing, weights.astype(float)
        total, seen = np.zeros((2, self.rows, weights.shape[2]))
        for offset in np.flatnonzero(weights.any(axis=(1, 2))):
            part = 0 if which is None else which[offset], slice(offset, offset + self.rows)
            total += values[part] @ weights[offset]
            seen += known[part] @ weights[offset]
        return np.where(seen >= least * weights.sum(axis=(0, 1)), total, np.nan) / np.maximum(seen, 1)


def _blocks(known: NDArray, slots: int) -> Array:
    """Weights (days, slots, LAGS) that pick the known steps of each 24 hours before the end of `known`.

    A block without any repeats the next newer one.
    """
    age = np.arange(len(known))[::-1] // slots
    weights = (known[:, None] & (age[:, None] == np.arange(LAGS))).astype(float)
    for lag in np.flatnonzero(~weights.any(axis=0)):
        weights[:, lag] = weights[:, lag - 1]
    return np.pad(weights, ((0, -len(known) % slots), (0, 0))).reshape(-1, slots, LAGS)


def _calendar_terms(view: View, history_days: int) -> Array:
    """(days, terms): weekday, holidays and, once a whole year has been seen, the time of year."""
    days = calendar(view.country, view.region, int(view.steps.day[0]), int(view.steps.day[-1]))
    terms = [days.acts_as[:, None] == np.arange(7), days.holiday, days.bridge, days.after]
    if years := history_days // 365:
        dates = pd.to_datetime(days.days, unit="D")
        date = dates.month * 100 + dates.day
        terms += [harmonics(days.days / YEAR, min(2 * years, 4)), (date >= 1224) | (date <= 101)]
    return np.column_stack(terms).astype(float)
