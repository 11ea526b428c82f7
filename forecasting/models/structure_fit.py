"""The periodic fit behind `Structure`: scales, knots, other years' echoes and the regression itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.view import View
from forecasting.features import design, other_years
from forecasting.features.calendar import Calendar, calendar
from forecasting.features.design import Climate, Term
from forecasting.features.link import Link
from forecasting.features.weather import fill, main_variable, well_observed
from forecasting.models import regression
from forecasting.models.interface import SHORTEST_HISTORY_DAYS
from forecasting.models.regression import Posterior

REFIT_DAYS = 64
RECENT_DAYS = 128  # before the refit, whose residuals follow the daily coefficients
LEAST_KNOWN_DAYS = 21
SEASONAL_DAYS = 350
BAND = 12  # slots fitted together, which bounds the memory
SEASONAL_PENALTY = 0.1
LEAST_NOISE = 1e-7
TOO_SHORT = "Too little history: at least four weeks of load are needed, at every time of day."


@dataclass(frozen=True, eq=False)
class Days:
    """A run of days as the structure explains them: tables (days, slots) on the link's scale."""

    calendar: Calendar
    expected: Array
    residual: Array  # NaN where the load is not known
    trusted: NDArray[np.bool_]  # per day: its weather was not filled in
    temperatures: Array  # `design.smoothed_temperature`, in standard deviations; zeros without weather
    seasonal_size: Array  # per day: how far other years stood out at this time, relative to the noise
    leverage: Array  # per day; in recent days, only for those still to come

    def last(self, count: int) -> "Days":
        rows = slice(-count, None)
        tables = self.calendar[rows], self.expected[rows], self.residual[rows], self.trusted[rows]
        return Days(*tables, self.temperatures[:, rows], self.seasonal_size[rows], self.leverage[rows])


@dataclass(frozen=True, eq=False)
class Basis:
    """All that turns days into columns."""

    climates: dict[str, Climate]  # the main variable first
    calendar: Calendar  # to well beyond the next refit
    years: Array
    seasonal: bool
    utc_offset: float

    @property
    def main(self) -> str | None:
        return next(iter(self.climates), None)

    def standardise(self, view: View) -> list[Array]:
        return [c.standardise(fill(view.by_day(view.weather[name]))) for name, c in self.climates.items()]

    def temperature_terms(self, temperatures: Array, days: Calendar) -> list[Term]:
        if self.main is None:
            return []
        main = self.climates[self.main]
        return list(design.temperature_terms(temperatures, main, days, self.seasonal))

    def terms(self, view: View, temperatures: Array, others: list[Array], days: Calendar) -> list[Term]:
        """For the last days of the view. The temperature's terms come first."""
        terms = self.temperature_terms(temperatures, days)
        for table, climate in zip(others, list(self.climates.values())[1:], strict=True):
            terms += design.other_terms(table, climate, design.heating_and_cooling(temperatures))
        shift = _utc_offsets(view, days) - self.utc_offset
        return [*terms, *design.calendar_terms(days, shift, self.years, self.seasonal)]


@dataclass(frozen=True, eq=False)
class Fit:
    link: Link
    basis: Basis
    seasonal_residuals: Array  # (3, days of the basis, slots), relative to the noise
    posterior: Posterior
    past: Days
    recent_design: Array  # of the last `RECENT_DAYS`
    level: Array  # (slots,) the mean expected value of those days, which daily updates leave in place


def trusted_days(view: View, name: str | None) -> NDArray[np.bool_]:
    if name is None:
        return np.ones(view.steps.day[-1] - view.steps.day[0] + 1, dtype=bool)
    return well_observed(view.by_day(view.weather[name]))


def fit_structure(history: View) -> Fit:
    count = history.steps.day[-1] - history.steps.day[0] + 1 if len(history.steps) else 0
    if count < SHORTEST_HISTORY_DAYS - 1 or np.isnan(history.load).all():
        raise TooLittleHistory(TOO_SHORT)
    link = Link.learn(history.by_day(history.load))
    holiday = calendar(history.country, history.region, history.steps.day[0], history.steps.day[-1]).holiday
    load = link.screened(history.by_day(history.load), holiday)
    if not _enough(~np.isnan(load)):
        raise TooLittleHistory(TOO_SHORT)
    basis = _learn_basis(history, ~np.isnan(load))
    days, trusted = basis.calendar[:count], trusted_days(history, basis.main)
    main, *others = basis.standardise(history) or [np.zeros_like(load)]
    temperatures = design.smoothed_temperature(main)
    terms = basis.terms(history, temperatures, others, days)
    pairs = other_years.counterparts(basis.calendar, count)
    usable = np.where(trusted[:, None], load, np.nan)

    bands = [_fit_band(terms, usable, pairs, slice(at, at + BAND)) for at in range(0, load.shape[1], BAND)]
    whole = _Band(*map(np.concatenate, zip(*bands, strict=True)))
    posterior = Posterior(whole.coefficients, whole.covariance, whole.noise, whole.state)
    seasonal_residuals, expected = whole.seasonal_residuals.transpose(1, 2, 0), whole.expected.T
    seasonal_size, leverage = (
        seasonal_residual_size(seasonal_residuals[:, :count]),
        whole.leverage.mean(axis=0),
    )
    past = Days(days, expected, load - expected, trusted, temperatures, seasonal_size, leverage)
    return Fit(
        link,
        basis,
        seasonal_residuals,
        posterior,
        past,
        whole.recent_design,
        expected[-RECENT_DAYS:].mean(axis=0),
    )


def seasonal_residual_size(seasonal_residuals: Array) -> Array:
    return np.abs(seasonal_residuals.sum(axis=0)).mean(axis=1)


class _Band(NamedTuple):
    """The fit of some slots, which are the first axis of every array."""

    coefficients: Array
    covariance: Array
    noise: Array
    state: Array
    seasonal_residuals: Array
    expected: Array
    leverage: Array  # of the middle slot alone
    recent_design: Array


def _fit_band(terms: list[Term], load: Array, pairs: list[sparse.csr_array], slots: slice) -> _Band:
    """Two passes: the first finds the outliers, and the residuals that other years echo."""
    known, count = ~np.isnan(load[:, slots].T), len(load)
    extra = [Term(np.zeros((len(pairs), count, 1)), SEASONAL_PENALTY), Term(np.nan_to_num(load)[None], 0)]
    columns, penalty = design.assemble([*terms, *extra], slots), design.penalties([*terms, extra[0]])
    changes, state = regression.innovations(columns, known)
    weight = known * regression.FORGETTING ** np.arange(count)[::-1]
    first = np.linalg.solve(*regression.normal_equations(changes, weight, penalty))[..., 0].astype(float)

    error = np.where(known, regression.errors(changes, first), np.nan)
    noise = np.maximum(1.48 * np.nanmedian(np.abs(error), axis=1, keepdims=True), LEAST_NOISE)
    weight *= regression.huber_weight(np.nan_to_num(error), noise)
    residual = np.where(known, regression.errors(columns, first), np.nan)
    seasonal_residuals = (
        other_years.seasonal_residuals(pairs, residual.T).transpose(2, 0, 1) / noise[..., None]
    )
    own = slice(-1 - len(pairs), -1)
    columns[:, own] = seasonal_residuals[..., :count]
    changes[:, own], state[:, own] = regression.innovations(columns[:, own], known)

    gram, moments = regression.normal_equations(changes, weight, penalty)
    covariance = np.linalg.inv(gram).astype(float)
    coefficients = (covariance @ moments)[..., 0]
    residual = regression.errors(columns, coefficients)
    # The regression has no intercept: centre the residuals of the last year that is known.
    last_year = known & (np.cumsum(known[:, ::-1], axis=1)[:, ::-1] <= 365)
    expected = columns[:, -1] - residual + residual.mean(axis=1, keepdims=True, where=last_year)
    middle = slice(BAND // 2, BAND // 2 + 1)
    leverage = weight[middle] * regression.leverage(covariance[middle], changes[middle, :-1])
    recent = columns[:, :-1, -RECENT_DAYS:].copy()
    return _Band(coefficients, covariance, noise, state, seasonal_residuals, expected, leverage, recent)


def _learn_basis(history: View, known: NDArray[np.bool_]) -> Basis:
    first, climates = int(history.steps.day[0]), {}
    covered = {name: trusted_days(history, name) for name in history.weather}
    useful = {name: values for name, values in history.weather.items() if _enough(known[covered[name]])}
    main = main_variable(replace(history, weather=useful))
    for name in sorted(useful, key=lambda name: name != main):
        table = fill(history.by_day(useful[name]))[covered[name]]
        climates[name] = Climate.learn(table, design.LEAST_SPREAD if name == "temperature" else 1e-9)
    days = calendar(history.country, history.region, first, first + len(known) + 2 * REFIT_DAYS)
    seen = (known if main is None else known[covered[main]]).any(axis=1).sum()
    years = np.arange(first, first + len(known), 365.0)
    utc_offset = _utc_offsets(history, days[: len(known)]).mean()
    return Basis(climates, days, years, seen >= SEASONAL_DAYS, utc_offset)


def _enough(known: NDArray[np.bool_]) -> bool:
    counts = known.sum(axis=0)
    return bool(counts.mean() >= LEAST_KNOWN_DAYS and counts.min() >= LEAST_KNOWN_DAYS / 3)


def _utc_offsets(view: View, days: Calendar) -> Array:
    """In hours, at the end of each day."""
    steps = view.steps
    last = np.searchsorted(steps.day, days.days, "right") - 1
    local = steps.day[last] * 24 + steps.slot[last] * view.clock.step_minutes / 60
    return local - steps.times.to_numpy("datetime64[us]")[last].astype(np.int64) / 3.6e9
