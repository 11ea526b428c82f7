"""Day-ahead French load through `gridmargin backtest`: sharpness, breaches, margins, time and memory."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.command import Cost, gridmargin
from forecasting.core.breaches import PERIODS, Tally, tally
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.scores import pinball

CLOCK = Clock("Europe/Paris")
SPANS = {
    "2018–2019": ("france-2015-2019.parquet", "2018-01-01", "2019-12-31"),
    "2023-07 to 2025-05": ("france-2021-2025.parquet", "2023-07-01", "2025-05-31"),
}
CASES = [("blend", "2018–2019"), ("blend", "2023-07 to 2025-05")]


def backtest(file: Path, first: str, last: str, model: str) -> tuple[pd.DataFrame, Cost]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "forecasts.parquet"
        zone = (
            "--target",
            "load",
            "--weather",
            "temperature",
            "--timezone",
            CLOCK.timezone,
            "--country",
            "FR",
        )
        cost = gridmargin(
            "backtest", file, *zone, "--from", first, "--to", last, "--model", model, "--out", out
        )
        return pd.read_parquet(out).dropna(subset="observed"), cost


def loss(table: pd.DataFrame) -> float:
    return pinball(table["observed"].to_numpy(), table[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean()


def breaches(table: pd.DataFrame, period: str) -> Tally:
    days = CLOCK.locate(pd.DatetimeIndex(table["valid_time"])).day
    return tally(period, days, *(table[name].to_numpy() for name in ("observed", f"cover_{period}", "q50")))


def coldest_tenth(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["temperature"] <= table["temperature"].quantile(0.1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    data, columns = parser.parse_args().data, {}
    for model, span in CASES:
        file, first, last = SPANS[span]
        table, cost = backtest(data / file, first, last, model)
        counts = {period: breaches(table, period) for period in PERIODS}
        columns[f"`{model}`, {span}"] = {
            "Pinball loss, 99 levels": f"{loss(table):.0f} MW",
            **{f"Breaches of `cover_{period}`": count for period, count in counts.items()},
            "Breaches of `cover_step`, coldest tenth": breaches(coldest_tenth(table), "step"),
            "Margins: step, day, week": ", ".join(f"{count.margin:,.0f}" for count in counts.values())
            + " MW",
            "CPU and memory": f"{cost.processor:.0f} s, {cost.megabytes:,.0f} MB",
        }
    print("| | " + " | ".join(columns) + " |\n" + "| --- " * (len(columns) + 1) + "|")
    for name, row in pd.DataFrame(columns).iterrows():
        print(f"| {name} | " + " | ".join(map(str, row)) + " |")


if __name__ == "__main__":
    main()
