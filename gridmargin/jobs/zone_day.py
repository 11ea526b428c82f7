"""One zone opened for one issue day, and the walk that brings a model's record up to that day."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Timeline
from forecasting.pipeline.replay import days_between
from gridmargin.home.store.ledger import Entry, ModelLedger
from gridmargin.home.store.series import read_timeline, series_names
from gridmargin.home.store.zone import Store

Progress = Callable[[Sequence[dt.date], str], Iterable[dt.date]]
# (issue day, the record as of its issue time) -> the issue, or None if that day has no input for it
Maker = Callable[[dt.date, Record], Forecast | None]

DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class ZoneDay:
    store: Store
    day: dt.date
    progress: Progress | None = None

    @cached_property
    def timeline(self) -> Timeline:
        last_day = self.day + self.store.zone.horizon_days * DAY
        return read_timeline(self.store, series_names(self.store), last_day)

    @property
    def issue_time(self) -> pd.Timestamp:
        return self.store.zone.clock.issue_time(self.day)

    def record(
        self, ledger: ModelLedger, history: ForecastHistory | None = None, day: dt.date | None = None
    ) -> Record:
        """A shelf's record as of a day's issue time."""
        at = ledger.clock.issue_time(day or self.day)
        return (history or ledger.history(self.day)).record(at, self.timeline.outcomes(ledger.series, at))

    def catch_up(self, ledger: ModelLedger, make: Maker, start: dt.date, about: Mapping[str, Any]) -> Record:
        """Hindcast the days from `start` that the shelf has not reached, and return today's record."""
        history, done = ledger.history(self.day), ledger.days(self.day)
        days = days_between(max(start, done[-1] + DAY) if done else start, self.day - DAY)
        for day in (
            self.progress(days, f"Hindcast {ledger.name}") if self.progress and len(days) > 7 else days
        ):
            try:
                forecast = make(day, self.record(ledger, history, day))
            except TooLittleHistory:
                continue
            if forecast is not None:
                ledger.add(forecast, about, hindcast=True)
                history.append(forecast)
        record = self.record(ledger, history)
        ledger.keep(history, self.day)
        return record

    def publish(self, ledger: ModelLedger, forecast: Forecast, about: Mapping[str, Any]) -> Entry:
        forecast = forecast.labelled("simulated") if self.store.zone.simulated else forecast
        ledger.add(forecast, about)
        return Entry(forecast, ledger, about)
