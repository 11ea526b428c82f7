"""A simulated market, for tests of the price models."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from forecasting.core.clock import Clock
from forecasting.core.timeline import Timeline
from forecasting.core.variables import SPOT_PRICE, known_at, variable_of

DAY = dt.timedelta(days=1)
TODAY = dt.date(2021, 10, 28)  # three days before the clocks go back
PARIS = Clock("Europe/Paris")


def world(days=200, clock=PARIS, seed=0):
    """Prices that wind drives below zero, with a noise of 2 that nothing foretells."""
    steps, rng = clock.steps(TODAY - days * DAY, TODAY + 30 * DAY), np.random.default_rng(seed)
    hourly = lfilter([0.25], [1, -0.97], rng.standard_normal(len(steps) * 24 // clock.slots + 1))
    wind = hourly.repeat(clock.slots // 24)[: len(steps)]
    cycle = 10 * np.sin(2 * np.pi * (steps.slot // (clock.slots // 24)) / 24)
    fair = 40 + cycle - 10 * wind - 25 * np.maximum(wind - 0.7, 0)
    columns = {"price": fair + 2 * rng.standard_normal(len(steps)), "renewables": 9000 + 3000 * wind}
    return pd.DataFrame(columns, steps.times)


def timeline_of(table, clock=PARIS, spot=False):
    versions = {}
    for name, values in table.items():
        variable = (
            variable_of(name).planned()
            if name == "renewables"
            else SPOT_PRICE
            if spot and name == "price"
            else variable_of(name)
        )
        times = values.dropna().index
        known = known_at(variable, times, clock)
        versions[name] = pd.DataFrame({"time": times, "value": values.dropna().array, "known_at": known})
    return Timeline(clock, versions, TODAY + 30 * DAY)
