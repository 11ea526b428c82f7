"""Builds each issue day's `View` from a zone's timeline, using what was known at the issue time."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import day_date, day_number
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME, Timeline
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.core.view import View
from forecasting.pipeline.engine import OBSERVED_WEATHER
from forecasting.pipeline.past_years import coherent_members

TRAINING_YEARS = 5
STALE_LOAD = pd.Timedelta(hours=24)
# Chosen by judgement: the period is longer than a long weekend, and even an idle site varies by more than the
# share. The data cannot tell a shutdown from a dead meter, so the forecast follows the load and is labelled
# as flat.
FLAT_DAYS, FLAT_SHARE = 5, 0.05
# A driver's labels that are not passed on, because they would seem to describe the load forecast.
_DRIVERS_OWN = ("alarm", "cold-start", "simulated")


@dataclass(frozen=True)
class Inputs:
    timeline: Timeline
    country: str | None = None
    region: str | None = None
    horizon_days: int = 1
    weather: tuple[str, ...] = (TEMPERATURE,)  # the drivers
    outside: tuple[str, ...] = ()  # series that hold other parties' load forecasts
    forecast: Callable[[str, dt.date], Forecast | None] | None = None  # of a driver, on an issue day
    # By driver: observations up to this time replace its forecast, which makes the errors too small.
    foresight: Mapping[str, pd.Timestamp] | None = None
    # By driver: when a forecast of it was first available.
    forecast_from: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    load_delay: dt.timedelta = dt.timedelta(0)  # the load's usual delay, which does not count as stale
    rest_of_day: bool = False  # also forecast the rest of the issue day, as a baseline for updates

    def view(self, day: dt.date) -> View:
        timeline, clock, today = self.timeline, self.timeline.clock, day_number(day)
        issue_time = clock.issue_time(day)
        load = timeline.known(LOAD, issue_time)
        # Starting on a fixed calendar date lets models reuse yesterday's fit.
        oldest = day_number(dt.date(day.year - TRAINING_YEARS, 1, 1))
        span = timeline.steps.on_days(oldest, today + self.horizon_days)
        known = span.start + np.flatnonzero(~np.isnan(load[span]))
        if not len(known):
            raise TooLittleHistory(f"Too little history: no load is known on {day}.")
        span = timeline.steps.on_days(timeline.steps.day[known[0]], today + self.horizon_days)
        steps = timeline.steps[span]
        weather, members, labels = self._drivers(day, span)
        if issue_time - timeline.steps.times[known[-1]] > STALE_LOAD + self.load_delay:
            labels.append("stale-load")
        if _is_flat(load[known[0] : known[-1] + 1], clock.slots):
            labels.append("flat-load")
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
            members,
            {name: timeline.known(name, issue_time)[span] for name in self.outside if name in timeline},
            tuple(dict.fromkeys(labels)),
        )

    def _drivers(self, day: dt.date, span: slice) -> tuple[dict[str, Array], dict[str, Array], list[str]]:
        """Each driver's values, its members, and the labels.

        A step takes what was known, or else the driver's forecast, or else past years.
        """
        timeline, at, today = self.timeline, self.timeline.clock.issue_time(day), day_number(day)
        tomorrow = timeline.steps.on_days(today + 1, today + 1)
        drivers, forecasts, labels = {}, {}, []
        for name in self.weather:
            until = max(at, (self.foresight or {}).get(name, at))
            values = timeline.known(name, until)[: span.stop]
            if np.isnan(values[span]).all():
                continue
            drivers[name] = values
            if until > at and not np.isnan(values[tomorrow.start :]).all():
                labels.append(OBSERVED_WEATHER)
            if np.isnan(values[-1]) and self.forecast and (forecast := self.forecast(name, day)):
                forecasts[name] = forecast
                labels += [label for label in forecast.quality if label not in _DRIVERS_OWN]
        # Members begin with the first step that some driver does not know.
        ends = [np.flatnonzero(~np.isnan(values))[-1] + 1 for values in drivers.values()]
        start = max(min(ends, default=span.stop), timeline.steps.on_days(today, today).start)
        times = timeline.steps.times[start : span.stop]
        given = {
            name: _given(values[start:], forecasts.get(name), times)
            for name, values in drivers.items()
            if np.isnan(values[-1])
        }
        for name, values in given.items():
            missing = np.isnan(values[:, max(tomorrow.start - start, 0) :].sum(axis=0))
            labels += self._labels(name, at, missing, max(tomorrow.stop - max(start, tomorrow.start), 0))
        members = coherent_members(drivers, given, timeline.clock.slots)
        for name, values in members.items():
            drivers[name][start:] = values.mean(axis=0)
        return {name: values[span.start :] for name, values in drivers.items()}, members, labels

    def _labels(self, name: str, at: pd.Timestamp, missing: NDArray, tomorrow: int) -> list[str]:
        """`missing` marks the targets without a forecast of this driver; the first ones are `tomorrow`'s."""
        blind = missing[:tomorrow].sum() > self.timeline.clock.slots / 2
        if name == TEMPERATURE:
            return ["past-years"] * bool(missing.any()) + ["no-weather-forecast"] * bool(blind)
        return ["missing-driver"] * bool(blind and self.forecast_from.get(name, END_OF_TIME) <= at)


def _is_flat(load: Array, slots: int) -> bool:
    """Whether the last `FLAT_DAYS` span under `FLAT_SHARE` of the past year's 90th-percentile daily range."""
    days = load[-slots * min(len(load) // slots, 365) :]
    if len(days) < 4 * FLAT_DAYS * slots:
        return False
    highs, lows = (extreme.reduce(days.reshape(-1, slots), axis=1) for extreme in (np.fmax, np.fmin))
    ranges = (highs - lows)[~np.isnan(highs)]
    highs, lows = highs[-FLAT_DAYS:], lows[-FLAT_DAYS:]
    return bool(len(ranges) and highs.max() - lows.min() < FLAT_SHARE * np.quantile(ranges, 0.9))


def _given(known: Array, forecast: Forecast | None, times: pd.DatetimeIndex) -> Array:
    """(members, times): the known values, and where there are none the forecast's members, or NaN."""
    if forecast is None or forecast.members is None:
        return known[None]
    position = times.get_indexer(forecast.targets.steps.times)
    members = np.full((forecast.members.shape[1], len(times)), np.nan)
    members[:, position[position >= 0]] = forecast.members[position >= 0].T
    return np.where(np.isnan(known), members, known)
