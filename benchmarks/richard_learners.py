"""Richard's (2019) table 2.7: six quantile learners on the GEFCom2014 load at noon."""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting import learners
from forecasting.core.distribution import Array
from validation.scores import pinball

LEVELS = (0.01, 0.05, 0.25, 0.75, 0.95, 0.99)
TEST_FROM = pd.Timestamp("2010-01-01")
THESIS = {
    "linear": (0.65, 3.01, 12.71, 15.33, 4.64, 1.18),
    "svqr": (0.65, 1.54, 3.40, 4.05, 1.98, 1.08),
    "qrnn": (0.95, 2.66, 6.00, 4.48, 1.32, 0.36),
    "forest": (0.44, 1.55, 4.39, 3.68, 1.41, 0.46),
    "boosting": (0.59, 1.14, 2.64, 2.87, 1.26, 0.32),
    "qgam": (0.38, 1.00, 2.58, 2.58, 0.89, 0.27),
}
PAIRS = [("temperature", other) for other in ("temperature_smoothed", "trend", "time_of_year")]
CANDIDATES: dict[str, tuple[Any, dict[str, list[Any]]]] = {
    "linear": (learners.LinearQuantiles, {}),
    "svqr": (learners.SupportVectorQuantiles, {"cost": [10.0, 100.0], "gamma": [0.05, 0.2]}),
    "qrnn": (learners.NeuralQuantiles, {"decay": [1e-5, 1e-4]}),
    "forest": (learners.QuantileForest, {"leaf_rows": [3, 10], "columns": [0.5, 0.9]}),
    "boosting": (learners.BoostedQuantiles, {"leaves": [4, 12], "leaf_rows": [10, 20]}),
    "qgam": (partial(learners.AdditiveQuantiles, cyclic=["time_of_year"], interactions=PAIRS), {}),
}
# Richard forecasts the test days "one by one" with qgam and the trees. Longer periods save time.
REFIT_DAYS = dict.fromkeys(CANDIDATES, 91) | {"qgam": 7}


def evaluate(name: str, data: Path) -> tuple[dict[str, Any], Array, Array]:
    """The settings tuned before 2010, and the test losses by level: fitted once, and refitted."""
    table = pd.read_parquet(data / "gefcom2014-noon.parquet").dropna().astype({"weekday": "category"})
    start, load = int((table.pop("time") < TEST_FROM).sum()), table.pop("load").to_numpy()
    (build, space), days = CANDIDATES[name], REFIT_DAYS[name]
    settings = dict(learners.search(build, space, table[:start], load[:start], levels=LEVELS)[0].settings)
    forecasts = [
        build(**settings).fit(table[:day], load[:day]).predict_distribution(table[day:]).quantile(LEVELS)
        for day in range(start, len(table), days)
    ]
    refitted = np.concatenate([forecast[:days] for forecast in forecasts])
    once, often = (pinball(load[start:], each, LEVELS).mean(axis=0) for each in (forecasts[0], refitted))
    return settings, once, often


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    levels = " | ".join(f"{level:.0%}" for level in LEVELS)
    print(f"| Learner | Refit | {levels} | Mean | Mean, fitted once | Richard's mean | CPU | Settings |")
    print("| --- " * (len(LEVELS) + 7) + "|")
    for name, published in THESIS.items():
        start = time.process_time()
        settings, once, refitted = evaluate(name, data)
        cells = [f"{REFIT_DAYS[name]} days", *(f"{loss:.2f}" for loss in refitted)]
        cells += [f"{np.mean(losses):.3f}" for losses in (refitted, once, published)]
        cells += [f"{time.process_time() - start:.0f} s", ", ".join(f"{k}={v}" for k, v in settings.items())]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
