"""What the operator knows and the data does not show: shutdowns, holidays, new load, history to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.calibration.covers import COVERS
from forecasting.core.distribution import Array, Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, Record
from forecasting.core.view import View
from forecasting.models.interface import Model
from forecasting.pipeline.engine import Policy, forecast_load

EventKind = Literal["shutdown", "holiday", "change", "exclude"]

LABEL = "event"
SHIFT, WITHOUT = "event_mw", "without_events"  # notes: what events added; the deciles without any event
DECILES = np.arange(1, 10) / 10
# How long forecasts with and without an event are compared. Chosen by judgement: after four weeks a model has
# learnt a change by itself, and the comparison says little.
COMPARED = pd.Timedelta(days=28)
_NIGHT = 22, 4  # local hours between which solar gives next to nothing, also in a northern June


@dataclass(frozen=True)
class Event:
    kind: EventKind
    start: pd.Timestamp
    end: pd.Timestamp
    megawatts: float | None  # for a change, the load that it adds; for a shutdown, the load that remains
    since: pd.Timestamp  # the first issue time that it acts on

    def covers(self, times: pd.DatetimeIndex) -> NDArray[np.bool_]:
        return (times >= self.start) & (times < self.end)

    def scored_steps(self, issue_time: pd.Timestamp, times: pd.DatetimeIndex) -> NDArray[np.bool_]:
        """The targets on which the forecasts with and without this event are compared.

        These are the event's own steps, for at most `COMPARED`. An exclusion, or an event that was over when
        it was entered, acts only through the history, so all targets issued within `COMPARED` count.
        """
        if self.kind == "exclude" or self.end <= self.since:
            return np.full(len(times), self.since <= issue_time < self.since + COMPARED)
        return self.covers(times) & (times < max(self.start, self.since) + COMPARED)


def forecast_with_events(
    model: Model, view: View, record: Record, policy: Policy, events: Sequence[Event], unaware: Model
) -> Forecast:
    """Forecast the load as it would be without the events, and add what they do.

    `unaware` is a second instance of the model, for the forecast that shows whether the events helped.
    """
    times = view.targets.steps.times
    try:
        forecast = forecast_load(model, _baseline(view, events), _baseline_record(record), policy)
    except TooLittleHistory:
        if not policy.last_resort:
            raise
        # A forecast must go out, even if it has to rest on history that was to be left out.
        changes = [event for event in events if event.kind == "change"]
        forecast = forecast_load(model, _baseline(view, changes), _baseline_record(record), policy)
    shift = _change(events, times)
    for event in (event for event in events if event.kind == "shutdown"):
        remaining = _idle_load(view) if event.megawatts is None else event.megawatts
        shift = np.where(event.covers(times), np.minimum(remaining - forecast.published.median, shift), shift)
    notes = {**forecast.notes, **{name: forecast.notes[name] + shift for name in COVERS}, SHIFT: shift}
    if scored := any(event.scored_steps(view.issue_time, times).any() for event in events):
        plain = forecast_load(unaware, view, record, replace(policy, last_resort=True))
        notes[WITHOUT] = plain.published.quantile(DECILES)
    moved = shift[:, None]
    return replace(
        forecast,
        raw=Distribution(forecast.raw.knots + moved),
        published=Distribution(forecast.published.knots + moved),
        members=None if forecast.members is None else forecast.members + moved,
        notes=notes,
    ).labelled(*[LABEL] * bool(scored or shift.any()))


def _baseline(view: View, events: Sequence[Event]) -> View:
    times, holidays = view.steps.times, set(view.holidays)
    load = view.load - _change(events, times)
    for event in events:
        if event.kind == "holiday":
            holidays.update(view.steps.day[event.covers(times)].tolist())
        elif event.kind != "change":
            load[event.covers(times)] = np.nan
    return replace(view, load=load, holidays=tuple(sorted(holidays)))


def _baseline_record(record: Record) -> Record:
    """The record without the MW that events added, to match the model's notes, which never include them."""
    if SHIFT not in record:
        return record
    return record.less(np.nan_to_num(record[SHIFT]), ("observed", "raw_median", "median", *COVERS))


def _change(events: Sequence[Event], times: pd.DatetimeIndex) -> Array:
    changes = [(event.megawatts or 0) * event.covers(times) for event in events if event.kind == "change"]
    return np.sum([np.zeros(len(times)), *changes], axis=0)


def _idle_load(view: View) -> float:
    """The load of an idle site: the 1% quantile of the last year's nights, and at least zero.

    Only nights are used, because solar panels behind the meter may hide load by day. A real shutdown may well
    draw less than this.
    """
    hour = view.steps.slot * 24 // view.clock.slots
    known = ~np.isnan(view.load)
    nights = known & ((hour >= _NIGHT[0]) | (hour < _NIGHT[1]))
    year = np.cumsum(known) > known.sum() - 365 * view.clock.slots
    return max(float(np.quantile(view.load[year & (nights if nights.any() else known)], 0.01)), 0.0)
