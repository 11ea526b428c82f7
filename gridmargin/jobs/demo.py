"""A simulated zone, taken through the whole day's work."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from forecasting import models
from forecasting.core.clock import day_number
from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD, PRICE, TEMPERATURE
from forecasting.pipeline.replay import days_between
from gridmargin.home import paths
from gridmargin.home.config import FILE_NAME, Zone, load_zones
from gridmargin.home.health import Health, read_health
from gridmargin.home.store.files import read_json, write_atomically, write_json
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.day import run
from gridmargin.jobs.forecast import forecast
from gridmargin.jobs.simulate import ingest_simulation
from gridmargin.jobs.verify import verify
from gridmargin.jobs.zone_day import DAY, Progress, open_day

HISTORY_DAYS = 400
ENSEMBLE_DAYS = 45
# The models absorb a single jump or added noise without an alarm. What they cannot follow is steady growth.
DRIFT_BEGINS = 84  # days before the demo's first day
DRIFT_DAYS, DRIFT_RATE = 21, 0.01  # the rate is a share of the load, per day

CONFIGURATION = """\
# A simulated zone, made by `gridmargin demo`. No figure in this home is real.
format_version = 1

[zones.demo]
simulated = true
timezone = "Europe/Paris"
country = "FR"
horizon_days = 7
model = "{model}"

[zones.demo.supply]
firm_mw = {firm_mw:.0f}
block_hours = 4
sale_price = 95
units = [{{ name = "gas turbine", megawatts = 300, outage_rate = 0.03, price = 85 }}]
"""


def demo(home: Path, now: pd.Timestamp, drift: bool, progress: Progress | None = None) -> Iterator[Health]:
    """Yields the health of each day worked: the latest, and with `drift` the weeks that lead up to it."""
    zone, began = _create(home, now, drift)
    today = zone.clock.issue_day(now)
    feed(home, zone, now)
    if drift:
        yield from _weeks_of_drift(home, zone, began, now, progress)
    yield run(open_day(home, zone, today, now, progress), now)


def feed(home: Path, zone: Zone, now: pd.Timestamp) -> None:
    """The demo zone's source: ingests what the simulator has produced by `now`."""
    state = read_json(paths.demo_path(home))
    began, today = dt.date.fromisoformat(state["began"]), zone.clock.local_day(now)
    world = _world(began, today)
    if state["drift"]:
        days_in = (world.steps.day - day_number(began) + DRIFT_BEGINS).clip(0, DRIFT_DAYS)
        world.truth[LOAD] *= 1 + DRIFT_RATE * days_in
    days = days_between(today - (DRIFT_BEGINS + 28 if state["drift"] else ENSEMBLE_DAYS) * DAY, today)
    days = [day for day in days if world.ensemble_time(day) <= now]
    ingest_simulation(home, zone, world, now, (LOAD, TEMPERATURE, PRICE), (TEMPERATURE, PRICE), days)


def _weeks_of_drift(
    home: Path, zone: Zone, began: dt.date, now: pd.Timestamp, progress: Progress | None
) -> Iterator[Health]:
    """One run a week, alerts included, as if it were that day. A week already worked is only read."""
    for day in days_between(began - DRIFT_BEGINS * DAY, began - DAY)[::7]:
        if health := read_health(home, zone, day):
            yield health
        else:
            zone_day = open_day(home, zone, day, now, progress)
            yield verify(zone_day, forecast(zone_day), zone_day.issue_time)


def _create(home: Path, now: pd.Timestamp, drift: bool) -> tuple[Zone, dt.date]:
    path, marker = home / FILE_NAME, paths.demo_path(home)
    if path.exists() and not marker.exists():
        raise InputError(f"{home} is a real home: give the demo a folder of its own with --home.")
    if not marker.exists():
        write_json(marker, {"format_version": 1, "began": Simulation.clock.issue_day(now), "drift": drift})
    state = read_json(marker)
    if drift and not state["drift"]:
        raise InputError(f"{home} holds a demo without drift: give this one another --home.")
    began = dt.date.fromisoformat(state["began"])
    if not path.exists():
        # Just short of the week's peak, so that there is something to buy.
        peak = _world(began, began).truth["expected_load"].iloc[-7 * 24 :].max()
        peak *= 1 + DRIFT_RATE * DRIFT_DAYS * state["drift"]
        model = "additive" if state["drift"] else models.DEFAULT  # the quicker, since there is more to do
        write_atomically(path, CONFIGURATION.format(model=model, firm_mw=round(peak, -2)).encode())
    return load_zones(home, "demo")[0], began


def _world(began: dt.date, today: dt.date) -> Simulation:
    return Simulation(began - HISTORY_DAYS * DAY, today + 7 * DAY)
