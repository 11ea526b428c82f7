"""Forecasts with known flaws, replayed through the record, the recalibration and the covers."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, stats
from scipy.special import ndtr

from forecasting.calibration.covers import COVERS, covers
from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Clock, Integers, Steps, day_number, week_number
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.view import Targets

FIRST_DAY = dt.date(2001, 1, 1)
HOUR = 3_600_000_000


@dataclass(frozen=True)
class World:
    """Outcomes around zero with a scale of one, and a forecast N(−bias, width²) of them."""

    bias: float = 0.0
    width: float = 1.0
    slots: int = 4  # steps a day; few of them make a long run cheap
    leads: tuple[int, ...] = (1,)
    degrees: float = np.inf  # of Student's t
    correlation: float = 0.95  # from one hour to the next
    volatility: float = 0.0  # deviation of the log of a scale that drifts over weeks
    cold: float = 0.0  # extra scale and mean on the coldest days
    missing: float = 0.0  # share of days whose outcomes never come
    jump: tuple[int, float] = (0, 0.0)  # from this day on, outcomes are this much higher
    seed: int = 0

    def replay(self, days: int, risk: float = 0.01, method: str = "default") -> pd.DataFrame:
        """One row per forecast step, with the day counted from the first."""
        steps, temperature, observed = self.draw(days + max(self.leads))
        first, origin = steps.day[0], microsecond(steps.times[0])
        step = 24 * HOUR // self.slots
        history, forecasts = ForecastHistory(lambda time: kept[time]), []
        kept: dict[pd.Timestamp, Forecast] = {}
        for rows, targets in self._targets(steps, temperature, days):
            now = microsecond(targets.issue_time)

            def outcomes(times: Integers, now: int = now) -> Array:
                return np.where(times < now, observed[(times - origin) // step], np.nan)

            record = history.record(targets.issue_time, outcomes)
            raw = Distribution.normal(np.full(len(rows), -self.bias), self.width)
            published = recalibrate(raw, targets, record, method)
            secured = covers(published, targets, record, risk, method)
            kept[targets.issue_time] = Forecast(targets, raw, published, secured)
            history.append(kept[targets.issue_time])
            quantiles = published.quantile([0.01, 0.5, 0.99]).T
            known = [targets.steps.day - first, targets.lead, targets.temperature, observed[rows]]
            forecasts.append(np.array([*known, *quantiles, *secured.values()]))
        names = ["day", "lead", "temperature", "observed", "q01", "q50", "q99", *COVERS]
        table = pd.DataFrame(np.concatenate(forecasts, axis=1).T, columns=names)
        return table.astype({"day": int, "lead": int}).assign(week=lambda t: week_number(t["day"] + first))

    def draw(self, days: int) -> tuple[Steps, Array, Array]:
        """The steps of so many days, their temperatures and their outcomes."""
        rng = np.random.default_rng(self.seed)
        times = pd.date_range(FIRST_DAY, periods=days * self.slots, freq=f"{1440 // self.slots}min", tz="UTC")
        steps = Clock("UTC", 15).locate(times)
        day = steps.day - day_number(FIRST_DAY)

        def noise(hourly: float) -> Array:
            keep, shocks = hourly ** (24 / self.slots), rng.standard_normal(len(steps))
            shocks[1:] *= np.sqrt(1 - keep**2)
            return signal.lfilter([1], [1, -keep], shocks)

        temperature = 12 - 8 * np.cos(2 * np.pi * day / 365.25) + 3 * noise(0.99)
        chill = self.cold * np.maximum(8 - temperature, 0) / 6
        shock = noise(self.correlation)
        if np.isfinite(self.degrees):
            shock = stats.t.ppf(ndtr(shock), self.degrees)
        observed = chill + (1 + chill) * np.exp(self.volatility * noise(0.998)) * shock
        observed += self.jump[1] * (day >= self.jump[0])
        observed[(rng.random(days) < self.missing)[day]] = np.nan
        return steps, temperature, observed

    def _targets(self, steps: Steps, temperature: Array, days: int) -> Iterator[tuple[Integers, Targets]]:
        lead, slot = np.repeat(self.leads, self.slots), np.tile(np.arange(self.slots), len(self.leads))
        ahead = microseconds(steps.times[: self.slots])[slot] + 24 * HOUR * lead
        wanted = ahead >= microsecond(steps.times[0]) + 9 * HOUR
        for day in range(days):
            rows = ((day + lead) * self.slots + slot)[wanted]
            issue_time = steps.times[day * self.slots] + pd.Timedelta(hours=9)
            yield rows, Targets(issue_time, steps[rows], lead[wanted], temperature[rows])


def breach_shares(table: pd.DataFrame) -> dict[str, float]:
    """The share of steps, days and weeks with an outcome above their cover, in one lead's table."""
    table = table.dropna(subset="observed")
    periods = (table.index, table["day"], table["week"])
    return {
        name: float((table["observed"] > table[name]).groupby(period).any().mean())
        for name, period in zip(COVERS, periods, strict=True)
    }
