"""The columns of the structural regression, as terms that each carry a ridge penalty.

A penalty of p says that a column's effect is expected to be about 1/√p of the day-to-day noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, Calendar, harmonics
from forecasting.features.weather import hinges, smooth

SMOOTHING_HOURS = (3, 10, 30, 120)  # buildings warm and cool at several speeds
KNOTS = 8
HARMONICS = 8
LEAST_SPREAD = 4.0  # degrees: a few mild weeks must not pass for the whole climate
HEATING_BELOW, COOLING_ABOVE = 0.2, 0.7  # in standard deviations of the zone's own temperature


class Term(NamedTuple):
    columns: Array  # (k, ..., days, slots); the last axis has length 1 if the whole day shares a value
    penalty: Array | float


@dataclass(frozen=True, eq=False)
class Climate:
    """A weather variable's usual range, which makes the terms independent of its unit."""

    centre: float
    spread: float
    knots: Array
    profile: Array  # the usual departure from the daily mean in each three hours of the day
    daily_range: float

    @classmethod
    def learn(cls, table: Array, least_spread: float) -> Self:
        centre, spread = table.mean(), max(table.std(), least_spread)
        standard = (table - centre) / spread
        quantiles = np.quantile(standard, np.linspace(0.04, 0.96, KNOTS))
        knots = (quantiles + np.linspace(quantiles[0], quantiles[-1], KNOTS)) / 2
        return cls(centre, spread, knots, _profile(standard).mean(axis=0), np.ptp(standard, axis=1).mean())

    def standardise(self, table: Array) -> Array:
        return (table - self.centre) / self.spread

    def odd_profile(self, standard: Array) -> Array:
        """(..., days, 8): how each day's course differs from the usual one. It betrays sun and cloud."""
        return _profile(standard) - self.profile


def smoothed_temperature(standard: Array, start: Array | None = None) -> Array:
    """The temperature and its smoothed versions on a new first axis, continued from the values `start`."""
    starts = [None] * len(SMOOTHING_HOURS) if start is None else start[1:]
    return np.stack([standard, *map(smooth, [standard] * len(starts), SMOOTHING_HOURS, starts)])


def heating_and_cooling(temperatures: Array) -> Array:
    """Two rough needs on the first axis, from `smoothed_temperature`, for interactions and error scales."""
    return np.maximum([HEATING_BELOW - temperatures[2], temperatures[2] - COOLING_ABOVE], 0)


def calendar_terms(days: Calendar, clock_shift: Array, years: Array, seasonal: bool) -> Iterator[Term]:
    """`clock_shift` is daylight saving in hours. The weekend's effect may drift from each of `years`."""
    working, holiday = ~days.off, days.holiday
    acts_as = np.eye(7)[days.acts_as].T
    special = [
        *(holiday & weekend for weekend in (days.weekend, ~days.weekend)),
        *(near & kind for near in (days.eve, days.after) for kind in (working, days.off)),
        holiday & ~days.off_before,
        holiday & ~days.off_after,
        days.bridge,
        days.after_bridge,
    ]
    yield _daily(acts_as, 0.02)
    yield _daily(np.array([*special, clock_shift]), 0.3)
    yield _daily(np.clip((days.days - years[:, None]) / YEAR, 0, 1) * _rest(days), 3)
    if seasonal:
        waves = harmonics(days.days / YEAR, HARMONICS).T
        yield _daily(waves, 0.5 * np.tile(np.arange(1, HARMONICS + 1, dtype=float), 2) ** 2)
        season = waves[::HARMONICS]
        yield _daily(season * _rest(days), 2)
        edges = working & days.off_before, working & days.off_after, days.off & days.off_after
        yield _daily(np.vstack([season * edge for edge in edges]), 6)


def temperature_terms(
    temperatures: Array, climate: Climate, days: Calendar, seasonal: bool
) -> Iterator[Term]:
    """From `smoothed_temperature` (5, ..., days, slots), whose middle axes may hold members."""
    now, needs = temperatures[0], heating_and_cooling(temperatures)
    for values in temperatures:
        yield _spline(values, climate.knots)
    low, high = now.min(axis=-1, keepdims=True), now.max(axis=-1, keepdims=True)
    for values in low, high, now.mean(axis=-1, keepdims=True):
        yield _spline(values, climate.knots[[1, KNOTS // 2, -2]])
    yield Term(4 * np.moveaxis(climate.odd_profile(now), -1, 0)[..., None], 5)
    swing, warming = 2.5 * (high - low - climate.daily_range), now - (temperatures[1] + temperatures[2]) / 2
    yield Term(needs * _rest(days)[:, None], 2)
    yield Term(needs * swing, 3)
    yield Term(needs * warming, 0.3)
    if seasonal:
        for wave in harmonics(days.days / YEAR, 1).T[..., None]:
            yield Term(needs * wave, 2)
            yield Term((swing * wave)[None], 3)
            yield Term((warming * wave)[None], 0.3)


def other_terms(standard: Array, climate: Climate, needs: Array) -> Iterator[Term]:
    """A further variable, such as wind or irradiance, whose effect may depend on the need for heat."""
    yield Term(hinges(standard, climate.knots[[2, -3]]), 2)
    yield Term(np.stack([smooth(standard, 12), standard * needs[0], standard * needs[1]]), 4)


def assemble(terms: Sequence[Term], slots: slice) -> Array:
    """The design (slots, columns, days) for a range of slots."""
    count = sum(len(term.columns) for term in terms)
    design, at = np.empty((slots.stop - slots.start, count, terms[0].columns.shape[1])), 0
    for columns, _ in terms:
        part = columns if columns.shape[-1] == 1 else columns[..., slots]
        design[:, at : at + len(columns)] = part.transpose(2, 0, 1)
        at += len(columns)
    return design


def penalties(terms: Sequence[Term]) -> Array:
    return np.concatenate([np.broadcast_to(penalty, len(columns)) for columns, penalty in terms])


def effect(terms: Sequence[Term], coefficients: Array) -> Array:
    """Σ column × coefficient, for terms that take the first of the (slots, columns) coefficients."""
    total, at = np.zeros(()), 0
    for columns, _ in terms:
        own = coefficients[:, at : at + len(columns)]
        if columns.shape[-1] == 1:
            total = total + np.moveaxis(columns[..., 0], 0, -1) @ own.T
        else:
            total = total + np.einsum("k...s,sk->...s", columns, own)
        at += len(columns)
    return total


def _spline(values: Array, knots: Array) -> Term:
    return Term(hinges(values, knots), np.append(0.1, np.full(len(knots), 0.3)))


def _daily(columns: Array, penalty: Array | float) -> Term:
    return Term(columns[..., None], penalty)


def _rest(days: Calendar) -> Array:
    return np.where(days.off, 0.7, -0.3)  # centred, so that an interaction leaves the main effect alone


def _profile(table: Array) -> Array:
    parts = table.reshape(*table.shape[:-1], 8, -1).mean(axis=-1)
    return parts - parts.mean(axis=-1, keepdims=True)
