"""Replays of a load model on inputs in memory, without a store or data checks. The tests use them too."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from forecasting import models
from forecasting.core.clock import Clock
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import END_OF_TIME, Timeline
from forecasting.core.variables import LOAD, LOAD_FORECAST, TEMPERATURE, known_at, variable_of
from forecasting.models.interface import Model
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.replay import days_between, walk_forward, warm_up_start

Progress = Callable[[Sequence[dt.date]], Iterable[dt.date]]
DAY = dt.timedelta(days=1)


def table_inputs(
    table: pd.DataFrame,
    clock: Clock,
    country: str | None,
    *,
    region: str | None = None,
    weather: Sequence[str] = (),
    outside: Sequence[str] = (),
    horizon_days: int = 1,
) -> Inputs:
    """Inputs from a table indexed by UTC time with a `load` column. Its weather is known in advance."""
    versions = {}
    roles = {LOAD: LOAD} | dict.fromkeys(weather, TEMPERATURE) | dict.fromkeys(outside, LOAD_FORECAST)
    for name, role in roles.items():
        values = table[name].dropna()
        known = known_at(variable_of(role), pd.DatetimeIndex(values.index), clock)
        versions[name] = pd.DataFrame({"time": values.index, "value": values.array, "known_at": known})
    timeline = Timeline(clock, versions, clock.local_day(table.index.max()) + (horizon_days + 1) * DAY)
    return Inputs(
        timeline,
        country,
        region,
        horizon_days,
        tuple(weather),
        tuple(outside),
        None,
        dict.fromkeys(weather, END_OF_TIME),
    )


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


def backtest(
    inputs: Inputs,
    first: dt.date,
    last: dt.date,
    model: str = models.DEFAULT,
    settings: Mapping[str, Any] | None = None,
    policy: Policy = Policy(),  # noqa: B008 (immutable)
    progress: Progress = iter,
) -> list[Forecast]:
    """The forecasts for the delivery days first..last, after the hindcast that a new live zone would get."""
    clock, wanted = inputs.timeline.clock, days_between(first - DAY, last - DAY)
    start = warm_up_start(first - DAY, models.kind(model).warm_up_months)
    forecasts: dict[dt.date, Forecast] = {}
    for forecast in replay(
        models.create(model, settings), inputs, progress(days_between(start, last - DAY)), policy
    ):
        day = clock.local_day(forecast.targets.issue_time)
        if day >= wanted[0] and not forecasts and day != wanted[0]:
            break
        if day >= wanted[0]:
            forecasts[day] = forecast
    if not forecasts:
        raise TooLittleHistory(f"Too little history before {first} for the model {model}: start later.")
    if missed := [day for day in wanted if day not in forecasts]:
        fallback = replay(models.create(models.FALLBACK), inputs, days_between(start, missed[-1]), policy)
        for forecast in fallback:
            forecasts.setdefault(clock.local_day(forecast.targets.issue_time), forecast.labelled("fallback"))
    return [forecasts[day] for day in wanted if day in forecasts]
