"""The part of load that the calendar and the weather explain, on which the other load models build."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forecasting.core.clock import day_number
from forecasting.core.distribution import Array
from forecasting.core.view import View
from forecasting.features import design
from forecasting.features.design import Term
from forecasting.features.weather import main_variable
from forecasting.models import regression
from forecasting.models.interface import SHORTEST_HISTORY_DAYS, Refit
from forecasting.models.structure_fit import (
    REFIT_DAYS,
    Days,
    Fit,
    fit_structure,
    seasonal_residual_size,
    trusted_days,
)

MEMBERS_AT_ONCE = 16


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
        view, basis, members = self.view, self.fit.basis, self.view.members.get("temperature")
        if members is None or basis.main != "temperature":
            return None
        steps = view.steps[-members.shape[1] :]
        count = view.steps.day[-1] - min(steps.day[0], view.steps.day[view.first_target]) + 1
        central, days = self.recent.temperatures[:, -count - 1 :], self.recent.calendar[-count:]
        paths = np.repeat(central[:1, 1:], len(members) + 1, axis=0)
        paths[1:, steps.day - view.steps.day[-1] - 1, steps.slot] = basis.climates["temperature"].standardise(
            members
        )
        paths = np.where(np.isnan(paths), paths[0], paths)
        loads = []
        for at in range(0, len(paths), MEMBERS_AT_ONCE):
            temperatures = design.smoothed_temperature(paths[at : at + MEMBERS_AT_ONCE], central[:, 0, -1])
            loads.append(design.effect(basis.temperature_terms(temperatures, days), self.coefficients))
        effects = self.at_targets(np.concatenate(loads))
        return effects[1:] - effects[0]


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
        return Explanation(view, fit, *_update(view, fit))


def _with_forecast_weather(view: View) -> View:
    """A variable that is only observed cannot explain the targets, and would bend the others' effects."""
    if view.first_target == len(view.steps):
        return view
    ahead = {name: v for name, v in view.weather.items() if not np.isnan(v[view.first_target :]).all()}
    return view if len(ahead) == len(view.weather) else replace(view, weather=ahead)


def _refit_period(view: View) -> int:
    """A power of two, up to an eighth of the days to learn from."""
    known = ~np.isnan(view.load)
    days = np.count_nonzero(known) // view.clock.slots
    if name := main_variable(view):
        with_weather = np.count_nonzero(known & ~np.isnan(view.weather[name])) // view.clock.slots
        days = with_weather if with_weather >= SHORTEST_HISTORY_DAYS // 2 else days
    return min(2 ** max(int(days).bit_length() - 4, 0), REFIT_DAYS)


def _update(view: View, fit: Fit) -> tuple[Days, Array]:
    """Take in the days since the refit, and explain the recent days with the coefficients that result."""
    basis, past, posterior = fit.basis, fit.past, fit.posterior
    fitted, kept = len(past.expected), fit.recent_design.shape[2]
    total = view.steps.day[-1] - view.steps.day[0] + 1
    if total == fitted:
        return past.last(kept), posterior.coefficients
    start = int(np.searchsorted(view.steps.day, past.calendar.days[-kept]))
    tail = replace(view, steps=view.steps[start:], weather={k: v[start:] for k, v in view.weather.items()})
    recent_days, days = basis.calendar[fitted - kept : total], basis.calendar[fitted:total]
    load = fit.link.screened(tail.by_day(view.load[start:]), recent_days.holiday)
    trusted = trusted_days(tail, basis.main)
    main, *others = (table[kept:] for table in basis.standardise(tail) or [np.zeros_like(load)])
    temperatures = design.smoothed_temperature(main, past.temperatures[:, -1, -1])
    terms = basis.terms(tail, temperatures, others, days)
    terms += [Term(fit.seasonal_residuals[:, fitted:total], 0), Term(np.nan_to_num(load[None, kept:]), 0)]
    columns = design.assemble(terms, slice(0, view.clock.slots))

    # Only whole days are learned from: today's columns still rest on a forecast of its weather.
    whole = day_number(view.issue_day) - days.days[0]
    known = (~np.isnan(load) & trusted[:, None])[kept : kept + whole].T
    changes, state = regression.innovations(columns[..., :whole], known, posterior.state)
    coefficients = posterior.updated(changes)

    expected = np.hstack(
        [(coefficients[:, None] @ part)[:, 0] for part in (fit.recent_design, columns[:, :-1])]
    ).T
    expected += fit.level - expected[:kept].mean(axis=0)
    some = slice(None, None, view.clock.slots // 4)
    novelty = columns[some, :-1, whole:] - state[some, :-1].mean(axis=2, keepdims=True)
    recent = Days(
        recent_days,
        expected,
        load - expected,
        trusted,
        np.concatenate([past.temperatures[:, -kept:], temperatures], axis=1),
        seasonal_residual_size(fit.seasonal_residuals[:, fitted - kept : total]),
        np.append(np.zeros(kept + whole), regression.leverage(posterior.covariance[some], novelty)),
    )
    return recent, coefficients
