"""A zone's price model by name: the inputs that it can use on a day, and its members."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.variables import LOAD, LOAD_FORECAST, PRICE
from forecasting.market.blend import NOTE, blend
from forecasting.market.lear import PAST_DAYS, Lear
from forecasting.market.prices import FEWEST_DAYS, Market, diffusion_members
from forecasting.market.seasons import daily_means
from forecasting.market.supply_curve import Forecasts, curve_members

# LEAR learns only from days that have every driver, so a new one must be worth the years that it cuts off.
DRIVER_DAYS, DRIVER_SHARE = 90, 0.75  # or that share of the days with prices; judgements


@dataclass(frozen=True, eq=False)
class Prices:
    members: Array  # (steps, members)
    labels: tuple[str, ...]
    notes: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class PriceModel:
    name: str
    curve: str = "hockey-stick"
    known: Sequence[str] = ()  # series that are known a day ahead
    lear: Lear = field(default_factory=Lear)

    def __call__(self, market: Market, steps: Steps, forecasts: Forecasts, record: Record) -> Prices:
        """`forecasts` are the zone's own, of load, wind and solar. Only `supply-curve` needs the load's."""
        labels = ("modelled-prices", *["stale-prices"] * market.stale)
        if self.name == "jump-diffusion":
            return Prices(diffusion_members(market, steps), labels)
        if self.name == "supply-curve":
            return Prices(curve_members(market, steps, forecasts, self.curve), labels)
        drivers, late = self._drivers(market, steps.day[-1] - market.today, forecasts)
        labels += ("missing-price-inputs",) * late
        members = {"lear": self.lear(market, steps, drivers)}
        if self.name == "lear":
            return Prices(members["lear"], labels)
        try:
            members["supply-curve"] = curve_members(market, steps, forecasts, self.curve)
        except TooLittleHistory:  # it holds a jump diffusion, so one of the two is enough
            members["jump-diffusion"] = diffusion_members(market, steps)
        blended, means = blend(members, steps.day - market.today, record)
        return Prices(blended, labels, {NOTE: means})

    def _drivers(self, market: Market, ahead: int, forecasts: Forecasts) -> tuple[list[Array], bool]:
        """Those that reach tomorrow and have history enough, and whether one that came lately did not."""
        days = ~np.isnan(daily_means(market.history(PRICE, PAST_DAYS)))
        enough, late = max(FEWEST_DAYS, min(DRIVER_DAYS, DRIVER_SHARE * days.sum())), False
        drivers: dict[str, Array] = {}
        for name in dict.fromkeys([LOAD_FORECAST, *self.known, *forecasts]):
            if name not in market.timeline or (name == LOAD and LOAD_FORECAST in drivers):
                continue
            table = market.history(name, PAST_DAYS, ahead, forecasts.get(name, ()))
            known = ~np.isnan(daily_means(table))
            if (days & known[:PAST_DAYS]).sum() < enough:
                continue
            if known[PAST_DAYS]:
                drivers[name], days = table, days & known[:PAST_DAYS]
            elif name not in forecasts:
                late |= bool(known[PAST_DAYS - FEWEST_DAYS :].any())
        return list(drivers.values()), late
