"""The columns of the structural regression, as terms that each carry a ridge penalty.

A penalty of p says that a column's effect is expected to be about 1/√p of the day-to-day noise.
The penalties and constants are judgements. The terms were tried on eleven real zones, before their test
periods.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, Calendar, harmonics
from forecasting.features.weather import hinges, smooth, soft_clip

SMOOTHING_HOURS = (3, 10, 30, 120)  # buildings warm and cool at several speeds
KNOTS = 8
HARMONICS = 8
LEAST_SPREAD = 4.0  # degrees: a few mild weeks must not pass for the whole climate
EXTRAPOLATION = 2.5  # standard deviations beyond its range that a driver can count for; a judgement
HEATING_BELOW, COOLING_ABOVE = 0.2, 0.7  # in standard deviations of the zone's own temperature


class Term(NamedTuple):
    columns: Array  # (k, ..., days, slots); the last axis has length 1 if the whole day shares a value
    penalty: Array | float
    driver: int = 0  # numbers the further drivers from 1


@dataclass(frozen=True, eq=False)
class WeatherRange:
    """A weather variable's usual range, which makes the terms independent of its unit."""

    centre: float
    spread: float
    knots: Array
    profile: Array  # the usual departure from the daily mean in each three hours of the day
    daily_range: float
    limits: Array  # of all but the rarest values

    @classmethod
    def learn(cls, table: Array, least_spread: float) -> Self:
        centre, spread = table.mean(), max(table.std(), least_spread)
        standard = (table - centre) / spread
        quantiles = np.quantile(standard, np.linspace(0.04, 0.96, KNOTS))
        knots = (quantiles + np.linspace(quantiles[0], quantiles[-1], KNOTS)) / 2
        profile, limits = _profile(standard).mean(axis=0), np.quantile(standard, [0.002, 0.998])
        return cls(centre, spread, knots, profile, np.ptp(standard, axis=1).mean(), limits)

    def standardise(self, table: Array) -> Array:
        return soft_clip((table - self.centre) / self.spread, self.limits[0], self.limits[1], EXTRAPOLATION)

    def odd_profile(self, standard: Array) -> Array:
        """(..., days, 8): how each day's course differs from the usual one. It betrays sun and cloud."""
        return _profile(standard) - self.profile


def smoothed(standard: Array, start: Array | None = None) -> Array:
    """(drivers, 5, ..., days, slots): each driver and its smoothed versions, continued from `start`."""
    result = np.repeat(standard[:, None], 1 + len(SMOOTHING_HOURS), axis=1)
    for number, hours in enumerate(SMOOTHING_HOURS, 1):
        state = None if start is None else start[:, number].reshape(-1, *[1] * (standard.ndim - 2))
        result[:, number] = smooth(standard, hours, state)
    return result


def heating_and_cooling(temperatures: Array) -> Array:
    """Two rough needs on the first axis, from `smoothed`, for interactions and error scales."""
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
    yield _daily(
        1.0 * np.array([days.year_end & working, days.year_end & days.off, days.year_end & days.eve]), 0.3
    )
    yield _daily(_ramps(days, years) * _rest(days), 3)
    if seasonal:
        waves = harmonics(days.days / YEAR, HARMONICS).T
        yield _daily(waves, 0.5 * np.tile(np.arange(1, HARMONICS + 1, dtype=float), 2) ** 2)
        season = waves[::HARMONICS]
        yield _daily(season * _rest(days), 2)
        edges = working & days.off_before, working & days.off_after, days.off & days.off_after
        yield _daily(np.vstack([season * edge for edge in edges]), 6)


def temperature_terms(
    temperatures: Array, climate: WeatherRange, days: Calendar, years: Array, seasonal: bool
) -> Iterator[Term]:
    """From `smoothed` (5, ..., days, slots), whose middle axes may hold members."""
    now, needs = temperatures[0], heating_and_cooling(temperatures)
    for values in temperatures:
        yield _spline(values, climate.knots)
    for values in now.max(axis=-1, keepdims=True), now.mean(axis=-1, keepdims=True):
        yield _spline(values, climate.knots[[1, KNOTS // 2, -2]])
    course = 4 * np.moveaxis(climate.odd_profile(now), -1, 0)[..., None]
    yield Term(course, 5)
    yield Term(_products(needs, _rest(days)[None]), 2)
    yield Term(_products(needs, _ramps(days, years)), 5)
    if seasonal:
        season = harmonics(days.days / YEAR, 1).T
        yield Term(_products(needs, season), 2)
        yield Term(_products(course, season), 20)


def other_terms(
    values: Array, climate: WeatherRange, temperatures: Array, days: Calendar, years: Array
) -> Iterator[Term]:
    """A further driver, from `smoothed`. Its effect may vary with the need for heat, and over the years."""
    now = values[0]
    yield Term(now[None], 0.5)
    yield Term(np.concatenate([hinges(now, climate.knots[[2, -3]])[1:], values[2:3]]), 2)
    yield Term((values[1] + values[2]) / 2 * heating_and_cooling(temperatures), 3)
    yield Term(np.moveaxis(now.reshape(*now.shape[:-1], 8, -1).mean(axis=-1), -1, 0)[..., None], 4)
    yield Term(_products(now[None], _ramps(days, years)), 3)


def assemble(terms: Sequence[Term], slots: slice, dtype: type = np.float64) -> Array:
    """The design (slots, columns, days) for some slots. The last term has a value for every slot."""
    count, width = sum(len(term.columns) for term in terms), terms[-1].columns.shape[-1]
    design: Array = np.empty((len(range(width)[slots]), count, terms[0].columns.shape[1]), dtype)
    at = 0
    for columns, *_ in terms:
        part = columns if columns.shape[-1] == 1 else columns[..., slots]
        design[:, at : at + len(columns)] = part.transpose(2, 0, 1)
        at += len(columns)
    return design


def penalties(terms: Sequence[Term]) -> Array:
    return np.concatenate([np.broadcast_to(penalty, len(columns)) for columns, penalty, _ in terms])


def effect(terms: Sequence[Term], coefficients: Array) -> Array:
    """Σ column × coefficient, for terms that take the first of the (slots, columns) coefficients."""
    total, at = np.zeros(()), 0
    for columns, *_ in terms:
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


def _ramps(days: Calendar, years: Array) -> Array:
    """(years, days): each rises from 0 to 1 in its year, which lets an effect drift."""
    return np.clip((days.days - years[:, None]) / YEAR, 0, 1)


def _products(columns: Array, daily: Array) -> Array:
    """Each of the columns times each of the rows (k, days)."""
    return np.concatenate([columns * row[:, None] for row in daily.astype(columns.dtype)])


def _rest(days: Calendar) -> Array:
    return np.where(days.off, 0.7, -0.3)  # centred, so that an interaction leaves the main effect alone


def _profile(table: Array) -> Array:
    parts = table.reshape(*table.shape[:-1], 8, -1).mean(axis=-1)
    return parts - parts.mean(axis=-1, keepdims=True)
