"""The fallback: it needs no weather, no calendar and no fit."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import LOGITS, Array, Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.features.recent import daily_mean, usual_size
from forecasting.models.interface import Prediction

SHORTEST_DAYS = 14
SCALE_DAYS = 84  # twelve changes for each weekday
LATELY_DAYS, TOLERATED = 2, 2.5  # recent changes this many times the usual ones mean a new level; a judgement
LEAST_SCALE = 1e-4  # of the mean load, for one that never changes


class SeasonalNaive:
    """The latest known load at the same local time and weekday, with logistic errors.

    A value that is k weeks old gets the scale of recent changes over k weeks, so the forecast widens by
    itself while the load feed is down, and also while the load is far from last week's. A time of the week
    without any value takes the latest at that time of day, or else that of the nearest time of day.
    """

    def predict(self, view: View, record: Record) -> Prediction:
        load, steps = view.by_day(view.load), view.targets.steps
        known = np.flatnonzero(~np.isnan(view.load))
        if not len(known) or known[-1] - known[0] + 1 < SHORTEST_DAYS * view.clock.slots:
            raise TooLittleHistory("Too little history: at least two weeks of load are needed.")
        row = steps.day - view.steps.day[0]
        location, age = np.full(len(steps), np.nan), np.ones(len(steps), dtype=int)
        for weeks in range(1, len(load) // 7 + 1):
            wanted = np.isnan(location) & (row >= 7 * weeks)
            if not wanted.any():
                break
            location[wanted], age[wanted] = load[row[wanted] - 7 * weeks, steps.slot[wanted]], weeks
        scale = np.empty(len(steps))
        for weeks in np.unique(age):
            scale[age == weeks] = _change_scale(load, weeks)[steps.slot[age == weeks]]
        if (unseen := np.isnan(location)).any():
            latest = pd.DataFrame(load).ffill().iloc[-1].interpolate(limit_direction="both").to_numpy()
            location[unseen], scale[unseen] = latest[steps.slot[unseen]], np.nanstd(load)
        least = LEAST_SCALE * (np.abs(view.load[known]).mean() or 1e-2)
        return Prediction(Distribution.location_scale(location, np.maximum(scale, least), LOGITS))


def _change_scale(load: Array, weeks: int) -> Array:
    """Per slot, the logistic s from E|change| = s·ln 4; a random walk's √k stands in for unseen lags."""
    for lag in (weeks, 1):
        changes = np.abs(load[7 * lag :] - load[: -7 * lag])
        changes = changes[~np.isnan(changes).all(axis=1)][-SCALE_DAYS:]
        if len(changes) >= 7:
            # The median day sets the size, so that the week of a level shift does not widen three months.
            daily, profile = (
                daily_mean(changes),
                usual_size(changes / (np.nanmean(changes) or 1), np.zeros(len(changes), bool))[0],
            )
            usual, lately = min(daily.mean(), 2 * np.median(daily) or np.inf), daily[-LATELY_DAYS:].max()
            size = lately if lately > TOLERATED * usual else usual
            return size * profile / profile.mean() / np.log(4) * np.sqrt(weeks / lag)
    return np.full(load.shape[1], np.nanstd(load))
