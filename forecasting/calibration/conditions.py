"""How the mean and spread of errors depend on the hour, the weather, the weekday and the latest errors.

The errors within a day are correlated, so effects are estimated on one mean per forecast. Each effect is
shrunk towards zero unless it is large compared with its own standard error.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy  # it loads `signal` on first use, which saves the commands that never forecast a second

from forecasting.core.clock import Integers, weekday
from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond
from forecasting.core.view import Targets

# Judgements, checked against the deliberately flawed forecasts in the tests.
FEWEST_FORECASTS = 60
HALF_LIVES = (3, 20)  # in forecasts, of the running means of recent errors
CLIP = 5.0  # in standard deviations; errors are clipped so that one extreme day cannot decide an effect
LEAST_SCALE = 0.5
EVIDENCE = 2.0  # standard errors by which a slope must differ from its prior mean to count
# Prior means and deviations for: cold, hot, weekend, Monday, then the running means.
_SHIFT_PRIOR = np.array([[0, 0, 0, 0, 0, 0], [0.2, 0.2, 0.2, 0.2, 0.2, 0.3]])
_SCALE_PRIOR = np.array([[0, 0, 0, 0, 0.15, 0.3], [0.2, 0.2, 0.2, 0.2, 0.2, 0.3]])
_CLOCK_CHANGE = 3_600_000_000  # microseconds


class Conditions(NamedTuple):
    """The conditions on the lead day that is being forecast."""

    issue_time: int
    day: int
    slots: Integers
    temperature: float  # the day's mean

    @classmethod
    def of(cls, targets: Targets, rows: Integers) -> Self:
        steps, temperature = targets.steps, targets.temperature[rows].sum() / len(rows)
        return cls(microsecond(targets.issue_time), steps.day[rows[0]], steps.slot[rows], temperature)


@dataclass(frozen=True)
class Effect:
    """An effect's value on each step of the record and on each target."""

    past: Array
    ahead: Array


def location_and_scale(errors: Array, past: Record, today: Conditions) -> tuple[Effect, Effect]:
    """The conditional mean and relative spread of `errors`, which have a spread near one."""
    forecasts = len(past.runs("issue_time")[0])
    days = _Days(past, today) if forecasts >= FEWEST_FORECASTS and _one_lead(past) else None
    counts = np.bincount(past["slot"], minlength=today.slots.max() + 1)

    def fit(values: Array, prior: Array) -> tuple[Effect, Effect]:
        daily = days.effect(values, prior) if days else Effect(np.zeros(len(past)), np.zeros(1))
        hourly = _slot_effect(values - daily.past, past["slot"], counts, forecasts)
        return daily, Effect(hourly[past["slot"]], hourly[today.slots])

    clipped = errors.clip(-2 * CLIP, 2 * CLIP)
    mean = clipped.sum() / len(past)
    daily, hourly = fit(clipped - mean, _SHIFT_PRIOR)
    location = Effect(daily.past + hourly.past, daily.ahead + hourly.ahead)
    sizes = np.minimum(np.abs(errors - mean - location.past), CLIP)
    daily, hourly = fit(sizes / max(sizes.sum() / len(past), 1e-9) - 1, _SCALE_PRIOR)
    return location, Effect(_factor(daily.past, hourly.past), _factor(daily.ahead, hourly.ahead))


def _one_lead(past: Record) -> bool:
    return bool((past["lead"] == past["lead"][0]).all())


def _factor(daily: Array, hourly: Array) -> Array:
    return np.maximum(1 + daily, LEAST_SCALE) * np.maximum(1 + hourly, LEAST_SCALE / 2)


class _Days:
    """The regressors of each past forecast and, in the last row, of the one being made."""

    def __init__(self, past: Record, today: Conditions) -> None:
        self._starts, self._counts = past.runs("issue_time")
        temperature = np.concatenate([self._means(past["temperature"]), [today.temperature]])
        day = weekday(np.concatenate([past["day"][self._starts], [today.day]]))
        self._fixed = [*_cold_and_hot(temperature), day >= 5, day == 0]
        # For each past forecast we use only errors that were as old then as the newest whole day is now. The
        # regression thus learns how much errors of that age predict, however late the outcomes arrive.
        issued = np.concatenate([past["issue_time"][self._starts], [today.issue_time]])
        unfinished = 24 * self._counts[-1] < 23 * self._counts[-8:-1].min()
        delay = issued[-1] - issued[-2 - unfinished]
        slack = min(_CLOCK_CHANGE, delay // 2)
        self._seen = issued[:-1].searchsorted(issued - delay + slack, "right")
        self._weights = np.minimum(self._counts * (len(self._counts) / len(past)), 1)

    def _means(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts) / self._counts

    def effect(self, values: Array, prior: Array) -> Effect:
        means = self._means(values)
        padded = np.concatenate([[0], means])
        keeps = [0.5 ** (1 / half_life) for half_life in HALF_LIVES]
        running = [scipy.signal.lfilter([1 - keep], [1, -keep], padded)[self._seen] for keep in keeps]
        regressors = np.array([*self._fixed, *running])
        regressors -= regressors[:, :-1].sum(axis=1, keepdims=True) / len(means)
        fitted = _shrunk_slopes(regressors[:, :-1], means, self._weights, prior) @ regressors
        return Effect(fitted[:-1].repeat(self._counts), fitted[-1:])


def _cold_and_hot(temperature: Array) -> tuple[Array, Array]:
    """Ramps from 0 at the record's 30% and 70% points to 1 at its 5% and 95%; 0 without a temperature."""
    known = np.sort(temperature[~np.isnan(temperature)])
    if len(known) < FEWEST_FORECASTS:
        return np.zeros(len(temperature)), np.zeros(len(temperature))
    cold, cool, warm, hot = known[(np.array([0.05, 0.3, 0.7, 0.95]) * len(known)).astype(int)]
    ramps = (cool - temperature) / max(cool - cold, 1), (temperature - warm) / max(hot - warm, 1)
    return np.fmin(np.fmax(ramps[0], 0), 2), np.fmin(np.fmax(ramps[1], 0), 2)


def _shrunk_slopes(regressors: Array, response: Array, weights: Array, prior: Array) -> Array:
    """Ridge regression towards the prior means, in two passes.

    The second pass sets each prior variance to the first pass's squared slope, less the square of `EVIDENCE`
    standard errors. Strong effects are then hardly shrunk, and weak ones are removed. The noise variance is
    the long-run variance of an AR(1) process.
    """
    weighted = regressors * weights
    rest = response - prior[0] @ regressors
    gram, moment = weighted @ regressors.T, weighted @ rest
    energy = rest @ rest + 1e-9
    correlation = min(max(rest[1:] @ rest[:-1] / energy, 0), 0.8)
    noise = energy / len(rest) * (1 + correlation) / (1 - correlation)
    inverse = np.linalg.inv(gram + np.diag(noise / prior[1] ** 2))
    prior_variance = np.maximum((inverse @ moment) ** 2 - EVIDENCE**2 * noise * inverse.diagonal(), 1e-8)
    return prior[0] + np.linalg.solve(gram + np.diag(noise / prior_variance), moment)


def _slot_effect(values: Array, slots: Integers, counts: Integers, forecasts: int) -> Array:
    """Each time of day's mean, shrunk as by James and Stein; nothing for a time of day never seen."""
    if np.count_nonzero(counts) < 2 or forecasts < 5:
        return np.zeros(len(counts))
    values, seen = values - values.sum() / len(values), np.maximum(counts, 1)
    means = np.bincount(slots, values, len(counts)) / seen
    noise = values @ values / len(values) / np.minimum(seen, forecasts)
    signal = max((counts @ (means**2 - noise)) / len(values), 0)
    return means * signal / (signal + noise + 1e-12)
