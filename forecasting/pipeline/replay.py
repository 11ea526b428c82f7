"""Runs a model through issue days in order, feeding each forecast back into its record."""

import datetime as dt
from collections.abc import Iterable, Iterator

from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.models.interface import Model
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.inputs import Inputs


def issue_day(
    model: Model, inputs: Inputs, history: ForecastHistory, day: dt.date, policy: Policy
) -> Forecast:
    view = inputs.view(day)
    record = history.record(view.issue_time, inputs.timeline.outcomes("load", view.issue_time))
    return forecast_load(model, view, record, policy)


def replay(
    model: Model,
    inputs: Inputs,
    days: Iterable[dt.date],
    policy: Policy,
    history: ForecastHistory | None = None,
) -> Iterator[Forecast]:
    """One issue a day, passing over the days on which the model has too little history."""
    history = history or ForecastHistory()
    for day in days:
        try:
            forecast = issue_day(model, inputs, history, day, policy)
        except TooLittleHistory:
            continue
        history.append(forecast)
        yield forecast


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]


def warm_up_start(first_issue: dt.date, months: int) -> dt.date:
    """Where the hindcast before a model's first issue starts: between `months` and twice that before it.

    It falls on a calendar boundary, so a backtest and a live zone that begin in the same period share it.
    """
    delivery = first_issue + dt.timedelta(days=1)
    year, month = divmod(((12 * delivery.year + delivery.month - 1) // months - 1) * months, 12)
    return dt.date(year, month + 1, 1) - dt.timedelta(days=1)
