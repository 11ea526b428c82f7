"""The forecast table, as published and as written by `backtest` and `recalibrate`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.calibration.covers import COVERS
from forecasting.core.distribution import LEVELS, PERCENTILES, Array, Distribution
from forecasting.core.record import Forecast
from forecasting.core.timeline import Outcomes, microsecond, microseconds

QUANTILE_COLUMNS = [f"q{percent:02d}" for percent in range(1, 100)]
_PERCENTILE_KNOTS = np.searchsorted(LEVELS, PERCENTILES)


def forecast_table(
    forecasts: Sequence[Forecast], outcomes: Outcomes | None = None, *, raw: bool = False
) -> pd.DataFrame:
    """One row per issue and step. With `raw`, the quantiles are those before recalibration."""
    sizes = [len(forecast.targets) for forecast in forecasts]
    issue_times = np.repeat([microsecond(forecast.targets.issue_time) for forecast in forecasts], sizes)
    times = np.concatenate([microseconds(forecast.targets.steps.times) for forecast in forecasts])
    distribution = Distribution.concatenate(
        [forecast.raw if raw else forecast.published for forecast in forecasts]
    )
    observed = outcomes(times) if outcomes else np.full(len(times), np.nan)
    columns = {
        "issue_time": pd.to_datetime(issue_times, unit="us", utc=True),
        "valid_time": pd.to_datetime(times, unit="us", utc=True),
        "observed": observed,
        **dict(zip(QUANTILE_COLUMNS, distribution.knots[:, _PERCENTILE_KNOTS].T, strict=True)),
        "pit": distribution.cdf(observed),
        "quality": np.repeat([quality_text(forecast.quality) for forecast in forecasts], sizes),
    }
    for name in COVERS:
        if name in forecasts[0].notes:
            columns[name] = np.concatenate([forecast.notes[name] for forecast in forecasts])
    temperature: Array = np.concatenate([forecast.targets.temperature for forecast in forecasts])
    if not np.isnan(temperature).all():
        columns["temperature"] = temperature
    return pd.DataFrame(columns)


def quality_text(labels: Sequence[str]) -> str:
    return "+".join(labels) or "ok"
