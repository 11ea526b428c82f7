"""Wind and solar members from weather members, through a curve learnt from the zone's own output."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Integers, Steps
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Record
from forecasting.core.variables import VARIABLES
from forecasting.market.power_curve import PowerCurve
from forecasting.market.prices import Market
from forecasting.market.solar import SolarGain

WEATHER = {name: variable.weather for name, variable in VARIABLES.items() if variable.weather}
NOTE = "weather"  # the members' mean, which a forecast notes so that later ones can learn from it
HISTORY_DAYS = 365
OWN_DAYS = 14
SOLAR_HALF_LIFE_DAYS = 10  # the sun's path moves quickly


@dataclass(frozen=True, eq=False)
class _Pairs:
    weather: Array
    output: Array
    age: Integers  # in days
    slot: Integers


def output_members(variable: str, weather: Array, steps: Steps, market: Market, record: Record) -> Array:
    """Output (steps, members) for weather of that shape. NaN gives NaN."""
    output = market.history(variable, HISTORY_DAYS)
    if not (output > 0).any():
        raise TooLittleHistory(f"Too little history: no {variable} output is known on {market.day}.")
    pairs, highest = _pairs(variable, output, market, record), float(np.nanmax(output))
    if variable == "wind":
        return PowerCurve.fit(pairs.weather, pairs.output, highest)(weather)
    if not (pairs.weather > 0).any():  # a first guess, which tomorrow's outcome replaces
        return weather * highest / max(np.nanmax(weather), 1)
    weights = 0.5 ** ((pairs.age - pairs.age[pairs.weather > 0].min()) / SOLAR_HALF_LIFE_DAYS)
    return SolarGain.fit(pairs.weather, pairs.output, pairs.slot, weights, output.shape[1])(
        weather, steps.slot
    )


def _pairs(variable: str, output: Array, market: Market, record: Record) -> _Pairs:
    """Output beside the feed's own day-ahead weather or, until there is enough of that, the observed.

    The feed's is better, because a station need not share its height, its place or its bias.
    """
    weather = market.history(WEATHER[variable], HISTORY_DAYS)
    if NOTE in record:
        own = np.full(output.shape, np.nan)
        ahead = record.where((record["lead"] == 1) & (record["day"] > market.today - HISTORY_DAYS))
        own[ahead["day"] - market.today - 1, ahead["slot"]] = ahead[NOTE]
        enough = min(OWN_DAYS * output.shape[1], np.count_nonzero(~np.isnan(weather + output)))
        if np.count_nonzero(~np.isnan(own + output)) >= enough:
            weather = own
    day, slot = np.nonzero(~np.isnan(weather + output))
    return _Pairs(weather[day, slot], output[day, slot], HISTORY_DAYS - 1 - day, slot)
