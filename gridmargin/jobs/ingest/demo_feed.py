"""The source of the demo zone, which is the simulator."""

import datetime as dt
from pathlib import Path

import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD, PRICE, TEMPERATURE
from forecasting.pipeline.replay import days_between
from gridmargin.home.config import Zone
from gridmargin.home.founding import read_demo
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.ingest.simulate import ingest_simulation

DAY = dt.timedelta(days=1)
HISTORY_DAYS = 400
ENSEMBLE_DAYS = 45
# The models absorb a single jump or added noise without an alarm. What they cannot follow is steady growth.
DRIFT_BEGINS = 84  # days before the demo's first day
DRIFT_DAYS, DRIFT_RATE = 21, 0.01  # the rate is a share of the load, per day


def is_demo(home: Path, zone: Zone) -> bool:
    return zone.simulated and not zone.sources and read_demo(home) is not None


def feed_demo(home: Path, zone: Zone, now: pd.Timestamp) -> None:
    """The demo zone's source: ingests what the simulator has produced by `now`."""
    if (demo := read_demo(home)) is None:
        raise InputError(f"{home} holds no demo.")
    began, today = demo.began, zone.clock.local_day(now)
    world = demo_world(began, today)
    if demo.drift:
        days_in = (world.steps.day - day_number(began) + DRIFT_BEGINS).clip(0, DRIFT_DAYS)
        world.truth[LOAD] *= 1 + DRIFT_RATE * days_in
    days = days_between(today - (DRIFT_BEGINS + 28 if demo.drift else ENSEMBLE_DAYS) * DAY, today)
    days = [day for day in days if world.ensemble_time(day) <= now]
    ingest_simulation(home, zone, world, now, (LOAD, TEMPERATURE, PRICE), (TEMPERATURE, PRICE), days)


def demo_world(began: dt.date, today: dt.date) -> Simulation:
    return Simulation(began - HISTORY_DAYS * DAY, today + 7 * DAY)
