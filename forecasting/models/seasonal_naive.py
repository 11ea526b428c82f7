"""The fallback: it needs no weather, no calendar and no fit."""

import numpy as np

from forecasting.core.distribution import LOGITS, Array, Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.interface import Prediction

SCALE_DAYS = 84


class SeasonalNaive:
    """The latest known load at the same local time and weekday, with logistic errors.

    A value that is k weeks old gets the scale of recent changes over k weeks, so the forecast widens by
    itself while the load feed is down. Missing values are passed over.
    """

    def predict(self, view: View, record: Record) -> Prediction:
        load, steps = view.by_day(view.load), view.targets.steps
        row = steps.day - view.steps.day[0]
        location, age = np.full(len(steps), np.nan), np.zeros(len(steps), dtype=int)
        for weeks in range(1, len(load) // 7 + 1):
            wanted = np.isnan(location) & (row >= 7 * weeks)
            if not wanted.any():
                break
            location[wanted], age[wanted] = load[row[wanted] - 7 * weeks, steps.slot[wanted]], weeks
        if np.isnan(location).any():
            raise TooLittleHistory("Too little history: some times of the week have no load value yet.")
        scale = np.empty(len(steps))
        for weeks in np.unique(age):
            scale[age == weeks] = _change_scale(load, weeks)
        return Prediction(Distribution.location_scale(location, scale, LOGITS))


def _change_scale(load: Array, weeks: int) -> float:
    """Logistic scale s from E|change| = s·ln 4; a random walk's √k stands in for lags not yet seen."""
    for lag in (weeks, 1):
        changes = np.abs(load[7 * lag :] - load[: -7 * lag]).ravel()
        changes = changes[~np.isnan(changes)][-SCALE_DAYS * load.shape[1] :]
        if len(changes) >= 7 * load.shape[1]:
            return float(max(changes.mean(), 1e-6) / np.log(4) * np.sqrt(weeks / lag))
    raise TooLittleHistory("Too little history: at least two weeks of load are needed.")
