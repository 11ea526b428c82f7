"""The calibration monitor's alarms on real zones, each with what the errors were like when it was raised.

python -m benchmarks.monitor_zones --data DIR --tables FOLDER

FOLDER holds a day-ahead backtest with `pit` for each zone of DIR/zones/index.csv, as NAME.parquet.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

from validation.sequential import episodes

DESCRIBED_DAYS = 14  # up to the day of the alarm


def steps(table: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """Each verified step once, from its latest forecast, with its local day number."""
    table = table.dropna(subset="pit").sort_values(["valid_time", "issue_time"])
    table = table.drop_duplicates("valid_time", keep="last")
    local = table["valid_time"].dt.tz_convert(timezone).dt.tz_localize(None)
    return table.assign(day=local.to_numpy().astype("datetime64[D]").astype(int))


def alarms(table: pd.DataFrame) -> Iterator[list[str]]:
    for raised, cleared, cause in episodes(table["day"], logit(table["pit"])):
        before = table[table["day"].between(raised - DESCRIBED_DAYS + 1, raised)]
        scores = ndtri(before["pit"].clip(1e-6, 1 - 1e-6))
        yield [
            str(np.datetime64(raised, "D")),
            "to the end" if cleared is None else str(cleared - raised),
            cause,
            f"{scores.mean():+.1f}",
            f"{scores.std():.1f}",
            f"{(before['pit'] > 0.99).mean():.0%}",
            f"{(before['pit'] < 0.01).mean():.0%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--tables", type=Path, required=True)
    arguments = parser.parse_args()
    print("| Zone | Raised | Days | Cause | Bias | Spread | Above q99 | Below q01 |\n" + "| --- " * 8 + "|")
    count, years = 0, 0.0
    for zone in pd.read_csv(arguments.data / "zones" / "index.csv").to_dict("records"):
        if not (path := arguments.tables / f"{zone['name']}.parquet").exists():
            print(f"| {zone['name']} | no table |")
            continue
        table = steps(pd.read_parquet(path), zone["timezone"])
        found = list(alarms(table))
        count, years = count + len(found), years + table["day"].nunique() / 365.25
        for cells in found or [["never"]]:
            print("|", " | ".join([zone["name"], *cells]), "|")
    print(f"\n{count} alarms in {years:.1f} zone-years.")


if __name__ == "__main__":
    main()
