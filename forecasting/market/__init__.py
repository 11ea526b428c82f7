"""Price, wind and solar members for zones whose feeds bring none."""

from typing import NamedTuple


class Kind(NamedTuple):
    variable: str
    summary: str


KINDS = {
    "price-blend": Kind("price", "LEAR and a simpler price model, weighted by the zone's own record"),
    "lear": Kind("price", "Lasso and ridge regressions on past prices and day-ahead forecasts"),
    "supply-curve": Kind("price", "Prices from load scenarios through a hockey-stick or Barlow's curve"),
    "jump-diffusion": Kind("price", "Seasonal, mean-reverting prices with jumps"),
    "power-curve": Kind("wind", "Wind output from wind speed members: cut-in, rated and cut-out"),
    "solar": Kind("solar", "Solar output from irradiance members"),
}
