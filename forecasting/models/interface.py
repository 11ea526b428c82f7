"""What a load model is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from forecasting.core.clock import day_number
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import View

Fitted = TypeVar("Fitted")

SHORTEST_HISTORY_DAYS = 28


@dataclass(frozen=True, eq=False)
class Prediction:
    distribution: Distribution  # one row per target, given the view's central weather
    # (targets, members): how far each member of the drivers moves the load. None if the model has none.
    weather_effect: Array | None = None
    notes: Mapping[str, Array] = field(default_factory=dict)  # kept in the ledger, returned in the record
    failures: Mapping[str, str] = field(default_factory=dict)  # the parts that it went without, and why


class Model(Protocol):
    """A class whose keyword arguments are its settings, all with defaults.

    A prediction depends on its two arguments alone. An instance may cache work between calls, but a fresh
    one must give the same result: that is why a live run and its replay agree.
    """

    def predict(self, view: View, record: Record) -> Prediction: ...


class Refit(Generic[Fitted]):
    """Fits a slow model once in `days`, on dates fixed by the calendar so that every process agrees."""

    def __init__(self, fit: Callable[[View], Fitted], days: int) -> None:
        self._fit, self._days = fit, days
        self._last: tuple[tuple, list[bytes], Fitted] | None = None

    def __call__(self, view: View) -> Fitted:
        today, days = day_number(view.issue_day), self._days
        # A young zone refits more often, so as not to leave out most of what it has.
        while days > 1 and today - today % days - view.steps.day[0] < max(days, SHORTEST_HISTORY_DAYS):
            days //= 2
        history = view.before(today - today % days)
        data = [values.tobytes() for values in (history.load, *history.weather.values())]
        place = view.clock, view.country, view.region, view.holidays, view.steps.day[0], tuple(view.weather)
        if self._last is None or place != self._last[0] or data != self._last[1]:
            self._last = place, data, self._fit(history)
        return self._last[2]
