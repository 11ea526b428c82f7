"""The supply table of a zone."""

from typing import Literal

from pydantic import Field

from forecasting.core.settings import Section


class Unit(Section):
    name: str
    megawatts: float = Field(gt=0)
    outage_rate: float = Field(default=0, ge=0, le=1)
    price: float | None = None  # per MWh


class SupplySettings(Section):
    """What is always there. Dated contracts are ingested as a supply schedule, and add to it."""

    firm_mw: float | None = Field(default=None, ge=0)
    units: tuple[Unit, ...] = ()
    net_of: tuple[Literal["wind", "solar"], ...] = ()  # generation that lowers the load to be served
    block_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] | None = None  # the products bought; None: each step
    sale_price: float = 0  # per MWh of load, for the cash flow
