"""What a supply schedule offers in each step, and in each scenario of outages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths
from forecasting.risk.settings import SupplySettings

REPAIR_DAYS = 2  # the mean length of an outage


@dataclass(frozen=True, eq=False)
class Plant:
    megawatts: Array  # per step
    price: Array  # per step and MWh
    running: NDArray[np.bool_]  # (days, scenarios)


@dataclass(frozen=True, eq=False)
class Supply:
    firm: Array  # MW per step that cannot fail
    firm_cost: Array  # of that power, per hour
    plants: list[Plant]
    day: NDArray[np.int64]  # each step's row in `Plant.running`
    scheduled: NDArray[np.bool_]  # whether any block covers the step

    @property
    def nameplate(self) -> Array:
        return sum((plant.megawatts for plant in self.plants), self.firm)

    def output(self, plant: Plant) -> Paths:
        return plant.megawatts.astype(np.float32)[:, None] * plant.running[self.day]

    def available(self) -> Paths:
        """(steps, scenarios), or (steps, 1) if nothing can fail."""
        return sum((self.output(plant) for plant in self.plants), self.firm.astype(np.float32)[:, None])


def all_blocks(settings: SupplySettings, *schedules: pd.DataFrame | None) -> pd.DataFrame | None:
    """The configured supply and any dated blocks as one table; None if there is neither."""
    rows = [unit.model_dump() for unit in settings.units]
    if settings.firm_mw is not None:
        rows.append({"name": "firm", "megawatts": settings.firm_mw, "outage_rate": 0.0, "price": None})
    always = pd.Series(pd.NaT, range(len(rows)), "datetime64[us, UTC]")
    parts = [pd.DataFrame(rows).astype({"price": float}).assign(start=always, end=always)] if rows else []
    parts += [schedule for schedule in schedules if schedule is not None]
    return pd.concat(parts, ignore_index=True) if parts else None


def block_shares(
    blocks: pd.DataFrame, times: pd.DatetimeIndex, step: pd.Timedelta
) -> tuple[pd.DataFrame, Array]:
    """The blocks that meet these successive steps, and the share of each step (row) that each covers."""
    first, last = times[0], times[-1] + step
    blocks = blocks.assign(start=blocks["start"].fillna(first), end=blocks["end"].fillna(last))
    blocks = blocks[(blocks["end"] > first) & (blocks["start"] < last)].reset_index(drop=True)
    start, end = (((blocks[edge] - first) / step).to_numpy(dtype=float) for edge in ("start", "end"))
    position = np.arange(len(times))[:, None]
    return blocks, np.clip(np.minimum(end, position + 1) - np.maximum(start, position), 0, 1)


def draw_supply(
    blocks: pd.DataFrame, steps: Steps, step: pd.Timedelta, count: int, rng: np.random.Generator
) -> Supply:
    """Blocks of one name and outage rate are one plant. A block counts for the share of a step it covers."""
    blocks, share = block_shares(blocks, steps.times, step)
    power = share * blocks["megawatts"].to_numpy()
    cost = power * blocks["price"].fillna(0).to_numpy()
    day, fallible = steps.day - steps.day[0], (blocks["outage_rate"] > 0).to_numpy()
    plants = []
    for (_, rate), rows in blocks[fallible].groupby(["name", "outage_rate"], dropna=False):
        megawatts = power[:, rows.index].sum(axis=1)
        price = cost[:, rows.index].sum(axis=1) / np.where(megawatts != 0, megawatts, 1)
        plants.append(Plant(megawatts, price, _running(rate, day[-1] + 1, count, rng)))
    return Supply(
        power[:, ~fallible].sum(axis=1), cost[:, ~fallible].sum(axis=1), plants, day, share.sum(axis=1) > 0
    )


def _running(outage_rate: float, days: int, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """A two-state Markov chain by day that is out for `outage_rate` of the time."""
    running = rng.random((days, count)) >= outage_rate
    kept = rng.random((days, count)) >= 1 / (REPAIR_DAYS * max(1 - outage_rate, 1e-9))
    for day in range(1, days):
        running[day] = np.where(kept[day], running[day - 1], running[day])
    return running
