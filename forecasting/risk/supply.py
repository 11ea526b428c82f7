"""What a supply schedule offers in each step, and in each scenario of outages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths
from forecasting.risk.settings import RESERVE, SupplySettings

FIRM, UNIT = "firm", "unit"
REPAIR_DAYS = 2  # the mean length of an outage


@dataclass(frozen=True, eq=False)
class Plant:
    """Power that can be called: a unit, a block of the schedule that can fail, or a reserve contract."""

    megawatts: Array  # per step
    price: Array  # per step and MWh
    running: NDArray[np.bool_]  # (days, scenarios), or (days, 1) if it cannot fail
    is_contract: bool = False  # reserve that is only called for a miss, and is never scheduled


@dataclass(frozen=True, eq=False)
class Supply:
    firm: Array  # MW per step that are delivered whatever the load
    firm_cost: Array  # of that power, per hour
    plants: list[Plant]
    day: NDArray[np.int64]  # each step's row in `Plant.running`
    scheduled: NDArray[np.bool_]  # whether any block covers the step

    @property
    def nameplate(self) -> Array:
        return sum((plant.megawatts for plant in self.plants), self.firm)

    def scheduled_output(self, market: Array | None) -> Array:
        """The MW of the plants that are cheaper than the market. Without its price, those that are free."""
        limit = 0 if market is None else market
        cheap = (
            x.megawatts * ((x.price <= limit) | (x.price == 0) | (x.megawatts < 0))
            for x in self.plants
            if not x.is_contract
        )
        return sum(cheap, np.zeros(len(self.firm)))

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
    return _with_roles(pd.concat(parts, ignore_index=True), settings) if parts else None


def _with_roles(blocks: pd.DataFrame, settings: SupplySettings) -> pd.DataFrame:
    """With each block's `role`: FIRM is always delivered, a UNIT runs when it pays, RESERVE when called.

    A block under a unit's name, such as its planned outage, is a part of that unit and has its terms.
    """
    units = pd.DataFrame(
        [unit.model_dump() for unit in settings.units], columns=["name", "outage_rate", "price"]
    )
    terms = (
        units.drop_duplicates("name", keep=False)
        .set_index("name")
        .reindex(blocks["name"])
        .set_axis(blocks.index)
    )
    outage = blocks["name"].isin(units["name"]) & (blocks["megawatts"] < 0) & terms["outage_rate"].notna()
    blocks = blocks.assign(**{name: blocks[name].mask(outage, terms[name].astype(float)) for name in terms})
    is_unit = (blocks["outage_rate"] > 0) | blocks["name"].isin(units["name"])
    role = pd.Series(np.where(is_unit, UNIT, FIRM), blocks.index)
    return blocks.assign(role=blocks["role"].fillna(role) if "role" in blocks else role)


def power_by_step(
    blocks: pd.DataFrame, times: pd.DatetimeIndex, step: pd.Timedelta, column: str = "megawatts"
) -> Array:
    """The blocks' sum in each of these successive steps, each for the share of the step that it covers."""
    changes = np.zeros(len(times) + 2)
    for edge, open_end, sign in (("start", 0, 1), ("end", len(times), -1)):
        place = ((blocks[edge] - times[0]) / step).fillna(open_end).to_numpy(float).clip(0, len(times))
        whole, values = place.astype(int), sign * blocks[column].to_numpy(float)
        np.add.at(changes, whole, values * (1 - place + whole))
        np.add.at(changes, whole + 1, values * (place - whole))
    return changes.cumsum()[: len(times)].round(7) + 0  # rounded, so that what has ended is exactly zero


def _shares(blocks: pd.DataFrame, times: pd.DatetimeIndex, step: pd.Timedelta) -> tuple[pd.DataFrame, Array]:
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
    blocks, share = _shares(blocks, steps.times, step)
    power = share * blocks["megawatts"].to_numpy()
    cost = power * blocks["price"].fillna(0).to_numpy()
    role = blocks["role"] if "role" in blocks else pd.Series(FIRM, blocks.index)
    day, on_call = steps.day - steps.day[0], ((blocks["outage_rate"] > 0) | (role != FIRM)).to_numpy()
    plants = []
    for (_, rate), rows in blocks[on_call].groupby(["name", "outage_rate"], dropna=False):
        megawatts = power[:, rows.index].sum(axis=1)
        price = cost[:, rows.index].sum(axis=1) / np.where(megawatts != 0, megawatts, 1)
        running = _running(rate, day[-1] + 1, count, rng) if rate else np.ones((day[-1] + 1, 1), bool)
        plants.append(Plant(megawatts, price, running, bool((role[rows.index] == RESERVE).all())))
    return Supply(
        power[:, ~on_call].sum(axis=1), cost[:, ~on_call].sum(axis=1), plants, day, share.sum(axis=1) > 0
    )


def _running(outage_rate: float, days: int, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """A two-state Markov chain by day that is out for `outage_rate` of the time."""
    running = rng.random((days, count)) >= outage_rate
    kept = rng.random((days, count)) >= 1 / (REPAIR_DAYS * max(1 - outage_rate, 1e-9))
    for day in range(1, days):
        running[day] = np.where(kept[day], running[day - 1], running[day])
    return running
