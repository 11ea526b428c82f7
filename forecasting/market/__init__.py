"""Price, wind and solar members for zones whose feeds bring none."""

from typing import NamedTuple


class MarketModelKind(NamedTuple):
    variable: str
    summary: str


KINDS = {
    "price-blend": MarketModelKind(
        "price", "LEAR and a simpler price model, weighted by the zone's own record"
    ),
    "lear": MarketModelKind("price", "Lasso and ridge regressions on past prices and day-ahead forecasts"),
    "supply-curve": MarketModelKind(
        "price", "Prices from load scenarios through a hockey-stick or Barlow's curve"
    ),
    "jump-diffusion": MarketModelKind("price", "Seasonal, mean-reverting prices with jumps"),
    "power-curve": MarketModelKind("wind", "Wind output from wind speed members: cut-in, rated and cut-out"),
    "solar": MarketModelKind("solar", "Solar output from irradiance members"),
}
