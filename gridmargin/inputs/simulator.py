"""A seeded, simulated zone whose truth is known, for the demo and for tests."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import holidays
import numpy as np
import pandas as pd
from scipy import signal, stats
from scipy.special import ndtr

from forecasting.core.clock import Clock, Steps, day_number, weekday
from forecasting.core.distribution import Array

ERROR_CORRELATION = 0.95  # from one hour to the next
ERROR_DEGREES = 6  # of Student's t
_STREAMS = ("temperature", "load", "price", "spikes", "wind", "cloud", "ensemble")


@dataclass(frozen=True)
class Simulation:
    """A longer simulation from the same first day and seed begins with the same values."""

    first_day: dt.date
    last_day: dt.date
    clock: Clock = Clock("Europe/Paris")  # noqa: RUF009 (immutable)
    country: str = "FR"
    seed: int = 0

    @cached_property
    def steps(self) -> Steps:
        return self.clock.steps(self.first_day, self.last_day)

    @cached_property
    def truth(self) -> pd.DataFrame:
        """temperature, load, price, wind and solar by UTC time.

        load = expected_load + error_scale × t, where t has Student margins and a Gaussian AR(1) copula.
        """
        hour = self.steps.slot * 24 / self.clock.slots
        winter = np.cos(2 * np.pi * (self.steps.day - 15) / 365.25)
        temperature = 12 - 8 * winter - 3.5 * np.cos(2 * np.pi * (hour - 4) / 24)
        temperature += 3.2 * self._noise("temperature", 0.99)
        expected = self._expected_load(temperature, hour)
        shock = self._noise("load", ERROR_CORRELATION)
        scale = 0.012 * expected
        load = expected + scale * stats.t.ppf(ndtr(shock), ERROR_DEGREES)
        wind = 1500 * ndtr(self._noise("wind", 0.97)) ** 2
        daylight = np.maximum(np.cos(2 * np.pi * (hour - 13) / 24) - 0.3 * winter, 0)
        solar = 700 * daylight * (0.4 + 0.6 * ndtr(self._noise("cloud", 0.9)))
        fundamental = 60 + 0.018 * (expected - 10_000)
        spikes = 60 * np.maximum(self._noise("spikes", 0.7) + 0.5 * shock - 2.4, 0) ** 2
        price = fundamental + 5 * shock + 6 * self._noise("price", 0.9) + 4 * spikes - 0.008 * (wind - 500)
        columns = {"temperature": temperature, "load": load, "price": price, "wind": wind, "solar": solar}
        known = {"expected_load": expected, "error_scale": scale, "expected_price": fundamental}
        return pd.DataFrame(columns | known, index=self.steps.times.rename("time"))

    def ensemble_time(self, day: dt.date) -> pd.Timestamp:
        return self.clock.instant(day, dt.time(6))

    def ensemble(self, variable: str, day: dt.date, horizon_days: int, members: int = 21) -> pd.DataFrame:
        """The ensemble table issued early on `day`: biased, and half as wide as its errors."""
        issue_time = self.ensemble_time(day)
        span = self.steps.on_days(day_number(day), day_number(day) + horizon_days)
        truth = self.truth.iloc[span].loc[issue_time:]
        lead_days = ((truth.index - issue_time) / pd.Timedelta(days=1)).to_numpy()
        centre, error = {
            "temperature": (truth["temperature"], 0.7 + 0.25 * lead_days),
            "price": (truth["expected_price"], 5 + lead_days),
            "load": (truth["expected_load"], 100 + 40 * lead_days),
        }[variable]
        rng = np.random.default_rng([self.seed, _STREAMS.index(variable), day_number(day)])
        noise = self._autoregression(rng.standard_normal((members + 1, len(truth))), 0.97)
        spread = error * np.exp(0.25 * rng.standard_normal())
        values = centre.to_numpy() + 0.4 * error + spread * (noise[0] + 0.5 * noise[1:])
        columns = {f"m{number:02d}": member for number, member in enumerate(values)}
        return pd.DataFrame({"issue_time": issue_time, "valid_time": truth.index, **columns})

    def _expected_load(self, temperature: Array, hour: Array) -> Array:
        years = range(self.first_day.year, self.last_day.year + 1)
        days_off = [day_number(day) for day in holidays.country_holidays(self.country, years=years)]
        resting = (weekday(self.steps.day) >= 5) | np.isin(self.steps.day, days_off)
        memory = 0.97 ** (24 / self.clock.slots)  # buildings warm and cool slowly
        slow = 12 + signal.lfilter([1 - memory], [1, -memory], temperature - 12)
        smoothed_temperature = 0.4 * temperature + 0.6 * slow
        shape = 1400 * np.exp(-(((hour - 11) / 4.5) ** 2)) + 1200 * np.exp(-(((hour - 19) / 2.5) ** 2))
        heating, cooling = (
            240 * np.logaddexp(0, 15 - smoothed_temperature),
            110 * np.logaddexp(0, smoothed_temperature - 22),
        )
        return (8000 + shape) * np.where(resting, 0.88, 1) + heating + cooling

    def _noise(self, stream: str, hourly_correlation: float) -> Array:
        rng = np.random.default_rng([self.seed, _STREAMS.index(stream)])
        return self._autoregression(rng.standard_normal(len(self.steps)), hourly_correlation)

    def _autoregression(self, shocks: Array, hourly_correlation: float) -> Array:
        """A stationary AR(1) of unit variance along the last axis."""
        correlation = hourly_correlation ** (24 / self.clock.slots)
        shocks[..., 1:] *= np.sqrt(1 - correlation**2)
        return signal.lfilter([1], [1, -correlation], shocks)
