"""Every load model on French load in 2018-2019, day ahead; then the price and wind models.

    python -m benchmarks.leaderboard --data DIR --results DIR

Each model's figures are kept in the results folder, so a run that was stopped goes on where it was.
"""

import argparse
import datetime as dt
import json
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import market
from benchmarks.replays import backtest, table_inputs
from forecasting import models
from forecasting.core.breaches import tally
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES, Array
from forecasting.core.timeline import END_OF_TIME
from forecasting.models.experts import BUILT_IN
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.tables import QUANTILE_COLUMNS, forecast_table
from gridmargin.home.store.files import write_if_changed
from validation.comparison import diebold_mariano
from validation.scores import pinball

CLOCK = Clock("Europe/Paris", 60)
FIRST, LAST = dt.date(2018, 1, 1), dt.date(2019, 12, 31)
BLENDS = ("blend:equal", "blend:bates-granger")

Scores = dict[str, Any]


def french_table(data: Path) -> pd.DataFrame:
    return pd.read_parquet(data / "france-2015-2019.parquet").set_index("time")[["load", "temperature"]]


def french_inputs(data: Path) -> Inputs:
    return table_inputs(french_table(data), CLOCK, "FR", weather=["temperature"])


def configured(entry: str) -> tuple[str, dict[str, Any]]:
    """A kind, `blend:RULE` for another rule, or `blend+KIND+KIND` for more experts."""
    name, *experts = entry.split("+")
    kind, _, rule = name.partition(":")
    return kind, ({"rule": rule} if rule else {}) | ({"experts": [*BUILT_IN, *experts]} if experts else {})


def tail_scores(days: Array, observed: Array, quantiles: Array, levels: Array = PERCENTILES) -> Scores:
    """Of quantiles (steps, levels) that include the median and end with q99. Gaps are left out."""
    known, median = ~np.isnan(observed), quantiles[:, np.searchsorted(levels, 0.5)]
    losses = pd.Series(pinball(observed[known], quantiles[known], levels).mean(axis=1))
    hours, weeks = (tally(period, days, observed, quantiles[:, -1], median) for period in ("step", "week"))
    return {
        "pinball": losses.mean(),
        "daily": losses.groupby(days[known]).mean().tolist(),
        "above": hours.breached / hours.periods,
        "weeks": weeks.breached,
        "margin": hours.margin,
    }


def measure(inputs: Inputs, entry: str, first: dt.date = FIRST, last: dt.date = LAST) -> Scores:
    """One replay gives both forecasts. The time includes the hindcast and the recalibration."""
    start = time.process_time()
    forecasts = backtest(inputs, first, last, *configured(entry))
    scores: Scores = {"seconds": time.process_time() - start}
    scores["fallback_days"] = sum("fallback" in forecast.quality for forecast in forecasts)
    days = np.concatenate([forecast.targets.steps.day for forecast in forecasts])
    for stage in ("raw", "recalibrated"):
        table = forecast_table(forecasts, inputs.timeline.outcomes("load", END_OF_TIME), raw=stage == "raw")
        observed = table["observed"].to_numpy()
        scores[stage] = tail_scores(days, observed, table[QUANTILE_COLUMNS].to_numpy())
    for period in ("step", "week"):
        cover = table[f"cover_{period}"].to_numpy()
        scores[period] = vars(tally(period, days, observed, cover, table["q50"].to_numpy()))
    return scores


def kept(path: Path, make: Callable[[], str]) -> str:
    if not path.exists():
        write_if_changed(path, make().encode())
    return path.read_text(encoding="utf-8")


def remembered(results: Path, inputs: Inputs, entry: str) -> Scores:
    return json.loads(kept(results / f"{entry}.json", lambda: json.dumps(measure(inputs, entry))))


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for cells in (header, ["---", *["---:"] * (len(header) - 1)], *rows):
        print("|", " | ".join(cells), "|")


def print_load_models(board: dict[str, Scores]) -> None:
    def row(entry: str) -> list[str]:
        scores = board[entry]
        raw, published, step, week = (scores[key] for key in ("raw", "recalibrated", "step", "week"))
        test = diebold_mariano(
            published["daily"], board[models.DEFAULT]["recalibrated"]["daily"], horizon=None
        )
        stood_in = f" ({scores['fallback_days']} fallback days)" if scores["fallback_days"] else ""
        return [
            f"`{entry}`{stood_in}",
            f"{raw['pinball']:,.1f}",
            f"{published['pinball']:,.1f}",
            f"{test.statistic:+.1f}" if entry != models.DEFAULT else "",
            f"{raw['above']:.2%}",
            f"{published['above']:.2%}",
            f"{step['breached'] / step['periods']:.2%}",
            f"{step['margin']:,.0f}",
            f"{week['breached']}",
            f"{week['margin']:,.0f}",
            f"{scores['seconds']:.0f} s",
        ]

    header = ["Model", "Pinball, raw", "Recalibrated", "DM", "Above q99, raw", "Recalibrated"]
    header += ["Above `cover_step`", "Margin", "Weeks above `cover_week`", "Margin", "CPU"]
    print_table(header, map(row, sorted(board, key=lambda entry: board[entry]["recalibrated"]["pinball"])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--results", type=Path, required=True, help="empty it to measure afresh")
    parser.add_argument("--models", nargs="+", help=f"only these load models. {configured.__doc__}")
    arguments = parser.parse_args()
    arguments.results.mkdir(parents=True, exist_ok=True)
    inputs, entries = french_inputs(arguments.data), arguments.models or [*models.KINDS, *BLENDS]
    with threadpool_limits(1):
        board = {entry: remembered(arguments.results, inputs, entry) for entry in [models.DEFAULT, *entries]}
        print_load_models(board)
        if not arguments.models:
            print("\n" + kept(arguments.results / "market.md", partial(market.tables, arguments.data)))


if __name__ == "__main__":
    main()
