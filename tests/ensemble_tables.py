"""Simulated ensemble tables whose errors are known."""

import numpy as np
import pandas as pd

from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.scores import crps_quantile


def table_of(issued, valid, members, observed=None):
    columns = {"issue_time": issued, "valid_time": valid} | (
        {} if observed is None else {"observed": observed}
    )
    return pd.DataFrame(columns | {f"m{number:02d}": member for number, member in enumerate(members.T)})


def temperatures(forecasts=200, hours=(24,), members=20, *, every="D", bias=1.0, seed=0):
    """Members that are `bias` too warm and half as wide as their normal errors, whose size varies.

    The column `ideal` holds the CRPS that the true distribution expects.
    """
    rng = np.random.default_rng(seed)
    issued = pd.date_range("2021-01-01", periods=forecasts, freq=every, tz="UTC").repeat(len(hours))
    valid = issued + pd.to_timedelta(np.tile(hours, forecasts), unit="h")
    position, times = pd.factorize(valid, sort=True)
    truth = 10 - 8 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365) + rng.normal(0, 6, len(times))
    size = np.exp(0.4 * rng.standard_normal(len(valid)))
    centre = truth[position] + size * rng.standard_normal(len(valid))
    values = (centre + bias)[:, None] + 0.5 * size[:, None] * rng.standard_normal((len(valid), members))
    return table_of(issued, valid, values, truth[position]).assign(ideal=size / np.sqrt(np.pi))


def prices(days=40, zone="Europe/Berlin", horizon=1, noise=(5, 5, 5), first="2021-03-10", seed=0):
    """A pool of day-ahead forecasts, issued at 09:00, of prices that spike and go negative."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(first, tz=zone)
    times = pd.date_range(start, start + pd.DateOffset(days=days + horizon - 1), freq="h", inclusive="left")
    day = (times.tz_localize(None).normalize() - start.tz_localize(None)).days.to_numpy()
    expected = 30 - 35 * np.cos(2 * np.pi * times.hour.to_numpy() / 24) + rng.normal(0, 15, len(times))
    truth = expected + 3 * rng.standard_t(3, len(times))
    parts = []
    for number in range(days):
        rows = (day >= number) & (day < number + horizon)
        issued = (start + pd.DateOffset(days=number - 1)).replace(hour=9).tz_convert("UTC")
        values = expected[rows, None] + rng.normal(0, noise, (rows.sum(), len(noise)))
        parts.append(table_of(issued, times[rows].tz_convert("UTC"), values, truth[rows]))
    return pd.concat(parts, ignore_index=True)


def crps(forecasts):
    quantiles = forecasts[QUANTILE_COLUMNS].to_numpy()
    return crps_quantile(forecasts["observed"].to_numpy(), quantiles, np.arange(1, 100) / 100).mean()


def tails(forecasts):
    """The shares of outcomes below q01 and above q99."""
    return (forecasts["observed"] < forecasts["q01"]).mean(), (
        forecasts["observed"] > forecasts["q99"]
    ).mean()
