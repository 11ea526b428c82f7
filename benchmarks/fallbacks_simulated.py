"""Whether the covers hold on a day when a feed or the model is down, on a simulated zone.

The zone runs normally. Each day, the forecast is also made as it would be in each outage, from the record of
normal days: the hardest case, since recalibration has then seen nothing like it.
"""

import argparse
import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.flawed_forecasts import breach_shares
from benchmarks.replays import issue_day, replay
from forecasting import models
from forecasting.calibration.covers import COVERS
from forecasting.core.clock import week_number
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import Timeline
from forecasting.core.variables import known_at, variable_of
from forecasting.core.view import Targets
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.replay import days_between
from gridmargin.inputs.simulator import Simulation

FIRST_DAY = dt.date(2001, 1, 1)
WARM_UP_DAYS = 364
OUTAGE = pd.Timedelta(days=3)
DAY = dt.timedelta(days=1)


def simulate(weeks: int, model: str = models.DEFAULT) -> dict[str, pd.DataFrame]:
    """Per case, each step's outcome, median and covers."""
    world = Simulation(FIRST_DAY, FIRST_DAY + (WARM_UP_DAYS + 7 * weeks) * DAY)
    days, normal = days_between(FIRST_DAY, world.last_day - 2 * DAY), _inputs(world)
    outages = {
        "Load three days late": _inputs(world, late="load"),
        "No weather ensemble": replace(normal, forecast=None),
        "No ensemble, temperatures three days late": replace(
            _inputs(world, late="temperature"), forecast=None
        ),
    }
    history, instances = ForecastHistory(), {name: models.create(model) for name in outages}
    forecasts: dict[str, list[Forecast]] = {"Nothing is down": [], **{name: [] for name in outages}}
    for forecast in replay(models.create(model), normal, days, Policy(), history):
        if (day := world.clock.local_day(forecast.targets.issue_time)) >= days[WARM_UP_DAYS - 1]:
            forecasts["Nothing is down"].append(forecast)
            for name, inputs in outages.items():
                forecasts[name].append(issue_day(instances[name], inputs, history, day, Policy()))
    fallback = list(replay(models.create(models.FALLBACK), normal, days, Policy()))
    forecasts["The model fails"] = fallback[-7 * weeks :]
    return {name: _table(world, issued) for name, issued in forecasts.items()}


def _inputs(world: Simulation, late: str = "") -> Inputs:
    def members(_: str, day: dt.date) -> Forecast:
        run = world.ensemble("temperature", day, 1).set_index("valid_time").filter(regex=r"^m\d")
        # The simulator's members are half as wide as their errors.
        values = 2 * run.to_numpy() - run.to_numpy().mean(axis=1, keepdims=True)
        targets = Targets.locate(world.clock, world.clock.issue_time(day), pd.DatetimeIndex(run.index))
        return Forecast(targets, *[Distribution.from_samples(values)] * 2, members=values)

    times, series = world.steps.times, {}
    for name in ("load", "temperature"):
        known = known_at(variable_of(name), times, world.clock) + OUTAGE * int(name == late)
        series[name] = pd.DataFrame({"time": times, "value": world.truth[name].array, "known_at": known})
    return Inputs(Timeline(world.clock, series, world.last_day), world.country, forecast=members)


def _table(world: Simulation, forecasts: list[Forecast]) -> pd.DataFrame:
    times = forecasts[0].targets.steps.times.append(
        [forecast.targets.steps.times for forecast in forecasts[1:]]
    )
    day = world.clock.locate(times).day
    return pd.DataFrame(
        {name: np.concatenate([forecast.notes[name] for forecast in forecasts]) for name in COVERS}
    ).assign(
        median=np.concatenate([forecast.published.median for forecast in forecasts]),
        observed=world.truth.loc[times, "load"].array,
        day=day,
        week=week_number(day),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--weeks", type=int, default=156)
    parser.add_argument("--model", default=models.DEFAULT)
    arguments = parser.parse_args()
    print("| Case | Steps | Days | Weeks | Margin of `cover_step` |\n| --- | --- | --- | --- | --- |")
    for name, table in simulate(arguments.weeks, arguments.model).items():
        shares = " | ".join(f"{share:.2%}" for share in breach_shares(table).values())
        print(f"| {name} | {shares} | {(table['cover_step'] - table['median']).mean():,.0f} MW |")


if __name__ == "__main__":
    main()
