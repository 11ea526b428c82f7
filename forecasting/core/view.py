"""All that a model may read: one zone as of one issue time."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, Integers, Steps, day_date, day_number
from forecasting.core.distribution import Array
from forecasting.core.variables import TEMPERATURE


@dataclass(frozen=True, eq=False)
class Targets:
    """The steps of one forecast, with the conditions that calibration may use."""

    issue_time: pd.Timestamp
    steps: Steps
    lead: Integers  # local days after the issue day: 1 is tomorrow
    temperature: Array  # the central forecast in °C; NaN without one

    def __len__(self) -> int:
        return len(self.steps)

    @classmethod
    def locate(cls, clock: Clock, issue_time: pd.Timestamp, times: pd.DatetimeIndex) -> "Targets":
        steps = clock.locate(times)
        lead = steps.day - day_number(clock.local_day(issue_time))
        return cls(issue_time, steps, lead, np.full(len(steps), np.nan))


@dataclass(frozen=True, eq=False)
class View:
    """Every array has one value per step, over whole local days from the oldest load to the last target."""

    clock: Clock
    issue_time: pd.Timestamp
    steps: Steps
    first_target: int  # the targets are the steps from here on
    load: Array  # NaN where missing, quarantined or not yet known
    country: str | None = None
    region: str | None = None
    # The drivers by name: weather, and the user's own series. Each is what was known at the issue time, then
    # its central forecast; NaN in gaps. May be empty.
    weather: Mapping[str, Array] = field(default_factory=dict)
    # Trajectories (members, k) for the last k steps of each driver whose future is uncertain, in one shape.
    # A member is one coherent future across drivers, and `weather` holds the members' mean.
    members: Mapping[str, Array] = field(default_factory=dict)
    outside: Mapping[str, Array] = field(default_factory=dict)  # other parties' load forecasts
    labels: tuple[str, ...] = ()  # what `quality` must say about these inputs
    holidays: tuple[int, ...] = ()  # local days that the operator declared holidays

    @property
    def issue_day(self) -> dt.date:
        return self.clock.local_day(self.issue_time)

    @cached_property
    def targets(self) -> Targets:
        steps = self.steps[self.first_target :]
        temperature = self.weather.get(TEMPERATURE)
        # A copy, or every forecast that is kept would hold on to years of weather.
        ahead = (
            np.full(len(steps), np.nan) if temperature is None else temperature[self.first_target :].copy()
        )
        return Targets(self.issue_time, steps, steps.day - day_number(self.issue_day), ahead)

    def by_day(self, values: Array) -> Array:
        """Per-step values as (days, slots). The skipped spring hour is NaN; autumn keeps its second 02:00."""
        table = np.full((self.steps.day[-1] - self.steps.day[0] + 1, self.clock.slots), np.nan)
        table[self.steps.day - self.steps.day[0], self.steps.slot] = values
        return table

    def by_step(self, table: Array) -> Array:
        """The inverse of `by_day`."""
        return table[self.steps.day - self.steps.day[0], self.steps.slot]

    def before(self, day: int) -> "View":
        """The history before a local day, with no targets: the training set of a periodic refit."""
        end = int(np.searchsorted(self.steps.day, day))
        return replace(
            self,
            issue_time=self.clock.instant(day_date(day)),
            steps=self.steps[:end],
            first_target=end,
            load=self.load[:end],
            weather={name: values[:end] for name, values in self.weather.items()},
            members={},
            outside={name: values[:end] for name, values in self.outside.items()},
        )
