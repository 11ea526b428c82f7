"""Splines of weather and calendar, corrected by the latest residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.carry_over import CarryOver, DayAhead
from forecasting.models.interface import Prediction
from forecasting.models.peaks import MEMORY_DAYS, RecurringPeaks
from forecasting.models.structure import Explanation, Structure


@dataclass(frozen=True, eq=False)
class AdditiveForecast:
    """The additive forecast on the link's scale, where the blend's experts can still move it."""

    explained: Explanation
    days: list[DayAhead]

    def prediction(self, correction: Array | float = 0.0) -> Prediction:
        """`correction` is added to the location, as (target days, slots)."""
        location = self._location(correction)
        return Prediction(Distribution(self.knots(correction)), self.explained.weather_effect(location))

    def knots(self, correction: Array | float = 0.0) -> Array:
        """(targets, levels); NaN on days without a forecast."""
        return self.explained.fit.link.inverse(self._location(correction))[:, None] + self._errors

    def _location(self, correction: Array | float) -> Array:
        return self.explained.at_targets(self._table([day.location for day in self.days]) + correction)

    @cached_property
    def _errors(self) -> Array:
        """The error quantiles in MW. Beyond about half the load they grow linearly, not exponentially."""
        explained, steps = self.explained, self.explained.view.targets.steps
        past, recent, inverse = explained.fit.past, explained.recent, explained.fit.link.inverse
        scale = explained.at_targets(self._table([day.scale for day in self.days]))
        errors = (
            scale[:, None]
            * self._table([day.rule.spread.shape for day in self.days])[steps.day - steps.day[0]]
        )
        inside, location = errors.clip(-0.5, 0.5), self._location(0)[:, None]
        errors = inverse(location + inside + np.sign(errors) * np.log1p(np.abs(errors - inside))) - inverse(
            location
        )
        older = slice(max(recent.calendar.days[0] - past.calendar.days[0], 0))
        excess = np.vstack([past.peaks[older][-MEMORY_DAYS:], recent.peaks])
        peaks = RecurringPeaks.learn(excess, np.append(past.calendar.off[older], recent.calendar.off))
        off = recent.calendar.off[steps.day - recent.calendar.days[0]]
        return peaks.added_to(errors, off, steps.slot) if peaks else errors

    def _table(self, rows: list[Array]) -> Array:
        table = np.full((self.explained.target_days, len(rows[0])), np.nan)
        table[[day.row for day in self.days]] = rows
        return table


class Additive:
    """`Structure` for what the calendar and the weather explain, `CarryOver` for the rest."""

    def __init__(self) -> None:
        self._structure, self._carry_over = Structure(), CarryOver()

    def predict(self, view: View, record: Record) -> Prediction:
        return self.forecast(view).prediction()

    def forecast(self, view: View) -> AdditiveForecast:
        explained = self._structure.explain(view)
        days = self._carry_over.forecast(explained.fit.past, explained.recent, explained.target_days)
        return AdditiveForecast(explained, days)
