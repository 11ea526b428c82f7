"""The supply and order tables of a zone."""

import datetime as dt
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from forecasting.core.settings import Positive, Section

Product = Literal["base", "peak", "block", "step"]
PRODUCTS: tuple[Product, ...] = get_args(Product)
Strategy = Literal["secure", "balance"]
RESERVE = "reserve"  # in place of a side, for power that can be called but is not bought
_Amount = Annotated[float, Field(ge=0)]


class Unit(Section):
    name: str = Field(description="What the unit is called.")
    megawatts: float = Field(gt=0, description="Its power while it runs.")
    outage_rate: float = Field(default=0, ge=0, le=1, description="The share of days on which it is out.")
    price: float | None = Field(
        default=None, description="What a MWh from it costs. It runs when the market is dearer."
    )


class SupplySettings(Section):
    """What is always there. Dated contracts are ingested as a supply schedule, and add to it."""

    firm_mw: float | None = Field(default=None, ge=0, description="Power that cannot fail.")
    units: tuple[Unit, ...] = Field(default=(), description="Generating units, which may fail.")
    net_of: tuple[Literal["wind", "solar"], ...] = Field(
        default=(), description="Generation whose forecast lowers the load to be served."
    )
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] | None = Field(
        default=None, description="The length of the blocks, from local midnight, in which power is bought."
    )
    sale_price: float = Field(default=0, description="What a MWh of load earns, for the cash flow.")


class OrderSettings(Section):
    """What the desk can trade. Lots and limits are one number for all products, or a table by product."""

    strategy: Strategy = Field(
        default="secure",
        description="`secure` buys the whole margin as energy. `balance` buys the expected load, and holds "
        "the margin as reserve.",
    )
    reserve: Literal["own", "system-operator"] = Field(
        default="own",
        description="With `balance`: whether the zone holds its reserve, or leaves the rest to the operator.",
    )
    reserve_fee: _Amount | None = Field(
        default=None, description="What holding a MW of reserve for an hour is expected to cost."
    )
    max_reserve_mw: _Amount | None = Field(
        default=None, description="The most reserve that can be contracted for a step."
    )
    trade_by: dt.time = Field(
        default=dt.time(12), description="The local time by which the morning's order must be traded."
    )
    alert_minutes: int = Field(
        default=60,
        ge=0,
        le=1440,
        description="How long before `trade_by` an untraded order becomes an alert.",
    )
    gate_minutes: int = Field(
        default=60, ge=0, le=1440, description="How long before a step its intraday trading closes."
    )
    products: tuple[Product, ...] | None = Field(
        default=None,
        min_length=1,
        description="By default base, peak and step; or base and block, if the supply has `block_hours`.",
    )
    peak_hours: tuple[int, int] = Field(
        default=(8, 20), description="The local hours at which peak starts and ends, Monday to Friday."
    )
    lot_mw: Positive | dict[Product, Positive] = Field(
        default_factory=dict,
        description="The lot; by default the largest power of ten within a thousandth of the day's peak.",
    )
    max_mw: _Amount | dict[Product, _Amount] = Field(
        default_factory=dict, description="The most of a product that one morning can buy or sell."
    )
    premium: _Amount | dict[Product, _Amount] = Field(
        default_factory=dict, description="What trading a MWh costs beyond the forecast price."
    )
    day_ahead_mw: _Amount | None = Field(
        default=None, description="The most that can be bought a day ahead; the rest is ordered a day sooner."
    )
    sell: bool = Field(default=False, description="Whether to sell what the risk limit does not need.")

    @property
    def leaves_rest_to_operator(self) -> bool:
        return self.reserve == "system-operator"

    @model_validator(mode="after")
    def _operator_needs_balance(self) -> Self:
        if self.leaves_rest_to_operator and self.strategy != "balance":
            raise ValueError('reserve = "system-operator" needs strategy = "balance"')
        return self

    @model_validator(mode="after")
    def _peak_within_a_day(self) -> Self:
        if not 0 <= self.peak_hours[0] < self.peak_hours[1] <= 24:
            raise ValueError("peak_hours are written [start, end], from 0 to 24")
        return self
