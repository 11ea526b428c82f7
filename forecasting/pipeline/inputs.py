"""Cuts the view of each issue day out of a zone's timeline."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Steps, day_date, day_number
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.timeline import Timeline
from forecasting.core.view import View
from forecasting.pipeline.engine import OBSERVED_WEATHER
from forecasting.pipeline.past_years import past_year_members

TRAINING_YEARS = 5
STALE_LOAD = pd.Timedelta(hours=24)

# (issue day, steps) -> calibrated temperatures (members, steps), NaN outside its horizon, and their labels
Ensemble = Callable[[dt.date, Steps], tuple[Array, tuple[str, ...]] | None]


@dataclass(frozen=True)
class Inputs:
    timeline: Timeline
    country: str | None = None
    region: str | None = None
    horizon_days: int = 1
    weather: tuple[str, ...] = ("temperature",)
    outside: tuple[str, ...] = ()  # series that hold other parties' load forecasts
    ensemble: Ensemble | None = None
    # Weather observed up to this time stands in on days without an ensemble. It flatters the forecast.
    foresight: pd.Timestamp | None = None
    rest_of_day: bool = False  # also forecast what is left of the issue day: the yardstick for updates

    def view(self, day: dt.date) -> View:
        timeline, clock, today = self.timeline, self.timeline.clock, day_number(day)
        issue_time = clock.issue_time(day)
        load = timeline.known("load", issue_time)
        # A start fixed by the calendar lets models carry yesterday's work over.
        oldest = day_number(dt.date(day.year - TRAINING_YEARS, 1, 1))
        span = timeline.steps.on_days(oldest, today + self.horizon_days)
        known = span.start + np.flatnonzero(~np.isnan(load[span]))
        if not len(known):
            raise TooLittleHistory(f"Too little history: no load is known on {day}.")
        span = timeline.steps.on_days(timeline.steps.day[known[0]], today + self.horizon_days)
        steps = timeline.steps[span]
        weather, members, labels = self._weather(day, span)
        if issue_time - timeline.steps.times[known[-1]] > STALE_LOAD:
            labels.append("stale-load")
        start = issue_time if self.rest_of_day else clock.instant(day_date(today + 1))
        return View(
            clock,
            issue_time,
            steps,
            int(steps.times.searchsorted(start)),
            load[span],
            self.country,
            self.region,
            weather,
            {} if members is None else {"temperature": members},
            {name: timeline.known(name, issue_time)[span] for name in self.outside if name in timeline},
            tuple(labels),
        )

    def _weather(self, day: dt.date, span: slice) -> tuple[dict[str, Array], Array | None, list[str]]:
        timeline, issue_time = self.timeline, self.timeline.clock.issue_time(day)
        ahead = timeline.steps.on_days(day_number(day), day_number(day) + self.horizon_days)
        ensemble = self.ensemble(day, timeline.steps[ahead]) if self.ensemble else None
        forecast, notes = ensemble or (None, ())
        until = issue_time if forecast is not None else max(issue_time, self.foresight or issue_time)
        weather = {name: timeline.known(name, until)[: span.stop] for name in self.weather}
        weather = {name: values for name, values in weather.items() if not np.isnan(values[span]).all()}
        tomorrow = timeline.steps.on_days(day_number(day) + 1, day_number(day) + 1).start
        seen_ahead = until > issue_time and any(not np.isnan(v[tomorrow:]).all() for v in weather.values())
        labels, members = [OBSERVED_WEATHER] if seen_ahead else list(notes), None
        if "temperature" in weather:
            temperature = weather["temperature"]
            unseen = max(np.flatnonzero(~np.isnan(temperature))[-1] + 1, ahead.start)
            if unseen < span.stop:
                given = None if forecast is None else forecast[:, unseen - ahead.start :]
                members = past_year_members(temperature, timeline.clock.slots, span.stop - unseen, given)
                temperature[unseen:] = members.mean(axis=0)
                if given is None or np.isnan(given[:, max(tomorrow - unseen, 0) :]).any():
                    labels.append("past-years")
        return {name: values[span.start :] for name, values in weather.items()}, members, labels
