"""The forecasts that a blend chooses from. Any of them may be missing on any day."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from forecasting import models
from forecasting.core.distribution import MEDIAN, Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.additive import Additive, AdditiveForecast
from forecasting.models.kalman import adaptation
from forecasting.models.outside import Outside
from forecasting.models.similar_days import SimilarDays

log = logging.getLogger(__name__)

# Chosen by judgement, far enough apart that the blend can mix them into any speed of adaptation between.
DRIFTS = {"kalman-slow": 5e-5, "kalman-fast": 1e-2}  # daily variance of the state, relative to the noise's
BUILT_IN = ("additive", "similar-days", *DRIFTS)
OUTSIDE = "outside:"
# An outside forecast is dropped where its median is further from the other experts' than this many widths of
# their central 90% interval. Such a value comes from a wrong unit or a feed of zeros.
ABSURD = 8
_KNOTS_TO_Q95 = 45  # knots from the median to the 5% and 95% levels


@dataclass(frozen=True, eq=False)
class Advice:
    knots: Array  # (targets, levels); NaN for the targets on which the expert is silent
    weather_effect: Array | None = None
    notes: Mapping[str, Array] = field(default_factory=dict)


class Experts:
    """The built-in experts share one additive model. Any other name is a model of the table."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._models = {name: models.create(name) for name in names if name not in BUILT_IN}
        self._additive, self._similar_days = Additive(), SimilarDays()
        self._outside: dict[str, Outside] = {}
        self._failing: set[str] = set()

    def consult(self, view: View, record: Record) -> tuple[dict[str, Advice], dict[str, str]]:
        """Each working expert's forecast, and why the others failed. If all fail, raises the first error."""
        family, advice = _Family(view, self._additive, self._similar_days), {}
        errors: dict[str, Exception] = {}

        def ask(name: str, expert: Callable[[], Advice]) -> None:
            try:
                advice[name] = expert()
                self._failing.discard(name)
            except Exception as error:  # one expert must not cost the day its forecast
                errors[name] = error
                if name not in self._failing and not isinstance(error, TooLittleHistory):
                    log.warning("The blend goes on without its expert %s.", name, exc_info=True)
                    self._failing.add(name)

        for name in self._names:
            ask(
                name,
                partial(family.advice, name)
                if name in BUILT_IN
                else partial(self._model, name, view, record),
            )
        if not advice:
            raise next(iter(errors.values()))
        insiders = [own.knots for own in advice.values()]
        for name, series in view.outside.items():
            if not np.isnan(series[view.first_target :]).all():
                ask(OUTSIDE + name, partial(self._outsider, name, family, insiders))
        # Too little history is no failure: every expert begins that way.
        failed = {name: error for name, error in errors.items() if not isinstance(error, TooLittleHistory)}
        return advice, {f"expert {name}": str(error) or repr(error) for name, error in failed.items()}

    def _model(self, name: str, view: View, record: Record) -> Advice:
        # The record's medians and PITs belong to the blend, so a model must read its own past from its notes.
        prediction = self._models[name].predict(view, record)
        return Advice(prediction.distribution.knots, prediction.weather_effect, prediction.notes)

    def _outsider(self, name: str, family: "_Family", insiders: list[Array]) -> Advice:
        explained, consensus = family.forecast.explained, np.median(insiders, axis=0)
        knots = self._outside.setdefault(name, Outside()).quantiles(explained, explained.view.outside[name])
        width = consensus[:, MEDIAN + _KNOTS_TO_Q95] - consensus[:, MEDIAN - _KNOTS_TO_Q95]
        knots[np.abs(knots[:, MEDIAN] - consensus[:, MEDIAN]) > ABSURD * width] = np.nan
        return Advice(knots)


@dataclass(eq=False)
class _Family:
    """One view's additive forecast and its corrections, each worked out at most once."""

    view: View
    additive: Additive
    similar_days: SimilarDays

    def advice(self, name: str) -> Advice:
        forecast = self.forecast
        correction = np.zeros((len(forecast.days), self.view.clock.slots))
        if name != "additive":
            correction += [table[day.row] for table, day in zip(self.similar, forecast.days, strict=True)]
        if name in DRIFTS:
            errors = np.array([day.error for day in forecast.days]) - self.similar
            correction += adaptation(forecast.explained.recent, errors, DRIFTS[name])
        prediction = forecast.prediction(correction)
        return Advice(prediction.distribution.knots, prediction.weather_effect)

    @cached_property
    def forecast(self) -> AdditiveForecast:
        return self.additive.forecast(self.view)

    @cached_property
    def similar(self) -> Array:
        explained = self.forecast.explained
        return self.similar_days.corrections(explained.fit.past, explained.recent, self.forecast.days)
