"""Prices from load scenarios: a supply curve of the net load, and a jump diffusion for what it leaves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast
from forecasting.core.variables import LOAD
from forecasting.ensembles.coupling import couple
from forecasting.market.curves import CURVES
from forecasting.market.prices import FEWEST_DAYS, MEMBERS, Market, continued, require_days

HALF_LIFE_DAYS = 20  # fuel prices and outages move the curve; chosen on French prices of 2016 and 2017
MOST_PAIRS = 1500  # for speed
_SIGNS = {LOAD: 1, "wind": -1, "solar": -1}

Forecasts = Mapping[str, tuple[Forecast | None, Forecast | None]]  # by variable: yesterday's and today's


def curve_members(market: Market, steps: Steps, forecasts: Forecasts, curve: str) -> Array:
    """(steps, MEMBERS). `forecasts` has today's of the load, and may have those of wind and solar."""
    if LOAD not in forecasts or forecasts[LOAD][1] is None:
        raise TooLittleHistory(f"There is no load forecast on {market.day}.")
    past, ahead = _net_load(market, steps, forecasts)
    require_days(past + market.prices, f"load and prices on {market.day}")
    day, slot = np.nonzero(~np.isnan(past + market.prices))
    kept = np.random.default_rng(0).permutation(len(day))[:MOST_PAIRS]
    day, slot = day[kept], slot[kept]
    weights = 0.5 ** ((len(past) - day) / HALF_LIFE_DAYS)
    supply = CURVES[curve].fit(past[day, slot], market.prices[day, slot], weights)
    scale = market.transform
    unexplained = scale.forward(market.prices) - scale.forward(supply(past))
    paths = np.array(list(continued(market, unexplained, steps.day[-1] - market.today, MEMBERS)))
    return scale.back(scale.forward(supply(ahead)) + market.at(paths, steps))


def _net_load(market: Market, steps: Steps, forecasts: Forecasts) -> tuple[Array, Array]:
    """Its history (days, slots) and its scenarios (steps, MEMBERS), less what generation is forecast."""
    rng = np.random.default_rng([market.today, 1])
    past, ahead = np.zeros_like(market.prices), np.zeros((len(steps), MEMBERS))
    for name, (earlier, forecast) in forecasts.items():
        if forecast is None or (name != LOAD and np.isnan(market.history(name, FEWEST_DAYS)).mean() > 0.2):
            continue
        # Today's prices are known, but not yet the load and output that they were set for.
        history = market.history(name, forecasts=[earlier])
        position = forecast.targets.steps.times.get_indexer(steps.times)
        # Beyond a short horizon: the last week's mean at that time of day.
        usual = pd.DataFrame(history[-7:]).mean().fillna(forecast.published.median.mean()).to_numpy()
        past += _SIGNS[name] * history
        ahead += _SIGNS[name] * np.where(
            position[:, None] < 0, usual[steps.slot, None], _scenarios(forecast, rng)[position]
        )
    return past, ahead


def _scenarios(forecast: Forecast, rng: np.random.Generator) -> Array:
    """The published distribution along the forecast's trajectories; without any, at one level throughout."""
    members = np.zeros((len(forecast.targets), 1)) if forecast.members is None else forecast.members
    ranked = couple(members[:, np.arange(MEMBERS) * members.shape[1] // MEMBERS], forecast.published)
    return ranked[:, rng.permutation(MEMBERS)]
