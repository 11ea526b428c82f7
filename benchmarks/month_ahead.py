"""GEFCom2014's load track: each hour of the next month, with no temperature from that month.

    python -m benchmarks.month_ahead --data DIR [--year 2010]

The forecast is the daily run's when it has no ensemble: the additive model, driven by shifted past years,
with its own error mixed in. The competition scored 2011 (tasks 4-15); earlier years are for trials.
"""

import argparse
import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.replays import table_inputs
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES
from forecasting.core.record import ForecastHistory
from forecasting.models.additive import Additive
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.inputs import Inputs
from validation.scores import pinball

# The file's local stamps have no clock changes, so they can pass for UTC. Tasks opened as a month ended.
CLOCK = Clock("UTC", 60, dt.time(23, 59))


def read_load(folder: Path) -> pd.DataFrame:
    table = pd.read_parquet(folder / "gefcom2014-load.parquet")
    table.index = pd.DatetimeIndex(table.pop("hour_ending") - pd.Timedelta(hours=1), name="time", tz="UTC")
    stations = table.columns.drop("load")
    table[stations] = (table[stations] - 32) / 1.8
    return table


def choose_stations(history: pd.DataFrame) -> list[str]:
    """Add stations to the average, best first, while a cubic in it explains each hour's load better."""
    history = history.dropna().tail(3 * 8760)
    hours = history.index.hour

    def error(stations: list[str]) -> float:
        temperature, load = history[stations].mean(axis=1).to_numpy(), history["load"].to_numpy()
        fits = (
            np.polyfit(temperature[hours == hour], load[hours == hour], 3, full=True) for hour in range(24)
        )
        return sum(fit[1][0] for fit in fits)

    chosen, least = [], np.inf
    while left := [name for name in history.columns.drop("load") if name not in chosen]:
        score, best = min((error([*chosen, name]), name) for name in left)
        if score >= least:
            break
        chosen, least = [*chosen, best], score
    return chosen


def month_score(inputs: Inputs, load: pd.Series, month: pd.Timestamp) -> float:
    """Mean pinball loss over the 99 percentiles."""
    view = replace(inputs, horizon_days=month.days_in_month).view(month.date() - dt.timedelta(days=1))
    no_record = ForecastHistory().record(view.issue_time, inputs.timeline.outcomes("load", view.issue_time))
    forecast = forecast_load(Additive(), view, no_record, Policy())
    observed = load[forecast.targets.steps.times].to_numpy()
    return float(pinball(observed, forecast.published.quantile(PERCENTILES), PERCENTILES).mean())


def year_scores(table: pd.DataFrame, year: int) -> tuple[list[str], pd.Series]:
    """The stations chosen on earlier years, and each month's score."""
    stations = choose_stations(table[table.index.year < year])
    zone = pd.DataFrame({"load": table["load"], "temperature": table[stations].mean(axis=1)})
    inputs = replace(table_inputs(zone, CLOCK, "US", weather=("temperature",)), foresight=None)
    months = pd.date_range(f"{year}-01-01", periods=12, freq="MS")
    return stations, pd.Series([month_score(inputs, zone["load"], month) for month in months], months)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--year", type=int, default=2011, choices=range(2007, 2012))
    arguments = parser.parse_args()
    stations, scores = year_scores(read_load(arguments.data), arguments.year)
    published = pd.read_csv(
        arguments.data / "gefcom2014-load-scores.csv", parse_dates=["month"], index_col="month"
    )
    rows = published[["benchmark_published", "rank1"]].reindex(scores.index).assign(ours=scores)
    print(f"Stations: {', '.join(stations)}\n")
    print("| Month | Competition's benchmark | Task's best entry | gridmargin |\n| --- | --- | --- | --- |")
    for name, row in [
        *zip(rows.index.strftime("%Y-%m"), rows.to_numpy(), strict=True),
        ("Mean", rows.mean(skipna=False)),
    ]:
        print(f"| {name} | " + " | ".join("" if np.isnan(value) else f"{value:.2f}" for value in row) + " |")


if __name__ == "__main__":
    main()
