"""The part of load that the calendar and the weather explain, on which the other load models build."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forecasting.core.clock import day_number
from forecasting.core.distribution import Array
from forecasting.core.view import View
from forecasting.features import design
from forecasting.features.breaks import find_shifts, shifted_levels
from forecasting.features.design import Term
from forecasting.features.weather import main_variable, soft_clip
from forecasting.models import regression
from forecasting.models.basis import trusted_days
from forecasting.models.interface import SHORTEST_HISTORY_DAYS, Refit
from forecasting.models.structure_fit import (
    PASSING_DAYS,
    RECENT_DAYS,
    REFIT_DAYS,
    Days,
    Fit,
    fit_structure,
    seasonal_residual_size,
    without_peaks,
)

MEMBERS_AT_ONCE = 16  # bounds the memory
OVERLAP_DAYS = 14  # days before the refit that are screened again, together with the days after it
# The extra variance just after a level shift, relative to the usual variance, and the share of it that
# remains after each day.
UNSETTLED, SETTLING = 10, 0.8  # judgements


@dataclass(frozen=True, eq=False)
class Decomposition:
    expected: Array  # per step of the view, history and targets
    residual: Array  # load − expected; NaN where the load is not known
    weather_effect: Array | None  # (targets, members)


@dataclass(frozen=True, eq=False)
class Explanation:
    """A view on the link's scale: the days of the last refit, and the recent days up to the last target."""

    view: View
    fit: Fit
    recent: Days
    coefficients: Array
    regressed: Array  # (days since the refit, slots): the expected load before its bounds and shifts

    @property
    def target_days(self) -> int:
        return int(self.view.steps.day[-1] - self.view.steps.day[self.view.first_target] + 1)

    def at_targets(self, table: Array) -> Array:
        """One value per target from a table (..., days, slots) that ends with the view."""
        steps = self.view.targets.steps
        return table[..., steps.day - self.view.steps.day[-1] - 1, steps.slot]

    def weather_effect(self, location: Array) -> Array | None:
        """(targets, members): how far each member moves the load from a `location` on the link's scale."""
        if self._member_shifts is None:
            return None
        inverse = self.fit.link.inverse
        return (inverse(location + self._member_shifts) - inverse(location)).T

    @cached_property
    def _member_shifts(self) -> Array | None:
        view, basis = self.view, self.fit.basis
        members = {name: view.members[name] for name in basis.climates if name in view.members}
        if not members:
            return None
        size, length = next(iter(members.values())).shape
        steps = view.steps[-length:]
        count = view.steps.day[-1] - min(steps.day[0], view.steps.day[view.first_target]) + 1
        central, days = self.recent.drivers[:, :, -count - 1 :], self.recent.calendar[-count:]
        paths = np.repeat(central[:, :1, 1:], size + 1, axis=1)  # the first stays central
        for path, (name, climate) in zip(paths, basis.climates.items(), strict=False):
            if name in members:
                path[1:, steps.day - view.steps.day[-1] - 1, steps.slot] = climate.standardise(members[name])
        paths = np.where(np.isnan(paths), paths[:, :1], paths)
        loads = []
        for at in range(0, size + 1, MEMBERS_AT_ONCE):
            smoothed = design.smoothed(paths[:, at : at + MEMBERS_AT_ONCE], central[:, :, 0, -1])
            loads.append(design.effect(basis.driver_terms(list(smoothed), days), self.coefficients))
        effects = self.at_targets(np.concatenate(loads))
        bounded = soft_clip(self.at_targets(self.regressed) + effects - effects[0], *self.fit.bounds)
        return bounded[1:] - bounded[0]


class Structure:
    """A ridge regression per slot of the day. Its basis is refitted now and then, its coefficients daily."""

    def __init__(self) -> None:
        self._period = REFIT_DAYS
        self._refit = Refit(fit_structure, REFIT_DAYS)

    def decompose(self, view: View) -> Decomposition:
        explained = self.explain(view)
        fit, recent = explained.fit, explained.recent
        older = fit.past.expected[: recent.calendar.days[0] - view.steps.day[0]]
        expected = fit.link.inverse(view.by_step(np.vstack([older, recent.expected])))
        effect = explained.weather_effect(explained.at_targets(recent.expected))
        return Decomposition(expected, view.load - expected, effect)

    def explain(self, view: View) -> Explanation:
        view = _with_forecast_weather(view)
        if (period := _refit_period(view)) != self._period:
            self._period, self._refit = period, Refit(fit_structure, period)
        fit = self._refit(view)
        return _update(view, fit)


def _with_forecast_weather(view: View) -> View:
    """Drop weather that has no forecast: it cannot explain the targets, and would bias the other effects."""
    if view.first_target == len(view.steps):
        return view
    ahead = {name: v for name, v in view.weather.items() if not np.isnan(v[view.first_target :]).all()}
    return view if len(ahead) == len(view.weather) else replace(view, weather=ahead)


def _refit_period(view: View) -> int:
    """Days between refits: a power of two, at most an eighth of the training days and `REFIT_DAYS`."""
    known = ~np.isnan(view.load)
    days = np.count_nonzero(known) // view.clock.slots
    if name := main_variable(view):
        with_weather = np.count_nonzero(known & ~np.isnan(view.weather[name])) // view.clock.slots
        days = with_weather if with_weather >= SHORTEST_HISTORY_DAYS // 2 else days
    return min(2 ** max(int(days).bit_length() - 4, 0), REFIT_DAYS)


def _update(view: View, fit: Fit) -> Explanation:
    """Take in the days since the refit, and explain the recent days with the coefficients that result."""
    basis, past, posterior = fit.basis, fit.past, fit.posterior
    fitted, total = len(past.expected), view.steps.day[-1] - view.steps.day[0] + 1
    if total == fitted:
        return Explanation(view, fit, past.last(RECENT_DAYS), posterior.coefficients, past.expected[:0])
    # Only whole days are learned from: today's columns still rest on a forecast of its weather.
    whole = day_number(view.issue_day) - past.calendar.days[-1] - 1
    kept = min(RECENT_DAYS - whole, fitted)
    days, span = basis.calendar[fitted - kept : total], view.steps.on_days(past.calendar.days[-kept], 10**6)
    tail = replace(view, steps=view.steps[span], weather={k: v[span] for k, v in view.weather.items()})
    metered = tail.by_day(view.load[span])
    load = fit.link.screened(metered[kept - OVERLAP_DAYS :], days.holiday[kept - OVERLAP_DAYS :])
    load = np.vstack([fit.load[-kept : -OVERLAP_DAYS // 2], load[OVERLAP_DAYS // 2 :]])
    trusted = trusted_days(tail, basis.main)
    drivers = design.smoothed(np.array(basis.standardise(tail))[:, kept:], past.drivers[..., -1, -1])
    terms = basis.terms(tail, list(drivers), days[kept:])
    terms += [Term(fit.seasonal_residuals[:, fitted:total], 0), Term(np.nan_to_num(load[None, kept:]), 0)]
    columns = design.assemble(terms, slice(None), np.float32)

    unrevised = fit.intercept + regression.fitted(columns, posterior.coefficients).T
    residual = load - np.vstack([fit.expected[-kept:], soft_clip(unrevised, *fit.bounds)])
    shifts = find_shifts(residual, days.off, fit.link.least_shift, PASSING_DAYS, ongoing=True)
    levels = shifted_levels(residual, days.off, shifts, fit.settled - days.days[0])
    columns[:, -1] -= levels[kept:].T
    known = (~np.isnan(load) & trusted[:, None])[kept : kept + whole].T
    coefficients, state = posterior.updated(columns[..., :whole], known)

    # The mean of the days before the refit stays in place, since the regression has no intercept.
    moved = np.vecmat(
        (coefficients - posterior.coefficients).astype(np.float32), fit.recent_design[..., -kept:]
    ).T
    regressed = fit.intercept - moved.mean(axis=0) + regression.fitted(columns, coefficients).T
    expected = levels + np.vstack(
        [fit.expected[-kept:] + (moved - moved.mean(axis=0)), soft_clip(regressed, *fit.bounds)]
    )
    some = slice(None, None, view.clock.slots // 4)
    novelty = columns[some, :-1, whole:] - state[some, :-1].mean(axis=2, keepdims=True)
    leverage = np.append(np.zeros(kept + whole), regression.leverage(posterior.covariance[some], novelty))
    if shifts:
        leverage[kept + whole :] += UNSETTLED * SETTLING ** (~np.isnan(load[shifts[-1] :]).all(axis=1)).sum()
    residual, peaks = without_peaks(fit.link, metered, load, expected)
    size = seasonal_residual_size(fit.seasonal_residuals[:, fitted - kept : total])
    drivers = np.concatenate([past.drivers[:, :, -kept:], drivers], axis=2)
    recent = Days(days, expected, residual, peaks, trusted, drivers, size, leverage)
    return Explanation(view, fit, recent, coefficients, regressed)
