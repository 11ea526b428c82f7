"""Buying what the outlook says, and its stated probabilities, on simulated weeks with known outcomes.

The load model is biased by half a standard deviation and 30% too narrow, so recalibration has to mend it.
"""

import argparse
import datetime as dt

import numpy as np
import pandas as pd
from scipy import signal, stats
from scipy.special import ndtr

from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import Timeline
from forecasting.core.view import Targets
from forecasting.pipeline.engine import Policy, add_covers
from forecasting.risk.assessment import Question, draw
from forecasting.risk.purchase import least_energy
from forecasting.risk.settings import SupplySettings
from forecasting.risk.supply import all_blocks

WARM_UP_WEEKS = 104
STATED = (0.01, 0.05, 0.2)
CLOCK = Clock("UTC")
NO_SUPPLY = Question(CLOCK, 0.01, SupplySettings(), all_blocks(SupplySettings(firm_mw=0)))
DAY = dt.timedelta(days=1)


def simulate(weeks: int, seed: int = 0, count: int = 4000) -> pd.DataFrame:
    """Per week: `short` after buying, and whether a supply with each stated probability fell short."""
    rng, first = np.random.default_rng(seed), dt.date(2000, 1, 2)
    last = first + 7 * (weeks + WARM_UP_WEEKS) * DAY
    steps = CLOCK.steps(first, last)
    latent = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.standard_normal(len(steps)))
    expected = 1000 + 100 * np.sin(2 * np.pi * steps.slot / 24)
    load = expected + 20 * stats.t.ppf(ndtr(latent), 6) / np.sqrt(1.5)
    versions = pd.DataFrame({"time": steps.times, "value": load, "known_at": steps.times + CLOCK.step})
    timeline, history, rows = Timeline(CLOCK, {"load": versions}, last), ForecastHistory(), []
    for week in range(weeks + WARM_UP_WEEKS):
        span, at = slice(24 + 168 * week, 24 + 168 * (week + 1)), CLOCK.issue_time(first + 7 * week * DAY)
        record = history.record(at, timeline.outcomes("load", at))
        targets = Targets.locate(CLOCK, at, steps.times[span])
        raw = Distribution.normal(expected[span] - 10, 14)
        forecast = add_covers(Forecast(targets, raw, recalibrate(raw, targets, record)), record, Policy())
        if week >= WARM_UP_WEEKS:
            paths = draw({"load": forecast}, {"load": record}, NO_SUPPLY, count, rng).deficit
            supply = rng.uniform(1000, 1130)
            extra = least_energy(paths - np.float32(supply), np.ones(168), 0.01)
            peaks = np.quantile(paths.max(axis=0), 1 - np.array(STATED))
            rows.append([(load[span] > supply + extra).any(), *(load[span].max() > peaks)])
        history.append(forecast)
    return pd.DataFrame(rows, columns=["short", *STATED])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not needed: everything is simulated")
    parser.add_argument("--weeks", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    outcomes = simulate(arguments.weeks, arguments.seed)
    print(f"| Event | Stated | Share of {len(outcomes):,} weeks |\n| --- | --- | --- |")
    print(f"| Short after buying | at most 1% | {outcomes['short'].mean():.2%} |")
    for stated in STATED:
        print(f"| Short without buying | {stated:.0%} | {outcomes[stated].mean():.2%} |")


if __name__ == "__main__":
    main()
