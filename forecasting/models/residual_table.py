"""The table from which a learner forecasts the load that the structural model leaves unexplained."""

from typing import NamedTuple

import numpy as np

from forecasting.core.clock import Integers, day_number
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.view import View
from forecasting.features.calendar import YEAR, calendar, harmonics
from forecasting.features.weather import fill, main_variable, smooth, well_observed
from forecasting.models.structure import Decomposition

# Known residuals. "Same" is at the target's time of day.
RESIDUALS = ("latest", "latest_change", "day_mean", "same_time", "same_time_week", "same_weekday")
CONDITIONS = (
    "age",  # log of the hours from the last known load to the target
    "today",  # 1 if the target's time of day had passed on the day of the last known load
    "hour_cos",
    "hour_sin",
    "day_off",
    "unusual",  # the target is on or next to a holiday
    "was_unusual",  # so was the last known load
    "winter",
    "temperature",
    "warming",  # of the smoothed temperature since the last known load
    "expected_change",  # of the structural part, since the latest known load at the same time of day
    "unrest",  # log of the mean change of the residual from one day to the next, over the last week
)
COLUMNS = RESIDUALS + CONDITIONS
WEEK = 7
SEQUENCE_CHANNELS = 2
FEWEST_DAYS = 14
DELAY_HOURS = np.array([0, 6, 12, 24, 48, 96, 192, 384])


class Situation(NamedTuple):
    """What an issue knows and is asked. A learner trains on the past as seen from the same situation."""

    leads: tuple[int, ...]
    issue_slot: int
    delay: int  # steps from the last known load to the issue, rounded so that a late feed causes few refits

    @classmethod
    def of(cls, view: View) -> "Situation":
        per_hour = view.clock.slots // 24
        issued = min(int(view.steps.times.searchsorted(view.issue_time)), len(view.steps) - 1)
        hours = (issued - 1 - np.flatnonzero(~np.isnan(view.load))[-1]) / per_hour
        delay = DELAY_HOURS[np.abs(DELAY_HOURS - hours).argmin()] * per_hour
        return cls(tuple(np.unique(view.targets.lead).tolist()), view.clock.issue_slot, int(delay))


def training_rows(
    history: View, parts: Decomposition, situation: Situation, most: int
) -> tuple[Array, Array]:
    """A seeded sample of up to `most` steps, oldest first, each at one of the leads, with its residual."""
    slots, residual = history.clock.slots, history.by_day(parts.residual)
    usable = ~np.isnan(residual)
    if name := main_variable(history):
        observed = usable & well_observed(history.by_day(history.weather[name]))[:, None]
        usable = observed if observed.sum() >= (WEEK + FEWEST_DAYS) * slots else usable
    rng, target = np.random.default_rng(0), np.flatnonzero(usable)
    issued = (target // slots - rng.choice(situation.leads, len(target))) * slots + situation.issue_slot
    cut = issued - situation.delay
    rows = np.flatnonzero((cut > np.isnan(residual).argmin() + WEEK * slots) & (issued <= target))
    if len(np.unique(target[rows] // slots)) < FEWEST_DAYS:
        raise TooLittleHistory("Too little history: at least four weeks of load are needed.")
    rows = np.sort(rng.choice(rows, min(most, len(rows)), replace=False))
    return _rows(history, parts, target[rows], cut[rows]), residual.ravel()[target[rows]]


def target_rows(view: View, parts: Decomposition) -> Array:
    steps, slots = view.targets.steps, view.clock.slots
    target = (steps.day - view.steps.day[0]) * slots + steps.slot
    tomorrow = day_number(view.issue_day) + 1 - view.steps.day[0]
    return _rows(view, parts, target, np.full(len(target), tomorrow * slots))


def _rows(view: View, parts: Decomposition, target: Integers, cut: Integers) -> Array:
    """`COLUMNS`, then the last week as a sequence of (same time, day mean), oldest first.

    `target` and `cut` are places in the flattened (days, slots) table, and residuals are read before `cut`.
    A missing residual counts as zero.
    """
    slots, residual = view.clock.slots, view.by_day(parts.residual).ravel()
    known = np.flatnonzero(~np.isnan(residual))
    last = known[np.searchsorted(known, cut) - 1]
    (day, slot), hour, back = np.divmod(target, slots), slots // 24, slots * np.arange(WEEK)[::-1]
    same = last - (last - target) % slots
    level = _Means(residual)
    same_times = level.over(same[:, None] - back, 1)
    day_means = level.over(last[:, None] - back, slots)
    latest = level.over(last, hour)
    changes = _Means(np.abs(residual - np.r_[np.full(slots, np.nan), residual[:-slots]]))

    days = calendar(view.country, view.region, view.steps.day[0], view.steps.day[-1], view.holidays)
    name = main_variable(view)
    weather = fill(view.by_day(view.weather[name] if name else np.zeros(len(view.steps))))
    smoothed_temperature, expected = smooth(weather, 12).ravel(), fill(view.by_day(parts.expected)).ravel()
    return np.column_stack(
        [
            latest,
            level.over(last, 2 * hour) - level.over(last - slots, 2 * hour),
            day_means[:, -1],
            same_times[:, -1],
            same_times.mean(axis=1),
            level.over(last - (last - target) % (WEEK * slots), 1),
            np.log(1 + (target - last) / hour),
            slot <= last % slots,
            harmonics(slot / slots, 1),
            days.off[day],
            (days.unusual | days.eve)[day],
            days.unusual[last // slots],
            np.cos(2 * np.pi * (days.days[day] - 15) / YEAR),
            weather.ravel()[target],
            smoothed_temperature[target] - smoothed_temperature[last],
            expected[target] - expected[same],
            np.log(changes.over(last, WEEK * slots, empty=changes.overall(last)) + 1e-9),
            np.stack([same_times, day_means], axis=2).reshape(len(target), -1),
        ]
    )


class _Means:
    """Means of the known values in windows of a series."""

    def __init__(self, values: Array) -> None:
        self._sums = np.r_[0, np.cumsum(np.nan_to_num(values))]
        self._counts = np.r_[0, np.cumsum(~np.isnan(values))]

    def over(self, last: Integers, steps: int, empty: Array | float = 0.0) -> Array:
        end, start = np.maximum(last + 1, 0), np.maximum(last + 1 - steps, 0)
        count = self._counts[end] - self._counts[start]
        return np.where(count > 0, (self._sums[end] - self._sums[start]) / np.maximum(count, 1), empty)

    def overall(self, last: Integers) -> Array:
        return self.over(last, len(self._sums))
