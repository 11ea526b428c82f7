"""Fills a home with a simulated zone's data, through the ordinary ingest."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from forecasting.core.variables import LOAD, TEMPERATURE, known_at, variable_of
from gridmargin.home.config import Zone
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.ingest.intake import Batch, Receipt


def ingest_simulation(
    home: Path,
    zone: Zone,
    world: Simulation,
    now: pd.Timestamp,
    series: Sequence[str] = (LOAD, TEMPERATURE),
    ensembles: Sequence[str] = (),
    ensemble_days: Sequence[dt.date] = (),
    members: int = 21,
) -> list[Receipt]:
    """Ingest what a real zone would know by `now`."""
    batches = []
    for name in series:
        values = world.truth[name][known_at(variable_of(name), world.steps.times, world.clock) <= now]
        rows = values.rename("value").reset_index().assign(minutes=world.clock.step_minutes)
        batches.append(Batch("series", name, rows.assign(row=rows.index + 1), "the simulator"))
    for name in ensembles:
        runs = pd.concat(world.ensemble(name, day, zone.horizon_days, members) for day in ensemble_days)
        batches.append(Batch("ensemble", name, runs, "the simulator"))
    return ingest(home, zone, batches, now)
