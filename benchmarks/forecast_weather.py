"""Load under real conditions: archived weather forecasts, and a week ahead with none and with late load."""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.command import Cost, gridmargin
from benchmarks.zones import score, without_metering_faults


class Case(NamedTuple):
    file: str
    timezone: str
    first: str
    last: str
    options: str
    forecasts: str | None = None


_CITY = "--driver temperature --driver wind_speed --driver humidity --driver cloud_cover"
_TOKYO, _POSTCOVID = "zones/tokyo-forecasts.parquet", "zones/postcovid-forecasts.parquet"
CASES = {
    "tokyo": Case(
        "zones/tokyo.parquet",
        "Asia/Tokyo",
        "2023-01-01",
        "2024-12-31",
        "--country JP --driver temperature",
        _TOKYO,
    ),
    "postcovid": Case("zones/postcovid.parquet", "UTC", "2019-03-18", "2021-01-15", _CITY, _POSTCOVID),
    "competition": Case("zones/postcovid.parquet", "UTC", "2021-01-18", "2021-02-15", _CITY, _POSTCOVID),
    "france-week": Case(
        "france-2015-2019.parquet",
        "Europe/Paris",
        "2017-01-01",
        "2019-12-31",
        "--country FR --driver temperature --horizon-days 7 --load-delay-hours 24",
    ),
}


def backtest(data: Path, case: Case, out: Path) -> Cost:
    archive = ["--forecasts", data / case.forecasts] if case.forecasts else []
    days = ["--timezone", case.timezone, "--from", case.first, "--to", case.last]
    return gridmargin(
        "backtest", data / case.file, "--target", "load", *days, *case.options.split(), *archive, "--out", out
    )


def figures(data: Path, case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """One row per lead day, against the source's outcomes."""
    load = pd.read_parquet(data / case.file).set_index("time")["load"]
    issued, valid = (
        table[name].dt.tz_convert(case.timezone).dt.date for name in ("issue_time", "valid_time")
    )
    rows = {}
    for lead, part in table.groupby([apart.days for apart in valid - issued]):
        error = without_metering_faults(load).reindex(part["valid_time"]).to_numpy() - part["q50"].to_numpy()
        rows[lead] = score(part, load, case.timezone) | {"mae": np.nanmean(np.abs(error))}
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all: {', '.join(CASES)}")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the forecast tables")
    arguments = parser.parse_args()
    print(
        "| Case | Lead | Pinball, MW | MAE, MW | Steps breached | Days | Weeks | Weekly margin, MW | CPU, s |"
    )
    print("| --- " * 9 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.cases or CASES:
            out = (arguments.keep or Path(scratch)) / f"{name}-forecast-weather.parquet"
            cost = backtest(arguments.data, CASES[name], out)
            for lead, row in figures(arguments.data, CASES[name], pd.read_parquet(out)).iterrows():
                periods = " | ".join(
                    f"{row[f'{p}_breaches']:.0f} of {row[f'{p}s']:,.0f}" for p in ("day", "week")
                )
                print(
                    f"| `{name}` | {lead} | {row['pinball_99']:.4g} | {row['mae']:.4g} | "
                    f"{row['step_breaches'] / row['steps']:.2%} | {periods} | {row['week_margin']:,.0f} | "
                    f"{cost.processor:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
