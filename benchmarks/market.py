"""The price models on German and French prices, forward prices, and the power curve on two wind farms.

    python -m benchmarks.market --data DIR [--part prices|forward|wind] [--first YEAR --last YEAR]

Each row of prices is a `gridmargin backtest --variable price`. Settings were chosen on German prices to June
2019, French prices of 2016–2017 and 2022–2023, and the wind of 2012.
"""

import argparse
import datetime as dt
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gridmargin
from forecasting.core.clock import Clock, Steps
from forecasting.core.distribution import PERCENTILES, Array
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Timeline
from forecasting.core.variables import known_at, variable_of
from forecasting.core.view import Targets
from forecasting.ensembles.methods import calibrate_ensemble
from forecasting.market.forward import forward
from forecasting.market.generation import NOTE, output_members
from forecasting.market.prices import Market
from forecasting.pipeline.replay import days_between
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.scores import pinball

DAY = dt.timedelta(days=1)
WARM_UP = 75 * DAY  # as for a new zone
PARIS, UTC = Clock("Europe/Paris"), Clock("UTC")
PRICE_YEARS = (2018, 2019)
MARKETS = {
    "DE": ("germany-prices", "Europe/Berlin", "DE", "2019-06-27", "2020-12-31"),
    "FR": ("france-2015-2019", "Europe/Paris", "FR", "2018-01-01", "2019-12-31"),
}
PRICE_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "Germany, day-ahead forecasts": ("DE", {"known": ["load_forecast", "renewables_forecast"]}),
    "France, prices alone": ("FR", {}),
    "France, own load forecast": ("FR", {"driver": "load", "weather": "temperature", "model": "additive"}),
    "France, observed load, wind and solar": ("FR", {"known": ["load", "wind", "solar"]}),
}

Model = Callable[[Market, Steps, Record], Array]
Rows = dict[str, dict[str, float]]


def timeline_of(table: pd.DataFrame, clock: Clock) -> Timeline:
    versions = {}
    for name in table:
        times = (values := table[name].dropna()).index
        known = known_at(variable_of(name), times, clock)
        versions[name] = pd.DataFrame({"time": times, "value": values.array, "known_at": known})
    return Timeline(clock, versions, clock.local_day(table.index.max()))


def day_ahead(
    model: Model,
    timeline: Timeline,
    variable: str,
    days: Sequence[dt.date],
    country: str | None = None,
    weather: pd.Series | None = None,
) -> list[tuple[Array, Forecast]]:
    """The members and the calibrated forecast of each issue day."""
    clock, history, forecasts = timeline.clock, ForecastHistory(), []
    for day in days:
        now, steps = clock.issue_time(day), clock.steps(day + DAY, day + DAY)
        record = history.record(now, timeline.outcomes(variable, now))
        members = model(Market(timeline, day, country), steps, record)
        targets, capacity = Targets.locate(clock, now, steps.times), 1 if variable == "wind" else None
        forecast = calibrate_ensemble(members, targets, record, variable=variable, capacity=capacity)
        if weather is not None:
            forecast.notes[NOTE] = weather[steps.times].to_numpy()
        history.append(forecast)
        forecasts.append((members, forecast))
    return forecasts


def scores(observed: Array, quantiles: Array) -> dict[str, float]:
    known = ~np.isnan(observed)
    observed, quantiles = observed[known], quantiles[known]
    return {
        "crps": 2 * pinball(observed, quantiles, PERCENTILES).mean(),
        "mae": np.abs(observed - quantiles[:, 49]).mean(),
        "below": (observed < quantiles[:, 0]).mean(),
        "above": (observed > quantiles[:, -1]).mean(),
    }


def raw_and_recalibrated(name: str, forecasts: list[tuple[Array, Forecast]], outcomes: pd.Series) -> Rows:
    observed = np.concatenate([outcomes.reindex(forecast.targets.steps.times) for _, forecast in forecasts])
    raw = np.quantile(np.vstack([members for members, _ in forecasts]), PERCENTILES, axis=1).T
    calibrated = np.vstack([forecast.published.quantile(PERCENTILES) for _, forecast in forecasts])
    return {f"{name}, raw": scores(observed, raw), f"{name}, recalibrated": scores(observed, calibrated)}


def read_france(folder: Path, year: int) -> pd.DataFrame:
    name = "france-2015-2019" if year < 2020 else "france-2021-2025"
    return pd.read_parquet(folder / f"{name}.parquet").set_index("time")


def price_scores(folder: Path, name: str) -> dict[str, float]:
    market, options = PRICE_RUNS[name]
    file, timezone, country, start, end = MARKETS[market]
    period = {"timezone": timezone, "country": country, "start": start, "end": end}
    table = gridmargin.backtest(folder / f"{file}.parquet", variable="price", **period, **options)
    return scores(table["observed"].to_numpy(), table[QUANTILE_COLUMNS].to_numpy())


def wind_scores(folder: Path, year: int = 2013) -> Rows:
    """Each farm's one forecast of the wind at 100 m serves as an ensemble of one member."""
    farms = pd.read_parquet(folder / "gefcom2014-wind.parquet")
    farms.index = pd.DatetimeIndex(farms["time"] - pd.Timedelta(hours=1), tz="UTC")
    rows: Rows = {}
    for farm, table in farms.groupby("zone"):
        power, speed = table["power"].astype(float), np.hypot(table["u100"], table["v100"]).astype(float)
        timeline = timeline_of(power.to_frame("wind"), UTC)
        start = max(dt.date(year, 1, 1) - DAY - WARM_UP, power.index[0].date() + DAY)
        days = days_between(start, min(dt.date(year, 12, 31), power.index[-1].date()) - DAY)

        def model(market: Market, steps: Steps, record: Record, speed: pd.Series = speed) -> Array:
            return output_members("wind", speed[steps.times].to_numpy()[:, None], steps, market, record)

        forecasts = day_ahead(model, timeline, "wind", days, weather=speed)[WARM_UP.days :]
        observed = np.concatenate([power[forecast.targets.steps.times] for _, forecast in forecasts])
        past = (power[power.index < forecast.targets.issue_time].dropna() for _, forecast in forecasts)
        climate = np.repeat([np.quantile(values, PERCENTILES) for values in past], UTC.slots, axis=0)
        rows[f"Farm {farm}: climatology"] = scores(observed, climate)
        rows |= raw_and_recalibrated(f"Farm {farm}: `power-curve`", forecasts, power)
    return rows


def forward_table(folder: Path, first: int = PRICE_YEARS[0], last: int = PRICE_YEARS[1]) -> str:
    """Each month's mean price, as expected on the last day of the month before."""
    prices = read_france(folder, first)["price"]
    timeline, errors = timeline_of(prices.to_frame(), PARIS), []
    for month in pd.period_range(f"{first}-01", f"{last}-12", freq="M"):
        start, end = month.start_time.date(), month.end_time.date()
        market = Market(timeline, start - DAY, "FR")
        guesses = [np.nanmean(market.history("price", 28)), forward(market, start, end).base]
        errors.append(np.abs(np.subtract(guesses, prices.reindex(PARIS.steps(start, end).times).mean())))
    recent, ours = np.mean(errors, axis=0)
    return (
        f"| Next month's base price, {len(errors)} months | MAE, €/MWh |\n| --- | --- |\n"
        f"| The last four weeks' mean | {recent:.2f} |\n| `forward` | {ours:.2f} |"
    )


def markdown(title: str, rows: Rows, digits: int) -> str:
    lines = [f"| {title} | CRPS | MAE | Below q01 | Above q99 |", "| --- " * 5 + "|"]
    for name, row in rows.items():
        errors = f"{row['crps']:.{digits}f} | {row['mae']:.{digits}f}"
        lines.append(f"| {name} | {errors} | {row['below']:.1%} | {row['above']:.1%} |")
    return "\n".join(lines)


def price_table(folder: Path) -> str:
    return markdown("Prices, €/MWh", {name: price_scores(folder, name) for name in PRICE_RUNS}, 2)


def wind_table(folder: Path) -> str:
    return markdown("Wind, January–November 2013, share of capacity", wind_scores(folder), 3)


def tables(folder: Path) -> str:
    """The leaderboard's day-ahead tables, as Markdown."""
    return f"{price_table(folder)}\n\n{wind_table(folder)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--part", choices=("prices", "forward", "wind"))
    parser.add_argument("--first", type=int, default=PRICE_YEARS[0], help="year of the forward prices")
    parser.add_argument("--last", type=int, default=PRICE_YEARS[1])
    arguments = parser.parse_args()
    years = {"first": arguments.first, "last": arguments.last}
    parts = {"prices": price_table, "forward": partial(forward_table, **years)}
    for name, table in (parts | {"wind": wind_table}).items():
        if arguments.part in (None, name):
            start = time.process_time()
            print(f"{table(arguments.data)}\n\n{time.process_time() - start:.0f} CPU-seconds\n", flush=True)


if __name__ == "__main__":
    main()
