"""A simulated zone, taken through the whole day's work."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from forecasting import models
from forecasting.core.errors import InputError
from forecasting.pipeline.replay import days_between
from gridmargin.home import paths
from gridmargin.home.config import Zone, load_zones
from gridmargin.home.founding import Demo, read_demo, write_configuration, write_demo
from gridmargin.home.health import Health, read_health
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.day import run
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import DAY, Progress, open_day
from gridmargin.jobs.ingest.demo_feed import DRIFT_BEGINS, demo_world, feed_demo
from gridmargin.jobs.verify.health import verify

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

[zones.demo.order]
strategy = "balance"
reserve_fee = 5
"""


def demo(home: Path, now: pd.Timestamp, drift: bool, progress: Progress | None = None) -> Iterator[Health]:
    """Yields the health of each day worked: the latest, and with `drift` the weeks that lead up to it."""
    zone, began = _create(home, now, drift)
    today = zone.clock.issue_day(now)
    feed_demo(home, zone, now)
    if drift:
        yield from _weeks_of_drift(home, zone, began, now, progress)
    yield run(open_day(home, zone, today, now, progress), now)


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
    if (demo := read_demo(home)) is None:
        if paths.has_configuration(home):
            raise InputError(f"{home} is a real home: give the demo a folder of its own with --home.")
        write_demo(home, demo := Demo(began=Simulation.clock.issue_day(now), drift=drift))
    if drift and not demo.drift:
        raise InputError(f"{home} holds a demo without drift: give this one another --home.")
    began = demo.began
    if not paths.has_configuration(home):
        # Below the week's lowest load, so that there is energy to buy in every hour.
        firm = 0.8 * demo_world(began, began).truth["expected_load"].iloc[-7 * 24 :].min()
        model = "additive" if demo.drift else models.DEFAULT  # the quicker, since there is more to do
        write_configuration(home, CONFIGURATION.format(model=model, firm_mw=round(firm, -2)))
    return load_zones(home, "demo")[0], began
