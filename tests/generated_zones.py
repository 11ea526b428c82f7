"""Seeded zones with the habits and mishaps of real ones, and their true load."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

# The lengths have no common factor, so that consecutive seeds run through every pairing.
SCALES = (0.002, 1e5, 4.0, 0.05, 900.0)  # MW
SHAPES = (
    "ordinary",
    "net of solar",
    "zero at night",
    "recurring peaks",
    "nearly constant",
    "coarse",
    "exporting",
)
CHANGES = ("step up", "shutdown", "none", "step down")
FAULTS = ("gaps", "bad weather", "none")
CHANGE_DAY, SHUTDOWN_DAYS = 10, 12  # the change is counted from `start`


@dataclass(frozen=True)
class GeneratedZone:
    """In UTC. `table` is what was metered, as `time`, `load` and `temperature`; `truth` is what was drawn."""

    name: str
    table: pd.DataFrame
    truth: pd.Series
    start: dt.date  # the days to forecast
    end: dt.date
    settled: pd.Timestamp  # from here on, the last change of level is a week old

    def __str__(self):
        return self.name


def generate(seed, history_days=100, days=45):
    rng = np.random.default_rng(seed)
    scale, shape, change, fault = (kinds[seed % len(kinds)] for kinds in (SCALES, SHAPES, CHANGES, FAULTS))
    minutes = 30 if seed % 11 == 3 else 60
    first = pd.Timestamp("2023-01-01", tz="UTC") + pd.Timedelta(days=int(rng.integers(365)))
    times = pd.date_range(first, periods=(history_days + days) * 1440 // minutes, freq=f"{minutes}min")
    day = (times - first).days.to_numpy() - history_days
    hour = (times.hour + times.minute / 60).to_numpy()

    def noise(hourly):
        keep = hourly ** (minutes / 60)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(len(times)))

    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365)
    temperature = 11 - 8 * winter + 3 * np.sin(np.pi * (hour - 9) / 12) + 3 * noise(0.985)
    load = (1 + 0.2 * np.sin(np.pi * (hour - 8) / 12)) * np.where(times.day_of_week >= 5, 0.9, 1.03)
    load *= (1 + 0.02 * np.maximum(15 - temperature, 0)) * (1 + 0.02 * noise(0.9))
    load = _shaped(shape, load, day - day[0], hour, rng)

    changed, last_change = day >= CHANGE_DAY, CHANGE_DAY
    if change == "shutdown":
        last_change += SHUTDOWN_DAYS
        load[changed & (day < last_change)] *= rng.choice([0, 0.08])
    elif change != "none":
        load[changed] *= rng.uniform(1.3, 2.5) ** (1 if change == "step up" else -1)

    truth = pd.Series(scale * load, times)
    table = pd.DataFrame({"time": times, "load": truth.to_numpy(), "temperature": temperature})
    if fault == "gaps":
        silent = np.isin(day, rng.choice(np.arange(-history_days + 1, days - 4), 4)[:, None] + np.arange(3))
        table.loc[silent | (rng.random(len(day)) < 0.02), "load"] = np.nan
        table.loc[day == rng.integers(days), "temperature"] = np.nan
    elif fault == "bad weather":
        for value, bad in zip((-40, 55, -999), rng.choice(days, 3, replace=False), strict=True):
            table.loc[day == bad, "temperature"] = value + 0.5 * rng.standard_normal(1440 // minutes)
    start = first + pd.Timedelta(days=history_days)
    settled = start + pd.Timedelta(days=0 if change == "none" else last_change + 7)
    name = f"{seed}: {scale:g} MW, {shape}, change {change}, fault {fault}"
    return GeneratedZone(name, table, truth, start.date(), times[-1].date(), settled)


def _shaped(shape, load, day, hour, rng):
    days = day[-1] + 1
    match shape:
        case "net of solar" | "exporting":
            sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * rng.uniform(0.25, 1, days)[day]
            return load - 2.5 * sun if shape == "net of solar" else 0.2 * load - 0.6 - sun
        case "zero at night":
            return load * ((hour >= 6) & (hour < 20))
        case "recurring peaks":
            fired = (rng.random(days) < 0.15)[day] & (hour.astype(int) == rng.integers(8, 17, days)[day])
            return load + 0.7 * fired
        case "nearly constant":
            return 1 + 0.002 * load
        case "coarse":
            return np.round(4 * load) / 4
    return load
