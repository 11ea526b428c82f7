"""The peers' side of benchmarks/peers.py. It runs in their environment, so it imports nothing of ours.

Both are refitted each quarter on all the days that were complete at the issue time. Their own lags of the
load are two days or more; anything fresher comes from the covariates, which respect the issue time. Both
learn the change since the latest known load at the same hour, which did better on French load of 2017.
"""

import argparse
import datetime as dt
import time
from collections.abc import Iterator
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
CALIBRATION_DAYS = 365
HOUR = dt.timedelta(hours=1)
# Chosen on French load of 2017, by the median's absolute error.
OPENSTEF_TREES = {"n_estimators": 400, "max_depth": 4, "eta": 0.1, "colsample_bytree": 0.5}
MLFORECAST_TREES = {"n_estimators": 800, "num_leaves": 12, "learning_rate": 0.06, "colsample_bytree": 0.5}


def quarters(first: dt.date, last: dt.date) -> Iterator[range]:
    """Day numbers, counted from 1970."""
    edges = [first, *pd.date_range(first, last, freq="QS", inclusive="right").date, last + dt.timedelta(1)]
    return (range(*pair) for pair in pairwise((edge - dt.date(1970, 1, 1)).days for edge in edges))


def openstef_quarter(table: pd.DataFrame, days: range, levels: tuple[float, ...] = LEVELS) -> pd.DataFrame:
    """The LightGBM preset. A quarter is forecast in one call, as no feature is fresher than the issue."""
    from openstef_core.datasets import TimeSeriesDataset
    from openstef_core.types import LeadTime, Q
    from openstef_models.presets.forecasting_workflow import (
        ForecastingWorkflowConfig,
        create_forecasting_workflow,
    )

    workflow = create_forecasting_workflow(
        ForecastingWorkflowConfig(
            model_id="tokyo",
            model="lgbm",
            quantiles=[Q(level) for level in levels],
            sample_interval=HOUR,
            horizons=[LeadTime(40 * HOUR)],
            lgbm_hyperparams=OPENSTEF_TREES | {"max_bin": 63},
            location={"country_code": "JP", "coordinate": {"latitude": 35.7, "longitude": 139.7}},
            cutoff_history=dt.timedelta(days=14),
            # The preset sets 15% of the days aside, for an early stopping that is off.
            data_splitter={"val_fraction": 0.0, "test_fraction": 0.0},
            mlflow_storage=None,
            verbosity=0,
        )
    )
    day, changes = table["day"], table.drop(columns="day")
    workflow.fit(TimeSeriesDataset(changes[day < days.start - 1], HOUR))
    recent = TimeSeriesDataset(changes[day.between(days.start - 15, days[-1])], HOUR)
    return workflow.predict(recent, day.index[day == days.start][0].to_pydatetime()).quantiles_data


def openstef(table: pd.DataFrame, first: dt.date, last: dt.date) -> pd.DataFrame:
    """Its conformal calibrator is fitted each day on the last year of out-of-sample forecasts."""
    from openstef_core.datasets import ForecastDataset
    from openstef_models.transforms.postprocessing import ConformalizedQuantileCalibrator

    start = first - dt.timedelta(CALIBRATION_DAYS)
    raw = pd.concat([openstef_quarter(table, days) for days in quarters(start, last)]).join(table["load"])
    day, calibrated = table["day"][raw.index], []
    for today in (today for days in quarters(first, last) for today in days):
        calibrator = ConformalizedQuantileCalibrator(conformalize_median=True)
        calibrator.fit(ForecastDataset(raw[day.between(today - CALIBRATION_DAYS - 1, today - 2)], HOUR))
        calibrated.append(calibrator.transform(ForecastDataset(raw[day == today], HOUR)).quantiles_data)
    return pd.concat(calibrated)


def mlforecast(table: pd.DataFrame, first: dt.date, last: dt.date) -> pd.DataFrame:
    """One daily series for each hour, so that every conformal window is a day-ahead forecast of that hour."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.utils import PredictionIntervals

    whole_days = range(table["day"].min() + 1, table["day"].max() + 1)
    grid = pd.MultiIndex.from_product([whole_days, range(24)], names=["ds", "unique_id"])
    series = table.groupby(["day", "hour"]).mean().reindex(grid).ffill().reset_index()
    series = series.rename(columns={"load": "y"}).assign(hour=series["unique_id"])
    ahead, forecasts = series.drop(columns="y"), []
    for days in quarters(first, last):
        trees = LGBMRegressor(**MLFORECAST_TREES, max_bin=63, n_jobs=1, verbosity=-1)
        model = MLForecast({"load": trees}, freq=1, lags=[2, 3, 7, 14])
        intervals = PredictionIntervals(n_windows=CALIBRATION_DAYS, h=1)
        model.fit(series[series["ds"] < days.start - 1], static_features=[], prediction_intervals=intervals)
        for day in days:
            model.update(series[series["ds"] == day - 1])  # moves the origin; no lag reads this day yet
            forecasts.append(model.predict(1, level=[50, 80, 90, 98], X_df=ahead[ahead["ds"] == day]))
    quantiles = pd.concat(forecasts).set_index(["ds", "unique_id"]).rename_axis(["day", "hour"])
    return table[["day", "hour"]].join(quantiles, on=["day", "hour"], how="inner")[quantiles.columns]


def main() -> None:
    peers = {
        "openstef": (openstef, "OpenSTEF", "openstef-models"),
        "mlforecast": (mlforecast, *["mlforecast"] * 2),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=peers)
    for name, kind in {
        "table": Path,
        "out": Path,
        "first": dt.date.fromisoformat,
        "last": dt.date.fromisoformat,
    }.items():
        parser.add_argument(name, type=kind)
    arguments = parser.parse_args()
    forecast, name, package = peers[arguments.peer]
    table, start = pd.read_parquet(arguments.table), time.process_time()
    found = forecast(table.assign(load=table["load"] - table["latest"]), arguments.first, arguments.last)
    found = found.add(table["latest"][found.index], axis=0)
    forecasts = pd.DataFrame(np.sort(found, axis=1), found.index, list(map(str, LEVELS)))
    forecasts.attrs = {"name": f"{name} {version(package)}", "seconds": time.process_time() - start}
    forecasts.to_parquet(arguments.out)


if __name__ == "__main__":
    main()
