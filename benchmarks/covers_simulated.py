"""Breach rates of the three covers on 2,000 simulated weeks, for forecasts that are wrong on purpose."""

import argparse
import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.flawed_forecasts import FIRST_DAY, World, breach_shares
from benchmarks.replays import replay, table_inputs
from forecasting.calibration.covers import COVERS
from forecasting.core.clock import week_number
from forecasting.core.distribution import Distribution
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.interface import Prediction
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.replay import days_between
from gridmargin.inputs.simulator import Simulation

WARM_UP_DAYS = 364  # FIRST_DAY is a Monday, so the scored weeks are whole
ZONES = 5

LOW_AND_NARROW = World(bias=1, width=0.5)
WORLDS = {
    "Low and narrow, normal errors": LOW_AND_NARROW,
    "Low and narrow, Student errors": replace(LOW_AND_NARROW, degrees=6, seed=1),
    "Three times too wide; drifting scale, cold snaps, gaps": World(
        width=3, volatility=0.25, cold=0.5, missing=0.05, seed=2
    ),
    "Low and narrow, 15 days ahead, slow errors": replace(
        LOW_AND_NARROW, leads=(15,), correlation=0.99, degrees=6, seed=3
    ),
}


@dataclass(frozen=True)
class Overconfident:
    """Knows the simulator's truth, then forecasts one error scale too low with half that scale."""

    world: Simulation

    def predict(self, view: View, record: Record) -> Prediction:
        first = self.world.steps.times.searchsorted(view.targets.steps.times[0])
        expected, scale = (
            self.world.truth[name].to_numpy()[first : first + len(view.targets)]
            for name in ("expected_load", "error_scale")
        )
        return Prediction(Distribution.normal(expected - scale, scale / 2))


def through_the_engine(weeks: int) -> pd.DataFrame:
    """Hourly load of several simulated zones, end to end, on the live run's path with its alarms."""
    days = WARM_UP_DAYS + 7 * -(-weeks // ZONES)
    last_day, tables = FIRST_DAY + dt.timedelta(days=days - 1), []
    for seed in range(ZONES):
        world = Simulation(FIRST_DAY, last_day, seed=seed)
        inputs = table_inputs(world.truth, world.clock, world.country, weather=["temperature"])
        forecasts = replay(Overconfident(world), inputs, days_between(FIRST_DAY, last_day)[:-1], Policy())
        secured = np.concatenate(
            [np.column_stack([forecast.notes[name] for name in COVERS]) for forecast in forecasts]
        )
        truth, day = world.truth.iloc[-len(secured) :], world.steps.day[-len(secured) :]
        table = pd.DataFrame(secured, columns=COVERS).assign(
            observed=truth["load"].to_numpy(),
            temperature=truth["temperature"].to_numpy(),
            day=day + seed * days,
            week=week_number(day + seed * days),
        )
        tables.append(table[day >= world.steps.day[0] + WARM_UP_DAYS])
    return pd.concat(tables, ignore_index=True)


def synthetic(world: World, weeks: int) -> pd.DataFrame:
    table = world.replay(WARM_UP_DAYS + 7 * weeks)
    return table[table["day"].between(WARM_UP_DAYS, WARM_UP_DAYS + 7 * weeks - 1)]


def coldest_tenth(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["temperature"] <= table["temperature"].quantile(0.1)]


def _print_row(name: str, table: pd.DataFrame) -> None:
    shares = [*breach_shares(table).values(), breach_shares(coldest_tenth(table))["cover_step"]]
    print(f"| {name} | " + " | ".join(f"{share:.2%}" for share in shares) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--weeks", type=int, default=2000)
    weeks = parser.parse_args().weeks
    print("| Forecast | Steps | Days | Weeks | Coldest tenth of steps |\n| --- | --- | --- | --- | --- |")
    _print_row("Low and narrow, simulated zones, whole engine", through_the_engine(weeks))
    for name, world in WORLDS.items():
        _print_row(name, synthetic(world, weeks))


if __name__ == "__main__":
    main()
