"""When the calibration monitor fires on French load: in both backtests, and on a model frozen in July 2022.

python -m benchmarks.monitor_france --data DIR [--model NAME | --tables FILE...]
"""

import argparse
import datetime as dt
from pathlib import Path

import holidays
import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from benchmarks.replays import backtest, table_inputs
from forecasting import models
from forecasting.core.clock import Clock, day_date
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.view import View
from forecasting.pipeline.tables import forecast_table
from validation.sequential import episodes

CLOCK = Clock("Europe/Paris")
BACKTESTS = {
    "france-2015-2019.parquet": (dt.date(2018, 1, 1), dt.date(2019, 12, 31)),
    "france-2021-2025.parquet": (dt.date(2023, 7, 1), dt.date(2025, 5, 31)),
}
FROZEN_ON, FROZEN_DAYS = dt.date(2022, 7, 1), 183

Series = tuple[np.ndarray, np.ndarray]  # days and logit PITs


def backtested(table: pd.DataFrame, first: dt.date, last: dt.date, model: str) -> pd.DataFrame:
    inputs = table_inputs(table, CLOCK, "FR", weather=["temperature"])
    return forecast_table(backtest(inputs, first, last, model), inputs.timeline.outcomes("load", END_OF_TIME))


def frozen(table: pd.DataFrame, recent_load: bool) -> Series:
    """A regression of log load per hour, with normal errors, fitted on FROZEN_ON and never recalibrated."""
    view = table_inputs(table, CLOCK, "FR", weather=["temperature"], horizon_days=FROZEN_DAYS).view(FROZEN_ON)
    load = view.by_day(np.log(table["load"].reindex(view.steps.times).to_numpy()))
    design = _calendar_and_weather(view)
    if recent_load:  # as known at 09:00 on the day before, with what explains it
        latest = [np.roll(load[:, :9], 1, axis=0).mean(axis=1), np.roll(load, 2, axis=0).mean(axis=1)]
        design = np.column_stack([design, np.roll(design, 1, axis=0), *latest])
    past = np.arange(len(load))[2 : -FROZEN_DAYS - 1]
    past = past[np.isfinite(np.hstack([design, load])[past]).all(axis=1)]
    weights, _, rank, _ = np.linalg.lstsq(design[past], load[past])
    errors = load - design @ weights
    scores = view.by_step(errors / errors[past].std(axis=0, ddof=rank))[view.first_target :]
    return view.targets.steps.day, log_ndtr(scores) - log_ndtr(-scores)


def _calendar_and_weather(view: View) -> np.ndarray:
    """(days, columns): weekday, holidays, two harmonics of the year, and heating and cooling degrees."""
    dates = pd.to_datetime(np.unique(view.steps.day), unit="D")
    feasts, date = holidays.country_holidays("FR"), dates.month * 100 + dates.day
    columns = [dates.day_of_week == day for day in range(7)]
    columns += [[day in feasts for day in dates], (date > 800) & (date < 822), (date > 1222) | (date < 103)]
    columns += [wave(k * 2 * np.pi * dates.day_of_year / 365.25) for wave in (np.sin, np.cos) for k in (1, 2)]
    daily = pd.DataFrame(view.by_day(view.weather["temperature"])).mean(axis=1)
    for smoothed_temperature in (daily, daily.ewm(halflife=1.5).mean()):
        columns += [
            np.maximum(15 - smoothed_temperature, 0),
            np.maximum(8 - smoothed_temperature, 0),
            np.maximum(smoothed_temperature - 19, 0),
        ]
    return np.column_stack(columns).astype(float)


def alarms(series: Series) -> list[str]:
    return [
        f"{day_date(raised)} to {day_date(cleared) if cleared else 'the end'}, {cause}"
        for raised, cleared, cause in episodes(*series)
    ]


def labelled(forecasts: pd.DataFrame) -> list[str]:
    """The delivery days that went out under an alarm, which may have been raised during the warm-up."""
    days = forecasts["valid_time"].dt.tz_convert(CLOCK.timezone).dt.date
    alarm = forecasts["quality"].str.contains("alarm").groupby(days).any()
    runs = alarm[alarm].groupby((~alarm).cumsum())
    return [f"{run.index[0]} to {run.index[-1]}" for _, run in runs]


def report(name: str, found: list[str]) -> None:
    print(f"| {name} | {'; '.join(found) or 'none'} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", default=models.DEFAULT)
    parser.add_argument("--tables", type=Path, nargs="+", default=[], help="backtests already run, to reuse")
    arguments = parser.parse_args()
    tables = {name: pd.read_parquet(arguments.data / name).set_index("time") for name in BACKTESTS}
    print("| Forecast | Alarms |\n| --- | --- |")
    for name, recent_load in {"weather and calendar": False, "with recent load": True}.items():
        report(f"frozen, {name}", alarms(frozen(tables["france-2021-2025.parquet"], recent_load)))
    for path in arguments.tables:
        report(path.name, labelled(pd.read_parquet(path)))
    for name, (first, last) in () if arguments.tables else BACKTESTS.items():
        forecasts = backtested(tables[name], first, last, arguments.model)
        report(f"{arguments.model}, {first} to {last}", labelled(forecasts))


if __name__ == "__main__":
    main()
