"""How large the errors will be: a log-linear model of their scale, and one shape for the scaled errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from forecasting.core.distribution import LEVELS, MEDIAN, Array
from forecasting.features.calendar import YEAR, harmonics
from forecasting.features.design import heating_and_cooling
from forecasting.features.recent import daily_mean, fading_mean, latest, shift, usual_size
from forecasting.models.basis import SEASONAL_DAYS
from forecasting.models.structure_fit import Days

# Judgements, as are the factors in `drivers`, which say how much each may matter.
PENALTY = 12.0  # the ridge penalty, as a number of days of data
FORGETTING = 0.999
TOLERATED = 1.5  # the forecast widens once the recent |error| / scale, which averages 1, exceeds this
SEASONAL_WAVES = 2
# Upper bounds, chosen by judgement: on an error, as a multiple of its scale; on the scale, as a multiple of
# the usual error; and on the leverage.
LARGEST_ERROR, LARGEST_SCALE, LARGEST_LEVERAGE = 15, 10, 12
_STUDENT = stdtrit(6, LEVELS) / 0.9186  # with a mean absolute value of 1


def drivers(days: Days, correction: Array, error: Array, usual: Array, gap: int, cut: int) -> list[Array]:
    """What the scale may depend on, each broadcastable to (days, slots) and known `gap` days before."""
    calendar, slots = days.calendar, error.shape[1]
    size = latest(np.minimum(np.abs(error) / usual, 8), cut) - 1
    daily = daily_mean(size * latest(usual / usual.mean(axis=1, keepdims=True), cut)).clip(-1, 7)
    lately = [*(fading_mean(daily, keep) for keep in (0.3, 0.8, 0.96)), fading_mean(size, 0.94)]
    now, slow = days.temperatures[0], days.temperatures[3]
    heating, cooling = heating_and_cooling(days.temperatures)
    hours = harmonics(np.arange(slots) / slots, 3).T[:, None]
    change = now.mean(axis=1) - shift(slow[:, -1], 1)
    flags = [
        calendar.off,
        calendar.off_before & ~calendar.off,
        2 * calendar.holiday,
        2 * (calendar.after | calendar.bridge),
        calendar.eve,
        2 * calendar.year_end,
        shift(calendar.unusual, gap),
        np.log1p(days.seasonal_size) * 2,
        np.abs(change) * 3,
        np.ptp(now, axis=1),
    ]
    ahead = np.maximum(24 * gap + (np.arange(slots) + 1 - cut) * 24 / slots, 0.25)
    return [
        *(2 * np.log(1.2 + shift(table, gap)) for table in lately),
        *(flag[:, None] for flag in flags),
        *hours,
        *(hours[::3] * (calendar.off[:, None] - 0.3)),
        *(hours[::3] * np.tanh(slow)),
        np.log(ahead)[None],
        np.minimum(heating, 2.5),
        np.minimum(cooling, 2),
        np.clip(-1 - slow, 0, 1.5) * 2,
        np.log1p(np.minimum(np.abs(correction) / usual, 8)),
        *days.drivers[1:, 0].clip(-3, 3),
        *harmonics(calendar.days / YEAR, SEASONAL_WAVES).T[..., None],
    ]


@dataclass(frozen=True, eq=False)
class Spread:
    usual: Array  # from `usual_size`
    intercept: float
    coefficients: Array
    shape: Array  # quantiles of error / scale at `LEVELS`

    @classmethod
    def fit(cls, days: Days, correction: Array, error: Array, gap: int, cut: int) -> Self:
        """A ridge gamma regression of |error| with a log link, by Fisher scoring. NaN errors are left out.

        Each step bounds the errors, which scikit-learn's `GammaRegressor` cannot: `ensembles.regression`
        has the measurement of what one wild day does to it.
        """
        known = ~np.isnan(error) & days.trusted[:, None]
        sizes = usual_size(np.where(known, error, np.nan), days.calendar.off)
        usual = sizes[days.calendar.off.astype(int)]
        columns = drivers(days, correction, error, usual, gap, cut)
        day, slot = np.nonzero(known)
        count = len(np.unique(day))
        if error.shape[1] > 24:  # neighbouring steps say much the same
            day, slot = (index[(day + slot) % (error.shape[1] // 24) == 0] for index in (day, slot))
        design = np.array([np.ones(len(day)), *(np.broadcast_to(c, error.shape)[day, slot] for c in columns)])
        penalty = np.append(0, np.full(len(columns), PENALTY))
        if count < SEASONAL_DAYS:
            penalty[-2 * SEASONAL_WAVES :] = 1e9
        # In-sample errors are smaller than errors on new days, so we enlarge them according to their
        # leverage.
        fresh = (error / usual)[day, slot] / np.sqrt(1 - np.minimum(days.leverage[day], 0.9))
        weight = FORGETTING ** (day[-1] - day) * count / len(day)
        step = np.linalg.inv((design * weight) @ design.T + np.diag(penalty))
        coefficients = np.zeros(len(design))
        for _ in range(8):
            ratio = np.minimum(np.abs(fresh) * np.exp(-coefficients @ design), 8)
            coefficients += step @ (design @ (weight * (ratio - 1)) - penalty * coefficients)
        seen = np.quantile(fresh * np.exp(-coefficients @ design), LEVELS).clip(-LARGEST_ERROR, LARGEST_ERROR)
        # Each quantile moves from a Student t towards the empirical one as more days lie beyond its level.
        beyond = count * np.minimum(LEVELS, 1 - LEVELS)
        shape = np.sort(_STUDENT + beyond / (beyond + 3) * (seen - seen[MEDIAN] - _STUDENT))
        # Errors at a long gap overlap, so a short history has few independent ones. We widen to allow for it.
        inflation = min(1 + (8 + 2.5 * gap) / count, 2)
        return cls(sizes, coefficients[0], coefficients[1:], shape * inflation)

    def scale(self, days: Days, correction: Array, error: Array, gap: int, cut: int, row: int) -> Array:
        """The scale of the errors in each slot of one day.

        It grows when the day is unlike any that the structure was fitted on. It also grows when the latest
        errors are far above their scales, as after a sudden change that a calm history gave no example of.
        """
        usual = self.usual[days.calendar.off.astype(int)]
        columns = drivers(days, correction, error, usual, gap, cut)
        design = np.empty((len(columns), *error.shape))
        for number, column in enumerate(columns):
            design[number] = column
        scale = usual * np.minimum(
            np.exp(self.intercept + np.tensordot(self.coefficients, design, 1)), LARGEST_SCALE
        )
        ratio = np.minimum(np.abs(error) / scale.mean(axis=1, keepdims=True), LARGEST_ERROR)
        lately = fading_mean(daily_mean(latest(ratio, cut)), 0.75)[row - gap, 0]
        excess = np.clip(lately / TOLERATED - 1, 0, 10) * 0.85 ** max(gap - 1, 0)
        widening = (1 + excess) * np.sqrt(1 + min(days.leverage[row], LARGEST_LEVERAGE))
        return np.minimum(scale[row] * widening, LARGEST_SCALE * usual[row])
