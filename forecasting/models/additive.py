"""Splines of weather and calendar, corrected by the latest residuals."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.carry_over import CarryOver, DayAhead
from forecasting.models.interface import Prediction
from forecasting.models.structure import Explanation, Structure


@dataclass(frozen=True, eq=False)
class Outlook:
    """The additive forecast on the link's scale, where the blend's experts can still move it."""

    explained: Explanation
    days: list[DayAhead]

    def prediction(self, correction: Array | float = 0.0) -> Prediction:
        """`correction` is added to the location, as (target days, slots)."""
        location = self.explained.at_targets(self._table([day.location for day in self.days]) + correction)
        return Prediction(Distribution(self.knots(correction)), self.explained.weather_effect(location))

    def knots(self, correction: Array | float = 0.0) -> Array:
        """(targets, levels); NaN on days without a forecast."""
        explained, days = self.explained, self.explained.view.targets.steps.day
        location = explained.at_targets(self._table([day.location for day in self.days]) + correction)
        scale = explained.at_targets(self._table([day.scale for day in self.days]))
        shape = self._table([day.rule.spread.shape for day in self.days])[days - days[0]]
        return explained.fit.link.inverse(location[:, None] + scale[:, None] * shape)

    def _table(self, rows: list[Array]) -> Array:
        table = np.full((self.explained.target_days, len(rows[0])), np.nan)
        table[[day.row for day in self.days]] = rows
        return table


class Additive:
    """`Structure` for what the calendar and the weather explain, `CarryOver` for the rest."""

    def __init__(self) -> None:
        self._structure, self._carry_over = Structure(), CarryOver()

    def predict(self, view: View, record: Record) -> Prediction:
        return self.outlook(view).prediction()

    def outlook(self, view: View) -> Outlook:
        explained = self._structure.explain(view)
        days = self._carry_over.forecast(explained.fit.past, explained.recent, explained.target_days)
        return Outlook(explained, days)
