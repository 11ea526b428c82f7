"""The periodic fit behind `Structure`: the scale, the basis, other years' residuals and the regression."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.variables import TEMPERATURE
from forecasting.core.view import View
from forecasting.features import design, other_years
from forecasting.features.breaks import column_medians, find_shifts, shifted_levels, short_peaks
from forecasting.features.calendar import Calendar, Flags, calendar
from forecasting.features.design import Term
from forecasting.features.link import Link
from forecasting.features.recent import LEAST_NOISE
from forecasting.features.weather import explained_share
from forecasting.models import regression
from forecasting.models.basis import Basis, enough, trusted_days
from forecasting.models.interface import SHORTEST_HISTORY_DAYS
from forecasting.models.regression import Posterior

REFIT_DAYS = 64  # for speed; the coefficients are updated daily in between
# The residuals of this many days are recomputed with each day's coefficients. At that age, the weight in the
# slowest running mean has faded to 3%.
RECENT_DAYS = 112
BAND = 12  # slots fitted together, which bounds the memory
SEASONAL_PENALTY = 0.1
# How many days a level shift must last, chosen by judgement. An old shift is removed before the regression
# only if it is longer than a summer closure, because the model should learn such a closure for next year.
PASSING_DAYS, LASTING_DAYS = 5, 28
GROSS = 3  # a gross shift is this many times the least one: more than weather causes within days
# If a driver such as a production plan or sunshine explains more than this share of the load's changes, its
# effect is taken to be additive. Chosen by judgement.
LINEAR_SHARE = 0.3
EXTRAPOLATION = 0.4  # the expected load may leave its past range by this share of that range; a judgement
TOO_SHORT = "Too little history: at least four weeks of load are needed, at every time of day."


@dataclass(frozen=True, eq=False)
class Days:
    """A run of days as the structure explains them: tables (days, slots) on the link's scale."""

    calendar: Calendar
    expected: Array
    residual: Array  # NaN where the load is not known, or is a short peak
    peaks: Array  # MW above the expected load; zero elsewhere
    trusted: Flags  # per day: its main driver was not filled in
    drivers: Array  # `design.smoothed` of each on the first axis, in standard deviations; zeros without any
    seasonal_size: Array  # per day: how far other years stood out at this time, relative to the noise
    leverage: Array  # per day; in recent days, only for those still to come

    @property
    def temperatures(self) -> Array:
        """Or whichever is the main driver."""
        return self.drivers[0]

    def last(self, count: int) -> Self:
        tables = {field.name: getattr(self, field.name) for field in fields(self)}
        drivers = tables.pop("drivers")[:, :, -count:]
        return type(self)(drivers=drivers, **{name: table[-count:] for name, table in tables.items()})


@dataclass(frozen=True, eq=False)
class Fit:
    link: Link
    basis: Basis
    seasonal_residuals: Array  # (3, days of the basis, slots), relative to the noise
    posterior: Posterior
    past: Days
    # Of the last `RECENT_DAYS`: the screened load, the expected load without passing shifts, and the design.
    load: Array
    expected: Array
    recent_design: Array
    intercept: Array  # (slots,)
    bounds: tuple[float, float, float]  # of the regression, for `soft_clip`
    settled: int  # the last day that it learned from


def fit_structure(history: View) -> Fit:
    count = history.steps.day[-1] - history.steps.day[0] + 1 if len(history.steps) else 0
    if count < SHORTEST_HISTORY_DAYS - 1 or np.isnan(history.load).all():
        raise TooLittleHistory(TOO_SHORT)
    metered = history.by_day(history.load)
    others = (history.by_day(values) for name, values in history.weather.items() if name != TEMPERATURE)
    link = Link.learn(metered, any(explained_share(metered, table) > LINEAR_SHARE for table in others))
    days = calendar(
        history.country, history.region, history.steps.day[0], history.steps.day[-1], history.holidays
    )
    load = link.screened(metered, days.holiday)
    if not enough(~np.isnan(load)):
        raise TooLittleHistory(TOO_SHORT)
    basis = Basis.learn(history, load, 2 * REFIT_DAYS)
    trusted = trusted_days(history, basis.main)
    drivers = design.smoothed(np.array(basis.standardise(history)))
    terms = basis.terms(history, list(drivers.astype(np.float32)), days)
    pairs = other_years.counterparts(basis.calendar, count)
    usable = np.where(trusted[:, None], load, np.nan)

    young = count - REFIT_DAYS if basis.seasonal else 0
    whole, steady, levels = _fit_at_lasting_level(
        partial(_fit_bands, terms, pairs), usable, days.off, link.least_shift, young
    )
    # The regression has no intercept: centre the residuals of the last year that is known.
    known = ~np.isnan(steady)
    last_year = known & (np.cumsum(known[::-1], axis=0)[::-1] <= 365)
    intercept = (steady - whole.expected.T).sum(axis=0, where=last_year) / np.maximum(
        last_year.sum(axis=0), 1
    )
    lasting = whole.expected.T + intercept + levels
    passing = find_shifts(load - lasting, days.off, link.least_shift, PASSING_DAYS, ongoing=True)
    settled = np.flatnonzero(known.any(axis=1))[-1]
    expected = lasting + shifted_levels(load - lasting, days.off, passing, settled)
    seasonal = whole.seasonal_residuals.transpose(1, 2, 0)
    residual, peaks = without_peaks(link, metered, load, expected)
    size, leverage = seasonal_residual_size(seasonal[:, :count]), whole.leverage.mean(axis=0)
    past = Days(days, expected, residual, peaks, trusted, drivers, size, leverage)
    posterior = Posterior(whole.coefficients, whole.covariance, whole.noise, whole.state)
    recent = load[-RECENT_DAYS:], lasting[-RECENT_DAYS:], whole.recent_design
    low, high = np.quantile(lasting - levels, [0.001, 0.999])
    bounds = low, high, EXTRAPOLATION * (high - low) + link.least_shift
    return Fit(link, basis, seasonal, posterior, past, *recent, intercept, bounds, days.days[settled])


def without_peaks(link: Link, metered: Array, load: Array, expected: Array) -> tuple[Array, Array]:
    """`Days.residual` and `Days.peaks`, from the load in MW and the screened load."""
    peaks = short_peaks(link(metered) - expected)
    excess = np.zeros(peaks.shape)
    excess[peaks] = np.maximum(metered[peaks] - link.inverse(expected[peaks]), 0)
    return np.where(peaks, np.nan, load - expected), excess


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
    leverage: Array  # of a few slots
    recent_design: Array


def _fit_at_lasting_level(
    fit: Callable[[Array], _Band], load: Array, off: Flags, least: float, recent: int
) -> tuple[_Band, Array, Array]:
    """The fit to the load without its level shifts, that load, and each day's level less the latest.

    From the day `recent` on, a level that has not lasted is left out, for the daily update to follow.
    """

    def shifts_of(residual: Array, least: float) -> list[int]:
        lasting = find_shifts(residual, off, least, LASTING_DAYS)
        passing = find_shifts(residual, off, least, PASSING_DAYS, ongoing=True)
        return [day for day in lasting if day < recent] + [day for day in passing if day > recent]

    def steadied(residual: Array, shifts: list[int]) -> tuple[Array, Array]:
        kept, lasting = load.copy(), []
        for start, end in pairwise([*shifts, len(load)]):
            if end - start < LASTING_DAYS and enough(~np.isnan(kept[: start - 1])):
                kept[start - 1 : end] = np.nan
            else:
                lasting.append(start)
        levels = shifted_levels(np.where(np.isnan(kept), np.nan, residual), off, lasting, len(off))
        return kept - levels, levels

    # Find gross shifts before fitting: a first fit would absorb them, and its residuals would not show them.
    plain = load - np.where(off[:, None], *(column_medians(load[off == kind]) for kind in (1, 0)))
    gross = shifts_of(plain, GROSS * least)
    whole = fit(steadied(plain, gross)[0])
    shifts = shifts_of(load - whole.expected.T, least)
    steady, levels = steadied(load - whole.expected.T, shifts)
    return fit(steady) if shifts or gross else whole, steady, levels


def _fit_bands(terms: list[Term], pairs: list[sparse.csr_array], load: Array) -> _Band:
    """A band takes slots from all around the clock, so that the first can choose the penalties for all."""
    terms = [*terms, Term(np.zeros((len(pairs), len(load), 1)), SEASONAL_PENALTY)]
    count, bands, penalty = load.shape[1] // BAND, [], None
    for first in range(count):
        band, penalty = _fit_band(terms, load, pairs, slice(first, None, count), penalty)
        bands.append(band)
    return _Band(
        *(np.stack(parts, axis=1).reshape(-1, *parts[0].shape[1:]) for parts in zip(*bands, strict=True))
    )


def _fit_band(
    terms: list[Term], load: Array, pairs: list[sparse.csr_array], slots: slice, penalty: Array | None
) -> tuple[_Band, Array]:
    """Two passes: the first finds the noise, and the residuals that recur in other years."""
    known, count, own = ~np.isnan(load[:, slots].T), len(load), slice(-1 - len(pairs), -1)
    # Single precision halves the time, and its rounding is far below the noise.
    columns = design.assemble([*terms, Term(np.nan_to_num(load)[None], 0)], slots, np.float32)
    changes, state = regression.innovations(columns, known)
    weight = (known * regression.FORGETTING ** np.arange(count)[::-1]).astype(np.float32)
    prior = design.penalties(terms)
    gram, moments = regression.gram(changes, weight), regression.moments(changes, weight * changes[:, -1])
    first: NDArray = np.linalg.solve(gram + np.diag(prior), moments[..., None])[..., 0]

    error = regression.errors(changes, first)
    noise = np.array([[1.48 * float(np.median(np.abs(e[k])))] for e, k in zip(error, known, strict=True)])
    noise = np.maximum(noise, max(0.02 * noise.max(), LEAST_NOISE))
    if penalty is None:
        bounded = changes[:, -1] - error + error.clip(-2 * noise, 2 * noise)
        moments = regression.moments(changes, weight * bounded) / noise
        penalty = regression.evidence_penalties(gram[::2], moments[::2], terms)
    residual = np.where(known, regression.errors(columns, first), np.nan)
    seasonal = other_years.seasonal_residuals(pairs, residual.T).transpose(2, 0, 1) / noise[..., None]
    columns[:, own] = seasonal[..., :count]
    changes[:, own], state[:, own] = regression.innovations(columns[:, own], known)

    gram[..., -len(pairs) :] = changes[:, :-1] @ (changes[:, own] * weight[:, None]).mT
    gram[:, -len(pairs) :] = gram[..., -len(pairs) :].mT.copy()
    covariance: NDArray = np.linalg.inv(gram + np.diag(penalty)).astype(np.float32)
    coefficients = regression.huber(changes, weight, covariance, noise, first, penalty)
    expected = regression.fitted(columns, coefficients).astype(float)
    middle = slice(BAND // 2, BAND // 2 + 1)
    leverage = weight[middle] * regression.leverage(covariance[middle], changes[middle, :-1])
    recent = columns[:, :-1, -RECENT_DAYS:].copy()
    return _Band(coefficients, covariance, noise, state, seasonal, expected, leverage, recent), penalty
