"""The one loop over issue times, behind live days, hindcasts, reviews, backtests and ensemble tables."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from forecasting.core.errors import Implausible, TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Outcomes

# (issue time, the record as of then) -> the forecast, or None if there is no input for one
Maker = Callable[[pd.Timestamp, Record], Forecast | None]


def walk_forward(
    make: Maker,
    issue_times: Iterable[pd.Timestamp],
    known: Callable[[pd.Timestamp], Outcomes],
    history: ForecastHistory,
) -> Iterator[Forecast]:
    """Forecast at each time from the outcomes `known` then, and add the forecast to the history.

    A time is passed over if there is too little history for it, or if its forecast is implausible.
    """
    for issue_time in issue_times:
        try:
            forecast = make(issue_time, history.record(issue_time, known(issue_time)))
        except (TooLittleHistory, Implausible):
            continue
        if forecast is not None:
            history.append(forecast)
            yield forecast


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]


def warm_up_start(first_issue: dt.date, months: int) -> dt.date:
    """Where the hindcast before a model's first forecast starts: between `months` and twice that before it.

    It falls on a calendar boundary, so a backtest and a live zone that begin in the same period share it.
    """
    delivery = first_issue + dt.timedelta(days=1)
    year, month = divmod(((12 * delivery.year + delivery.month - 1) // months - 1) * months, 12)
    return dt.date(year, month + 1, 1) - dt.timedelta(days=1)
