"""The default model beside OpenSTEF and mlforecast, on Tokyo's load with archived weather forecasts.

    python -m benchmarks.peers --data DIR --results DIR --python PEERS/bin/python

The peers run in an environment of their own, which docs/methods/leaderboard.md sets up.
"""

import argparse
import datetime as dt
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast_weather import CASES, backtest
from benchmarks.leaderboard import print_table, tail_scores
from benchmarks.zones import without_metering_faults
from forecasting import models
from forecasting.core.clock import Clock, day_number
from forecasting.core.distribution import PERCENTILES, Distribution
from forecasting.features.calendar import calendar
from forecasting.learners.base import NINE_LEVELS
from validation.comparison import diebold_mariano

CASE = CASES["tokyo"]
CLOCK, FIRST, LAST = Clock(CASE.timezone), *map(dt.date.fromisoformat, (CASE.first, CASE.last))
OLDEST = "2018"  # as far back as our own models train for the first day
PEERS = ("openstef", "mlforecast")
HALF_LIVES = (6, 24, 96)  # hours
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}


def tokyo(data: Path) -> pd.DataFrame:
    """Load, observed `temperature`, and its `forecast` as of the issue time on the day before.

    Before the archive begins, the peers train on observations in the forecast's place.
    """
    table, runs = (
        pd.read_parquet(data / CASE.file).set_index("time")[OLDEST:],
        pd.read_parquet(data / CASE.forecasts),
    )
    eves = runs["valid_time"].dt.tz_convert(CLOCK.timezone).dt.date - dt.timedelta(days=1)
    in_time = runs[runs["issue_time"] <= eves.map({day: CLOCK.issue_time(day) for day in set(eves)})]
    forecast = (
        in_time.sort_values("issue_time").groupby("valid_time")["temperature"].last().reindex(table.index)
    )
    forecast = forecast.fillna(table["temperature"][: runs["valid_time"].min()])
    return table.assign(forecast=forecast.fillna(forecast.groupby(table.index.hour).ffill()))


def covariates(table: pd.DataFrame) -> pd.DataFrame:
    """Each hour's load, beside what was known of that hour at the issue time on the day before."""
    steps = CLOCK.locate(pd.DatetimeIndex(table.index))
    days, row = calendar("JP", None, steps.day[0], steps.day[-1]), steps.day - steps.day[0]
    known = pd.DataFrame({"day": steps.day, "hour": steps.slot}, table.index)

    def by_day(values: pd.Series) -> pd.DataFrame:
        return values.ffill().groupby([row, steps.slot]).mean().unstack().ffill(axis=1)

    def at_latest(values: pd.DataFrame) -> pd.DataFrame:
        """The same hour on the last day whose load is known at that hour."""
        return values.apply(lambda hour: hour.shift(1 if hour.name < CLOCK.issue_slot else 2))

    load = by_day(table["load"])
    latest, last_hours = (
        at_latest(load),
        load.iloc[:, CLOCK.issue_slot - 3 : CLOCK.issue_slot].mean(axis=1).shift(1),
    )
    varying = {"latest": latest, "latest_day": latest.mean(axis=1), "last_morning": last_hours}
    weather = table[["forecast", "temperature"]]
    smoothed = {f"smoothed_{hours}": weather.ewm(halflife=hours).mean() for hours in HALF_LIVES}
    for name, values in ({"temperature": weather} | smoothed).items():
        varying[name] = by_day(values["forecast"])
        varying[f"{name}_rise"] = varying[name] - at_latest(by_day(values["temperature"]))
    varying["morning_temperature"] = by_day(smoothed["smoothed_24"]["temperature"])[
        CLOCK.issue_slot - 1
    ].shift(1)
    for flag in ("off", "off_before", "off_after", "unusual"):
        varying[flag] = pd.Series(getattr(days, flag), dtype=float)
    varying["off_two_before"] = varying["off"].shift(2)
    changes = {f"{name}_change": values.diff(7) for name, values in varying.items()}
    for name, values in (varying | changes | {"week_before": load.shift(7) - latest}).items():
        known[name] = values.to_numpy()[(row, steps.slot) if values.ndim == 2 else row]
    local = pd.DatetimeIndex(table.index).tz_convert(CLOCK.timezone)
    return known.assign(weekday=local.day_of_week, day_of_year=local.day_of_year).dropna().join(table["load"])


def ours(data: Path, out: Path) -> pd.DataFrame:
    cost, columns = backtest(data, CASE, out), {f"q{100 * level:02.0f}": str(level) for level in NINE_LEVELS}
    forecasts = pd.read_parquet(out).set_index("valid_time")[list(columns)].rename(columns=columns)
    forecasts.attrs = {"name": f"gridmargin, `{models.DEFAULT}`", "seconds": cost.processor}
    return forecasts


def print_comparison(table: pd.DataFrame, forecasts: list[pd.DataFrame]) -> None:
    """The first forecast is ours. Each is completed from nine levels to 99 in the same way."""
    table = table.assign(load=without_metering_faults(table["load"])).dropna(subset="load")
    table = table[table["day"].between(day_number(FIRST), day_number(LAST))]
    days, observed = table["day"].to_numpy(), table["load"].to_numpy()
    hot = (table["temperature"] >= table["temperature"].quantile(0.9)).to_numpy()
    rows, reference = [], None
    for own in forecasts:
        nine = own.loc[table.index].to_numpy()
        scores = tail_scores(days, observed, nine, np.array(NINE_LEVELS))
        all_levels = tail_scores(
            days, observed, Distribution.from_quantiles(NINE_LEVELS, nine).quantile(PERCENTILES)
        )
        test = (
            f"{diebold_mariano(scores['daily'], reference, horizon=None).statistic:+.1f}" if reference else ""
        )
        reference = reference or scores["daily"]
        in_heat = tail_scores(days[hot], observed[hot], nine[hot], np.array(NINE_LEVELS))["above"]
        cells = [f"{scores['pinball']:.0f}", test, f"{all_levels['pinball']:.0f}", f"{scores['above']:.2%}"]
        cells += [f"{in_heat:.2%}", f"{scores['weeks']}", f"{scores['margin']:,.0f}"]
        rows.append([own.attrs["name"], *cells, f"{own.attrs['seconds']:.0f} s"])
    header = ["Forecaster", "Pinball, 9 levels", "DM", "99 levels", "Above q99", "In the hottest tenth"]
    print_table([*header, "Weeks above q99", "q99 − q50", "CPU"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--results", type=Path, required=True, help="empty it to measure afresh")
    parser.add_argument("--python", type=Path, required=True, help="of the peers' environment")
    arguments = parser.parse_args()
    arguments.results.mkdir(parents=True, exist_ok=True)
    table, shared = covariates(tokyo(arguments.data)), arguments.results / "covariates.parquet"
    table.to_parquet(shared)
    paths = {name: arguments.results / f"{name}.parquet" for name in ("gridmargin", *PEERS)}
    for name in PEERS:
        if not paths[name].exists():
            script = Path(__file__).with_name("peers_forecasts.py")
            command = [arguments.python, "-P", script, name, shared, paths[name], str(FIRST), str(LAST)]
            subprocess.run(command, check=True, env=os.environ | ENVIRONMENT)
    if not paths["gridmargin"].exists():
        ours(arguments.data, arguments.results / "backtest.parquet").to_parquet(paths["gridmargin"])
    print_comparison(table, [pd.read_parquet(path) for path in paths.values()])


if __name__ == "__main__":
    main()
