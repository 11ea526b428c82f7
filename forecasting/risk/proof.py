"""What following each morning's order came to, beside the other ways to buy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, week_number
from forecasting.core.distribution import Array
from forecasting.risk.supply import draw_supply
from validation.runs import run_starts

ORDER, FORESIGHT, COVER, FLAT = "order", "perfect foresight", "cover_week", "flat reserve"


@dataclass(frozen=True)
class Proof:
    ways: pd.DataFrame  # by way of buying: weeks_short, mwh, and cost, which is NaN without prices
    weeks: int
    reserve: float  # the flat one, as a share of the median; infinite if none is enough
    unpriced: float  # the share of steps without a price, which cost nothing
    outages: bool  # whether any were drawn


def prove(table: pd.DataFrame, price: Array, blocks: pd.DataFrame, clock: Clock) -> Proof:
    """For day-ahead rows with an outcome, in time order. A week runs from Monday to Sunday.

    The flat reserve is the least ρ for which buying up to median + ρ·|median| leaves no more weeks short than
    the order did: hindsight chooses it. Purchases are paid at the price, and a surplus earns nothing. What
    can fail is given one seeded history of outages.
    """
    steps, hours = clock.locate(pd.DatetimeIndex(table["valid_time"])), clock.step_minutes / 60
    whole = clock.locate(pd.date_range(steps.times[0], steps.times[-1], freq=clock.step))
    supply, rows = (
        draw_supply(blocks, whole, clock.step, 1, np.random.default_rng(0)),
        whole.times.get_indexer(steps.times),
    )
    held, median = supply.nameplate[rows], table["q50"].to_numpy()
    out = sum(
        (plant.megawatts * ~plant.running[supply.day, 0] for plant in supply.plants), np.zeros(len(whole))
    )
    lacking, weeks = table["observed"].to_numpy() - held + out[rows], run_starts(week_number(steps.day))

    def weeks_short(bought: Array) -> int:
        return int(np.maximum.reduceat(lacking > bought * (1 + 1e-9), weeks).sum())

    bought = {ORDER: table["order_mw"].to_numpy()}
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = np.where(
            lacking > 0, np.nan_to_num((lacking + held - median) / np.abs(median), posinf=np.inf), 0
        )
    reserve = max(
        np.append(np.sort(np.maximum.reduceat(needed, weeks))[::-1], 0)[weeks_short(bought[ORDER])], 0
    )
    if np.isfinite(reserve):
        bought[FLAT] = np.maximum(median + reserve * np.abs(median) - held, 0)
    bought |= {COVER: np.maximum(table["cover_week"].to_numpy() - held, 0), FORESIGHT: np.maximum(lacking, 0)}
    paid = price if np.isnan(price).all() else np.nan_to_num(price)
    ways = {name: (weeks_short(mw), hours * mw.sum(), hours * mw @ paid) for name, mw in bought.items()}
    frame = pd.DataFrame(ways.values(), list(ways), ["weeks_short", "mwh", "cost"])
    return Proof(frame, len(weeks), reserve, np.isnan(price).mean(), bool(supply.plants))
