"""Today's order: what must be traded this morning, what it may cost, and the risk that it leaves."""

import datetime as dt
from typing import Literal

import pandas as pd
from pydantic import BaseModel

from forecasting.risk.outlook import Range
from forecasting.risk.settings import RESERVE, Product, Strategy


class Period(BaseModel):
    start: dt.datetime
    end: dt.datetime
    day: dt.date  # local
    hours: str  # local, as "08:00-20:00"
    megawatts: float  # above zero
    mwh: float


class Line(Period):
    product: Product
    side: Literal["buy", "sell"]
    price: float | None  # expected, per MWh

    @property
    def signed_megawatts(self) -> float:
        return self.megawatts if self.side == "buy" else -self.megawatts


class Exposure(BaseModel):
    """What a zone leaves to the system operator tomorrow."""

    megawatts: float  # the most reserve that any step would need to meet the risk limit
    cost_q99: (
        float | None
    )  # of the energy that is short, exceeded on one day in a hundred; None without prices


class Order(BaseModel):
    """The risks are those of any shortfall on `day`."""

    day: dt.date  # tomorrow. A limit on the day-ahead market adds lines for the day after.
    lines: list[Line]  # by day, longest product first
    cost: Range | None  # negative for an income; None without a price forecast
    currency: str | None
    limit: float  # a day's share of the weekly risk
    risk_before: float
    risk_after: float
    missing: list[Period]  # what the risk limit needs and no product or limit allows, at its highest
    scenarios: int
    notes: list[str]
    strategy: Strategy = "secure"
    reserve: list[Period] = []  # to be contracted; its `mwh` are MW times hours
    reserve_fee: float | None = None  # expected, per MW and hour
    exposure: Exposure | None = None

    @property
    def covered(self) -> bool:
        """Whether nothing has to be bought today."""
        if self.strategy == "balance":
            return not (self.mwh("buy") or self.reserve or self.missing)
        # A purchase beside a sale for the same day only trades one shape for a cheaper one.
        needed = [x for x in self.lines if x.side == "buy" and (x.day > self.day or not self.mwh("sell"))]
        return self.risk_before <= self.limit and not self.missing and not needed

    def mwh(self, side: str) -> float:
        return sum(line.mwh for line in self.lines if line.side == side)

    def table(self) -> pd.DataFrame:
        """The lines, then the reserve with the side "reserve", and then what is "missing"."""
        rows = [line.model_dump() for line in self.lines]
        rows += [block.model_dump() | {"product": RESERVE, "side": RESERVE} for block in self.reserve]
        rows += [gap.model_dump() | {"side": "missing"} for gap in self.missing]
        columns = ["product", "side", "day", "hours", "start", "end", "megawatts", "mwh", "price"]
        table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[-3:], float))
        cost = table["mwh"] * table["price"] * table["side"].map({"buy": 1.0, "sell": -1.0}).astype(float)
        if self.reserve_fee is not None:
            cost = cost.mask(table["side"] == RESERVE, table["mwh"] * self.reserve_fee)
        times = dict.fromkeys(("start", "end"), "datetime64[us, UTC]")
        return table.astype(times).assign(cost=cost, currency=self.currency)
