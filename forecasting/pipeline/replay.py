"""The one loop over issue times, behind live days, hindcasts, reviews, backtests and ensemble tables."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from forecasting.core.errors import Implausible, InputError, JournalError, NewerFormat, TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Outcomes

# (issue time, the record as of then) -> the forecast, or None if there is no input for one
Maker = Callable[[pd.Timestamp, Record], Forecast | None]

TRIES = 3  # a judgement: a passing fault seldom strikes twice, and a lasting one fails at once


@dataclass(frozen=True)
class Failure:
    """Why a model gave no forecast at an issue time."""

    issue_time: pd.Timestamp
    error: Exception

    @property
    def reason(self) -> str:
        return str(self.error) or type(self.error).__name__


def forecast_day(make: Maker, issue_time: pd.Timestamp, record: Record) -> Forecast | Failure | None:
    """One day's forecast, or the model's failure. None if there is no input for a forecast.

    A fault of the machine or the store says nothing about the model, so it is raised.
    """
    try:
        return make(issue_time, record)
    except (JournalError, MemoryError, NewerFormat):
        raise
    except Exception as error:
        return Failure(issue_time, error)


def walk_forward(
    make: Maker,
    issue_times: Iterable[pd.Timestamp],
    known: Callable[[pd.Timestamp], Outcomes],
    history: ForecastHistory,
    on_failure: Callable[[Failure], None] | None = None,
) -> Iterator[Forecast]:
    """Forecast at each time from the outcomes `known` then, and add the forecast to the history.

    A time with too little history, or with an implausible forecast, is passed over. Any other failure goes
    to `on_failure`, or without one is raised.
    """
    for issue_time in issue_times:
        record = history.record(issue_time, known(issue_time))
        made = forecast_day(make, issue_time, record)
        for _ in range(TRIES - 1):
            if isinstance(made, Failure) and may_pass(made.error):
                made = forecast_day(make, issue_time, record)
        if isinstance(made, Forecast):
            history.append(made)
            yield made
        elif made and not isinstance(made.error, TooLittleHistory | Implausible):
            if on_failure is None:
                raise made.error
            on_failure(made)


def may_pass(error: Exception) -> bool:
    """Whether another try is worth while. The same input is refused again, and a time limit is used up."""
    return not isinstance(error, InputError | TimeoutError)


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]


def warm_up_start(first_issue: dt.date, months: int) -> dt.date:
    """Where the hindcast before a model's first forecast starts: between `months` and twice that before it.

    It falls on a calendar boundary, so a backtest and a live zone that begin in the same period share it.
    """
    delivery = first_issue + dt.timedelta(days=1)
    year, month = divmod(((12 * delivery.year + delivery.month - 1) // months - 1) * months, 12)
    return dt.date(year, month + 1, 1) - dt.timedelta(days=1)
