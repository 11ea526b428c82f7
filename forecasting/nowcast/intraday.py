"""One intraday update from the issued forecasts: the path that the live run and its hindcast share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Clock
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microsecond
from forecasting.core.view import Targets
from forecasting.nowcast.revision import revision
from forecasting.pipeline.engine import OBSERVED_WEATHER, Policy, add_covers, first_lead

MORNING_MEDIAN = "morning_median"
NO_NEW_LOAD = "no-new-load"
_OF_THE_RECORD = ("alarm", "cold-start")  # an update earns these by its own record, not the morning's


def forecast_update(
    mornings: Sequence[Forecast],
    morning_record: Record,
    record: Record,
    at: pd.Timestamp,
    clock: Clock,
    policy: Policy,
) -> Forecast:
    """The rest of today and tomorrow, from yesterday's and today's `mornings`, in that order.

    Both records are as of `at`: that of the morning's model, and that of the updates at this time of day.
    """
    targets, standing = standing_forecast(mornings, at, clock)
    verified = first_lead(morning_record)
    revised = revision(targets.steps, verified, clock)
    median = standing.median[:, None]
    raw = Distribution(
        median + revised.shift[:, None] + revised.narrowing[:, None] * (standing.knots - median)
    )
    labels = [label for label in mornings[-1].quality if label not in _OF_THE_RECORD]
    if any(OBSERVED_WEATHER in forecast.quality for forecast in mornings):
        labels.append(OBSERVED_WEATHER)
    if not (verified["time"] > microsecond(mornings[-1].targets.issue_time - clock.step)).any():
        labels.append(NO_NEW_LOAD)
    published = recalibrate(raw, targets, record, policy.recalibration)
    forecast = Forecast(targets, raw, published, {MORNING_MEDIAN: standing.median}).labelled(*labels)
    return add_covers(forecast, record, policy)


def standing_forecast(
    mornings: Sequence[Forecast], at: pd.Timestamp, clock: Clock
) -> tuple[Targets, Distribution]:
    """The day-ahead forecasts of the steps that have not ended by `at`: what an update replaces."""
    kept: list[NDArray] = [
        (forecast.targets.lead == 1) & (forecast.targets.steps.times + clock.step > at)
        for forecast in mornings
    ]
    pairs = list(zip(mornings, kept, strict=True))
    first, *others = (forecast.targets.steps.times[rows] for forecast, rows in pairs)
    temperature: Array = np.concatenate([forecast.targets.temperature[rows] for forecast, rows in pairs])
    targets = replace(Targets.locate(clock, at, first.append(others)), temperature=temperature)
    return targets, Distribution.concatenate([forecast.published[rows] for forecast, rows in pairs])
