"""Simulated inputs that many tests share."""

import datetime as dt

from benchmarks.replays import table_inputs
from forecasting.core.clock import Clock
from gridmargin.inputs.simulator import Simulation

FIRST_DAY = dt.date(2021, 1, 1)


def simulation(days=400, *, step_minutes=60, timezone="Europe/Paris", country="FR", seed=0):
    last_day = FIRST_DAY + dt.timedelta(days=days - 1)
    return Simulation(FIRST_DAY, last_day, Clock(timezone, step_minutes), country, seed)


def inputs_of(world, *, horizon_days=1, weather=("temperature",), table=None):
    table = world.truth if table is None else table
    return table_inputs(table, world.clock, world.country, weather=weather, horizon_days=horizon_days)
