"""The one loop over issue times, behind live days, hindcasts, reviews, backtests and ensemble tables."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from forecasting.core.errors import Implausible, TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Outcomes
from forecasting.core.variables import LOAD
from forecasting.models.interface import Model
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.inputs import Inputs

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


def issue_day(
    model: Model, inputs: Inputs, history: ForecastHistory, day: dt.date, policy: Policy
) -> Forecast:
    view = inputs.view(day)
    record = history.record(view.issue_time, inputs.timeline.outcomes(LOAD, view.issue_time))
    return forecast_load(model, view, record, policy)


def replay(
    model: Model,
    inputs: Inputs,
    days: Iterable[dt.date],
    policy: Policy,
    history: ForecastHistory | None = None,
) -> Iterator[Forecast]:
    """`walk_forward` for a load model on inputs in memory."""
    clock = inputs.timeline.clock
    return walk_forward(
        lambda at, record: forecast_load(model, inputs.view(clock.local_day(at)), record, policy),
        map(clock.issue_time, days),
        lambda at: inputs.timeline.outcomes(LOAD, at),
        history or ForecastHistory(),
    )


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]


def warm_up_start(first_issue: dt.date, months: int) -> dt.date:
    """Where the hindcast before a model's first forecast starts: between `months` and twice that before it.

    It falls on a calendar boundary, so a backtest and a live zone that begin in the same period share it.
    """
    delivery = first_issue + dt.timedelta(days=1)
    year, month = divmod(((12 * delivery.year + delivery.month - 1) // months - 1) * months, 12)
    return dt.date(year, month + 1, 1) - dt.timedelta(days=1)
