"""The products of one delivery day, as offers to the optimiser."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from forecasting.core.clock import Clock, Steps, weekday
from forecasting.core.distribution import Array
from forecasting.risk.purchase import Offers
from forecasting.risk.settings import PRODUCTS, OrderSettings, Product
from validation.runs import run_starts

BLOCK_HOURS = 4  # as in Britain's EFA blocks and Germany's reserve auctions
# Chosen by judgement. Both are shares of the day's mean absolute price, and only affect which trades are
# chosen.
LEAST_PRICE = 0.1  # a floor on purchase prices: at zero or less, the optimiser would buy without limit
# A small extra cost per trade, lower per step for longer products. Of two equally cheap mixes, the one with
# fewer trades then wins.
FRICTION = 1e-3


class Contract(NamedTuple):
    product: Product
    first: int  # step
    end: int
    sign: int = 1  # −1 for a sale


def contracts(steps: Steps, clock: Clock, settings: OrderSettings, block_hours: int | None) -> list[Contract]:
    """The contracts that can be bought. They follow the local clock, so base may have 23 or 25 hours."""
    hour = steps.slot * clock.step_minutes // 60

    def spans(product: Product) -> Iterator[tuple[int, int]]:
        if product == "peak":
            rows = np.flatnonzero((hour >= settings.peak_hours[0]) & (hour < settings.peak_hours[1]))
            if len(rows) and weekday(steps.day)[0] < 5:
                yield rows[0], rows[-1] + 1
            return
        keys = {
            "base": steps.day,
            "block": hour // (block_hours or BLOCK_HOURS),
            "step": np.arange(len(steps)),
        }
        starts = run_starts(keys[product])
        yield from zip(starts, [*starts[1:], len(steps)], strict=True)

    wanted = settings.products or (("base", "block") if block_hours else ("base", "peak", "step"))
    return [Contract(name, *span) for name in PRODUCTS if name in wanted for span in spans(name)]


def offers(
    listed: list[Contract],
    settings: OrderSettings,
    price: Array | None,
    peak: float,
    used: Array,
    room: Array,
) -> Offers:
    """`used` is how many MW of each contract have been traded today. Without a price, every MWh costs 1."""
    delivers = np.zeros((len(room), len(listed)))
    for column, contract in enumerate(listed):
        delivers[contract.first : contract.end, column] = contract.sign
    fees = _each(listed, settings.premium, 0) if price is not None else 0
    price = np.ones(len(room)) if price is None else price
    length, typical = np.abs(delivers).sum(axis=0), np.abs(price).mean() or 1
    cost = np.maximum(price, LEAST_PRICE * typical) @ np.maximum(delivers, 0) + price @ np.minimum(
        delivers, 0
    )
    cost += length * fees + FRICTION * typical * np.sqrt(length)
    lot = _each(listed, settings.lot_mw, 10 ** np.floor(np.log10((peak or 1) / 1000)))
    most = np.maximum(_each(listed, settings.max_mw, np.inf) - used, 0)
    most = lot * np.floor(most / lot + 1e-9)
    return Offers(sparse.csc_array(delivers), cost, most, lot, room, premium_share=fees / typical)


def premium(settings: OrderSettings, contract: Contract) -> float:
    return contract.sign * _each([contract], settings.premium, 0)[0]


def traded_today(
    listed: list[Contract], steps: Steps, step: pd.Timedelta, trades: pd.DataFrame | None
) -> tuple[Array, Array]:
    """The MW traded in each contract's product and side, and the net MW that trades add to each step."""
    if trades is None or trades.empty:
        return np.zeros(len(listed)), np.zeros(len(steps))
    times, megawatts = steps.times.to_numpy()[:, None], trades["megawatts"].to_numpy()
    traded = megawatts * ((trades["start"].to_numpy() < times + step) & (trades["end"].to_numpy() > times))
    product = trades["product"].to_numpy()
    used = [np.maximum(one.sign * traded[one.first, product == one.product], 0).sum() for one in listed]
    return np.array(used), traded.sum(axis=1)


def _each(listed: list[Contract], setting: float | Mapping[Product, float], default: float) -> Array:
    table = setting if isinstance(setting, Mapping) else dict.fromkeys(PRODUCTS, setting)
    return np.array([table.get(contract.product, default) for contract in listed], float)
