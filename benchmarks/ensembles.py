"""Ensemble recalibration on real data, and its speed on simulated arrays.

    python -m benchmarks.ensembles --data DIR [--part targets|methods|speed]

targets   the default method on Magdeburg's temperatures and two pools of price forecasts
methods   Richard's (2019) table 4.1 on Magdeburg, for all four methods
speed     an array of the size of his, and single issues on a record of two years
"""

import argparse
import datetime as dt
import resource
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES
from forecasting.core.record import ForecastHistory, Record
from forecasting.core.timeline import microseconds
from forecasting.core.view import Targets
from forecasting.ensembles.methods import METHODS, calibrate_ensemble
from forecasting.ensembles.replay import recalibrate_table
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.density import kolmogorov_smirnov
from validation.scores import pinball


@dataclass(frozen=True)
class Case:
    file: str
    variable: str
    scored_from: pd.Timestamp


CASES = {
    "Magdeburg, from 2003-03": Case("magdeburg-ecmwf", "temperature", pd.Timestamp("2003-03-01", tz="UTC")),
    "German prices, 2023": Case(
        "germany-price-pool", "price", pd.Timestamp("2023-01-01", tz="Europe/Berlin")
    ),
    "French prices, 2016": Case("france-price-pool", "price", pd.Timestamp("2016-01-01", tz="Europe/Paris")),
}
MAGDEBURG, GERMANY, FRANCE = CASES.values()


def scored_rows(case: Case, folder: Path, method: str = "default") -> pd.DataFrame:
    table = pd.read_parquet(folder / f"{case.file}.parquet")
    forecasts = recalibrate_table(table, variable=case.variable, method=method)
    return forecasts[(forecasts["valid_time"] >= case.scored_from) & forecasts["observed"].notna()]


def scores(rows: pd.DataFrame) -> dict[str, float]:
    """CRPS as twice the mean pinball loss, on percentiles and on deciles, and the two tails' shares."""
    observed = rows["observed"].to_numpy()
    losses = 2 * pinball(observed, rows[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean(axis=0)
    below, above = (observed < rows["q01"]).mean(), (observed > rows["q99"]).mean()
    return {"crps": losses.mean(), "deciles": losses[9::10].mean(), "below": below, "above": above}


def targets_table(folder: Path) -> None:
    print("| Data | CRPS | On deciles | Below q01 | Above q99 | CPU |\n" + "| --- " * 6 + "|")
    for name, case in CASES.items():
        start = time.process_time()
        cells = "{crps:.3f} | {deciles:.3f} | {below:.2%} | {above:.2%}".format(
            **scores(scored_rows(case, folder))
        )
        print(f"| {name} | {cells} | {time.process_time() - start:.0f} s |", flush=True)


def methods_table(folder: Path) -> None:
    """Richard tests some 350 PITs at each of 256 lead times. Two lead times give a test a year each."""
    print(
        "| Method | Years passing KS | CRPS 24 h | CRPS 48 h | Below q01 | Above q99 |\n" + "| --- " * 6 + "|"
    )
    for method in METHODS:
        rows = scored_rows(MAGDEBURG, folder, method)
        lead, year = (
            rows["valid_time"] - rows["issue_time"],
            (rows["valid_time"] - MAGDEBURG.scored_from).dt.days // 365,
        )
        years = [pit for _, pit in rows["pit"].groupby([lead, year]) if len(pit) > 300]
        passed = sum(not kolmogorov_smirnov(pit).rejects(0.05) for pit in years)
        by_lead = " | ".join(f"{scores(part)['crps']:.3f}" for _, part in rows.groupby(lead))
        tails = "{below:.2%} | {above:.2%}".format(**scores(rows))
        print(f"| `{method}` | {passed} of {len(years)} | {by_lead} | {tails} |", flush=True)


def richards_array(forecasts: int = 413, members: int = 51, leads: int = 256) -> pd.DataFrame:
    """Mondays and Thursdays, in steps of three hours. The members are biased and too narrow."""
    rng = np.random.default_rng(0)
    issued = np.arange(forecasts) * 7 // 2 * 8
    valid = issued[:, None] + np.arange(1, leads + 1)
    steps = np.arange(valid.max() + 1)
    truth = lfilter([0.8], [1, -0.97], rng.standard_normal(len(steps))) - 8 * np.cos(2 * np.pi * steps / 2922)
    noise = lfilter([0.3], [1, -0.95], rng.standard_normal((members + 1, forecasts, leads))) * np.linspace(
        1, 3, leads
    )
    values = (truth[valid] + 0.5 + noise[0] + 0.5 * noise[1:]).reshape(members, -1)
    times = pd.date_range("2013-02-11", periods=len(steps), freq="3h", tz="UTC")
    columns = {"issue_time": times[issued.repeat(leads)], "valid_time": times[valid.ravel()]}
    return pd.DataFrame(
        columns | {"observed": truth[valid].ravel()} | {f"m{n:02d}": v for n, v in enumerate(values)}
    )


def one_issue_seconds(step_minutes: int, days: int) -> float:
    """CPU time of one issue of 51 members, on two years of record made up from its own notes."""
    rng, clock, today = np.random.default_rng(0), Clock("UTC", step_minutes), dt.date(2024, 1, 1)
    targets = Targets.locate(
        clock, clock.issue_time(today), clock.steps(today, today + dt.timedelta(days - 1)).times
    )
    members = rng.standard_normal((len(targets), 51))
    empty = ForecastHistory().record(targets.issue_time, np.zeros_like)
    notes = calibrate_ensemble(members, targets, empty, variable="temperature").notes
    age = np.arange(730, 0, -1).repeat(len(targets))
    columns = {name: rng.uniform(0.5, 1.5, (len(age), *note.shape[1:])) for name, note in notes.items()}
    outcomes = ("observed", "raw_logit", "logit", "raw_median", "median", "temperature")
    columns |= {name: rng.logistic(size=len(age)) for name in outcomes}
    columns |= {
        "lead": np.tile(targets.lead, 730),
        "slot": np.tile(targets.steps.slot, 730),
        "cases": age + 100,
    }
    columns["day"] = np.tile(targets.steps.day, 730) - age
    columns["time"] = np.tile(microseconds(targets.steps.times), 730) - age * 86_400_000_000
    columns["issue_time"] = targets.issue_time.value // 1000 - age * 86_400_000_000
    record = Record(columns, np.flatnonzero(columns["day"] < targets.steps.day[0]))
    start = time.process_time()
    calibrate_ensemble(members, targets, record, variable="temperature")
    return time.process_time() - start


def speed_table(_: Path) -> None:
    table, start = richards_array(), time.process_time()
    recalibrate_table(table, variable="temperature")
    seconds, memory = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print("| Work | CPU |\n| --- | --- |")
    print(f"| 413 issues × 51 members × 256 leads | {seconds:.0f} s, {memory:.2f} GB at most |")
    for minutes, days in ((60, 8), (15, 16)):
        print(f"| One issue, {days} days at {minutes} minutes | {one_issue_seconds(minutes, days):.2f} s |")


def main() -> None:
    parts = {"speed": speed_table, "targets": targets_table, "methods": methods_table}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--part", choices=parts)
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.data)
        print()


if __name__ == "__main__":
    main()
