"""Homes filled from the simulator, for tests of the jobs."""

import datetime as dt
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from forecasting.pipeline.replay import days_between
from gridmargin.home.config import Zone, load_zone
from gridmargin.home.store.zone import Store
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.ingest.simulate import ingest_simulation
from tests.simulated import FIRST_DAY

DAY = dt.timedelta(days=1)
QUICK = {"timezone": "Europe/Paris", "country": "FR", "model": "additive", "horizon_days": 2}


def configure(home, name="test", extra="", **settings):
    """Write a one-zone configuration. `extra` is TOML that follows the zone's keys."""
    home.mkdir(parents=True, exist_ok=True)
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in (QUICK | settings).items())
    (home / "gridmargin.toml").write_text(f"[zones.{json.dumps(name)}]\n{keys}{extra}")
    return load_zone(home, name)


@dataclass
class Site:
    home: Path
    zone: Zone
    world: Simulation
    day: dt.date  # the issue day up to which data was first ingested

    @property
    def store(self):
        return Store(self.home, self.zone)

    def now(self, day=None):
        return self.zone.clock.issue_time(day or self.day) + pd.Timedelta(minutes=1)

    def zone_day(self, day=None):
        return open_day(self.home, self.zone, day or self.day, self.now(day))

    def feed(self, day, series=("load", "temperature"), ensembles=(), ensemble_days=1):
        """Ingest what is known at a day's issue time."""
        days = days_between(day - (ensemble_days - 1) * DAY, day)
        at = self.zone.clock.issue_time(day)
        return ingest_simulation(self.home, self.zone, self.world, at, series, ensembles, days)


def site(
    home, days=70, series=("load", "temperature"), ensembles=(), ensemble_days=10, spare_days=40, **config
):
    """A zone with `days` of history up to `site.day`, and `spare_days` more to feed."""
    zone, day = configure(home, **config), FIRST_DAY + days * DAY
    made = Site(home, zone, Simulation(FIRST_DAY, day + spare_days * DAY, zone.clock, zone.country), day)
    made.feed(day, series, ensembles, ensemble_days)
    return made


def snapshot(folder):
    """Every file's content, to show that something changed nothing."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
