"""The true weekly risk of following each morning's order, on a simulated load whose law is known.

Errors are heavy-tailed and autocorrelated, and the model is biased and too narrow. After two years of
record, each sampled order meets fresh days drawn from the true law, outages included.
"""

import argparse
import datetime as dt

import numpy as np
import pandas as pd
from scipy import linalg, signal, stats
from scipy.special import ndtr

from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Clock
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import Timeline
from forecasting.core.view import Targets
from forecasting.pipeline.engine import Policy, add_covers
from forecasting.risk.assessment import Question
from forecasting.risk.ordering import make_order
from forecasting.risk.settings import OrderSettings, SupplySettings, Unit
from forecasting.risk.supply import all_blocks

CLOCK, DAY, FIRST = Clock("UTC"), dt.timedelta(days=1), dt.date(2000, 1, 2)
RECORD_DAYS, EVERY, FRESH_DAYS, MEMORY = 730, 10, 200_000, 0.95
EXPECTED = 1000 + 100 * np.sin(2 * np.pi * np.arange(24) / 24)
UNITS = (Unit(name="a", megawatts=200, outage_rate=0.03), Unit(name="b", megawatts=100, outage_rate=0.05))
CASES = {
    "Firm supply": (SupplySettings(firm_mw=1050), OrderSettings()),
    "Two units that fail": (SupplySettings(firm_mw=750, units=UNITS), OrderSettings()),
    "Selling a surplus": (SupplySettings(firm_mw=1400), OrderSettings(sell=True)),
}
_GRID = np.linspace(-7, 7, 1401)


def errors(latent: Array) -> Array:
    """Student's t with 6 degrees of freedom and a standard deviation of 20."""
    return np.interp(latent, _GRID, 20 * stats.t.ppf(ndtr(_GRID), 6) / np.sqrt(1.5))


def positions(seed: int, days: int) -> dict[str, list[Array]]:
    """Each case's orders in one simulated zone, as MW per hour."""
    last = FIRST + (RECORD_DAYS + EVERY * days) * DAY
    steps, rng = CLOCK.steps(FIRST, last), np.random.default_rng(seed)
    latent = signal.lfilter([np.sqrt(1 - MEMORY**2)], [1, -MEMORY], rng.standard_normal(len(steps)))
    load = {
        "time": steps.times,
        "value": EXPECTED[steps.slot] + errors(latent),
        "known_at": steps.times + CLOCK.step,
    }
    timeline, history = Timeline(CLOCK, {"load": pd.DataFrame(load)}, last), ForecastHistory()
    found: dict[str, list[Array]] = {name: [] for name in CASES}
    for day in range((last - FIRST).days):
        at, times = CLOCK.issue_time(FIRST + day * DAY), steps.times[24 * (day + 1) : 24 * (day + 2)]
        record, targets = history.record(at, timeline.outcomes("load", at)), Targets.locate(CLOCK, at, times)
        raw = Distribution.normal(EXPECTED - 10, 14)
        forecast = add_covers(Forecast(targets, raw, recalibrate(raw, targets, record)), record, Policy())
        for name, (supply, trading) in CASES.items() if day >= RECORD_DAYS and day % EVERY == 0 else ():
            question, position = Question(CLOCK, 0.01, supply, all_blocks(supply), trading), np.zeros(24)
            for line in make_order({"load": forecast}, {"load": record}, question).lines:
                position[(times >= line.start) & (times < line.end)] += line.megawatts * (
                    1 if line.side == "buy" else -1
                )
            found[name].append(position)
        history.append(forecast)
    return found


def simulate(seeds: int, days: int) -> pd.DataFrame:
    """By case: `risk`, seven times the mean daily risk, which bounds the weekly one; and `margin`.

    That is the mean margin over the expected load where the order trades, as a multiple of the level margin
    that the true law needs for a daily risk of 1/7%.
    """
    rng, zones, rows = np.random.default_rng(99), [positions(seed, days) for seed in range(seeds)], {}
    latent = np.linalg.cholesky(linalg.toeplitz(MEMORY ** np.arange(24))) @ rng.standard_normal(
        (24, FRESH_DAYS)
    )
    fresh = errors(latent).astype(np.float32)
    for name, (supply, _) in CASES.items():
        lost = sum((unit.megawatts * (rng.random(FRESH_DAYS) < unit.outage_rate) for unit in supply.units), 0)
        surprise, ordered = (
            (fresh + lost).astype(np.float32),
            np.array([x for zone in zones for x in zone[name]]),
        )
        margins = ordered + (supply.firm_mw or 0) + sum(unit.megawatts for unit in supply.units) - EXPECTED
        daily = [(surprise > margin[:, None].astype(np.float32)).any(axis=0).mean() for margin in margins]
        needed = np.quantile(surprise.max(axis=0), 1 - 0.01 / 7)
        rows[name] = {"risk": 7 * np.mean(daily), "margin": margins[ordered != 0].mean() / needed}
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not needed: everything is simulated")
    parser.add_argument("--zones", type=int, default=8)
    parser.add_argument("--days", type=int, default=12, help="orders sampled in each zone")
    arguments = parser.parse_args()
    print("| Case | Weekly risk, at most | Margin, against the true law's |\n| --- | --- | --- |")
    for name, row in simulate(arguments.zones, arguments.days).iterrows():
        print(f"| {name} | {row['risk']:.2%} | {row['margin']:.2f} |")


if __name__ == "__main__":
    main()
