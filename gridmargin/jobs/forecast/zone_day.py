"""One zone opened for one issue day, and the hindcast that brings a model's record up to that day."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Timeline
from forecasting.pipeline.replay import Failure, Maker, days_between, forecast_day, walk_forward
from gridmargin.home.config import Zone
from gridmargin.home.paths import table_path
from gridmargin.home.store.ledger import Entry, ModelLedger
from gridmargin.home.store.series import read_timeline, series_names
from gridmargin.home.store.zone import Store

log = logging.getLogger(__name__)

Progress = Callable[[Sequence[Any], str], Iterable[Any]]  # (items, what is being done) -> the same items

DAY = dt.timedelta(days=1)
INTERIM_DAYS = 70  # derived: the 60 verified days that end a cold start, and some to spare


@dataclass(frozen=True)
class ZoneDay:
    store: Store
    day: dt.date
    progress: Progress | None = None
    # A backtest's first issue day: from then on, days are hindcast just as if each had been published.
    live_from: dt.date | None = None
    interim: frozenset[tuple[str, str]] = frozenset()  # variable and name of the interim ledgers in use
    now: pd.Timestamp | None = None  # when the work is done; by default, by the machine's clock
    who: str | None = None  # has asked for it; by default, the user that the process runs as
    by_date: bool = False  # a day that is past was asked for, as with `run --date`
    corrected_until: dt.datetime | None = None  # of a revision: corrections count if known by then
    # By variable, the ledger last used and its record: most of a day's steps need it.
    _records: dict[str, tuple[str, Record]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    @property
    def zone(self) -> Zone:
        return self.store.zone

    @property
    def first_day(self) -> dt.date:
        """The first day whose forecast is wanted. A new record's hindcast is reckoned back from it."""
        return self.live_from or self.day

    @property
    def issue_time(self) -> pd.Timestamp:
        return self.zone.clock.issue_time(self.day)

    @cached_property
    def timeline(self) -> Timeline:
        corrected = (self.issue_time, self.corrected_until) if self.corrected_until else None
        last_day = self.day + self.zone.horizon_days * DAY
        return read_timeline(self.store, series_names(self.store), last_day, corrected)

    def known_by(self, day: dt.date) -> pd.Timestamp:
        """Until when an ensemble run may have arrived to count for an issue day."""
        at = self.zone.clock.issue_time(day)
        return pd.Timestamp(self.corrected_until) if self.corrected_until and day == self.day else at

    def table_path(self, name: str, revision: int = 1) -> Path:
        return table_path(self.store.home, self.zone, self.day, name, revision)

    def on_interim(self, ledgers: Iterable[ModelLedger]) -> "ZoneDay":
        names = frozenset((ledger.variable, ledger.interim().name) for ledger in ledgers)
        return replace(self, interim=names) if names else self

    def serving(self, ledger: ModelLedger) -> ModelLedger:
        """The ledger, or its interim one while that stands in."""
        return ledger.interim() if (ledger.variable, ledger.interim().name) in self.interim else ledger

    def record(self, ledger: ModelLedger) -> Record:
        """A ledger's record as of the issue time."""
        name, record = self._records.get(ledger.variable, (None, None))
        if record is None or name != ledger.name:
            record = self._remembered(ledger, ledger.history(self.day))
        return record

    def _remembered(self, ledger: ModelLedger, history: ForecastHistory) -> Record:
        record = self.record_on(self.day, ledger, history)
        if self.store.lasting:  # a backtest would only hold the memory
            self._records[ledger.variable] = ledger.name, record
        return record

    def record_on(self, day: dt.date, ledger: ModelLedger, history: ForecastHistory) -> Record:
        """That of any day up to this one."""
        at = ledger.clock.issue_time(day)
        return history.record(at, self.timeline.outcomes(ledger.series, at))

    def catch_up(self, ledger: ModelLedger, make: Maker, start: dt.date, about: Mapping[str, Any]) -> Record:
        """Hindcast the days from `start` that the ledger has not reached, and return today's record.

        A day on which the model fails is noted in the ledger and left out. If the model has failed on every
        day, its last error is raised.
        """
        start = max(start, self.day - INTERIM_DAYS * DAY) if ledger.is_interim else start
        history, done = ledger.history(self.day), ledger.days(self.day)
        days = days_between(max(start, done[-1] + DAY) if done else start, self.day - DAY)
        days = sorted({*days} - ledger.timed_out_days()) if days else days
        task = f"Replaying {ledger.variable}, {about['model']}"
        shown = self.progress(days, task) if self.progress and len(days) > 7 else days
        known, failures = partial(self.timeline.outcomes, ledger.series), list[Failure]()

        def note(failure: Failure) -> None:
            failures.append(failure)
            # A live day's deadline has no room for another wait. The next run passes over this day.
            if isinstance(failure.error, TimeoutError) and self.live_from is None:
                ledger.add_failures(failures)
                raise failure.error

        for forecast in walk_forward(make, map(ledger.clock.issue_time, shown), known, history, note):
            ledger.add(forecast, about, hindcast=True)
        if failures:
            if not ledger.days(self.day):
                raise failures[-1].error
            ledger.add_failures(failures)
            log.warning("%s: %s", self.zone.name, describe_failures(about["model"], ledger.failures()))
        record = self._remembered(ledger, history)
        ledger.keep(history, self.day)
        return record

    def forecast_with(self, make: Maker, record: Record) -> Forecast | None:
        """This day's forecast, made as a hindcast is. A failure is raised, for the fallback to answer."""
        if isinstance(made := forecast_day(make, self.issue_time, record), Failure):
            raise made.error
        return made

    def keep(self, ledger: ModelLedger, forecast: Forecast, about: Mapping[str, Any]) -> Entry:
        """Store the day's forecast with its labels. It is published once the journal has its row."""
        return ledger.add(self.labelled(forecast, ledger), about)

    def labelled(self, forecast: Forecast, ledger: ModelLedger) -> Forecast:
        return forecast.labelled(*["simulated"] * self.zone.simulated, *["short-record"] * ledger.is_interim)


def open_day(
    home: Path, zone: Zone, day: dt.date | None, now: pd.Timestamp, progress: Progress | None = None
) -> ZoneDay:
    """For an issue day, by default that of the latest issue time."""
    day = day or zone.clock.issue_day(now)
    if zone.clock.issue_time(day) > now:
        raise InputError(
            f"The forecast of {day} is not due before {zone.issue_at:%H:%M} {zone.timezone} that day."
        )
    return ZoneDay(Store(home, zone), day, progress, now=now, by_date=day < zone.clock.issue_day(now))


def describe_failures(model: str, failures: Mapping[dt.date, str]) -> str:
    days = f"{len(failures)} issue days, the last being " if len(failures) > 1 else "the issue day "
    return f"The model {model} failed on {days}{max(failures)}: {failures[max(failures)]}"
