"""Day-ahead load of nine real zones through `gridmargin backtest`, beside the figures of the first release.

Observed weather stands in for its forecast. Outcomes are those of the source, not of the data checks.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.command import Cost, gridmargin
from forecasting.core.breaches import PERIODS, tally
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES
from forecasting.pipeline.tables import QUANTILE_COLUMNS
from validation.scores import pinball

SPIKE = 4  # times the 90% point of the changes from one step to the next
HEADINGS = (
    *("Zone", "Pinball, MW", "Ratio", "Weekly margin, MW", "Ratio"),
    *("Steps breached", "Days", "Weeks", "Highest cover / load", "CPU, s", "Memory, MB"),
)


def without_metering_faults(load: pd.Series) -> pd.Series:
    """NaN for the third and later of equal values in a row, and for a spike above both of its neighbours."""
    change = load.diff()
    filled_in = (change == 0) & (change.shift() == 0)
    jump = SPIKE * change.abs().quantile(0.9)
    return load.mask(filled_in | ((change > jump) & (change.shift(-1) < -jump)))


def backtest(file: Path, zone: pd.Series, out: Path) -> Cost:
    place = ["--timezone", zone["timezone"], *(["--country", zone["country"]] if zone["country"] else [])]
    weather = [word for column in zone["weather"].split() for word in ("--weather", column)]
    days = ["--from", zone["test_from"], "--to", zone["test_to"]]
    return gridmargin("backtest", file, "--target", "load", *place, *weather, *days, "--out", out)


def score(table: pd.DataFrame, load: pd.Series, timezone: str) -> dict[str, float]:
    observed = without_metering_faults(load).reindex(table["valid_time"]).to_numpy()
    highest = table["cover_week"].max() / np.nanmax(observed)
    table, observed = table[~np.isnan(observed)], observed[~np.isnan(observed)]
    days = Clock(timezone).locate(pd.DatetimeIndex(table["valid_time"])).day
    figures = {
        "pinball_99": pinball(observed, table[QUANTILE_COLUMNS].to_numpy(), PERCENTILES).mean(),
        "week_margin": (table["cover_week"] - table["q50"]).mean(),
        "highest_cover": highest,
    }
    for period in PERIODS:
        count = tally(period, days, observed, table[f"cover_{period}"].to_numpy(), table["q50"].to_numpy())
        figures |= {f"{period}_breaches": count.breached, f"{period}s": count.periods}
    return figures


def markdown(results: pd.DataFrame, released: pd.DataFrame) -> str:
    """A row per zone, then one for all: geometric means of the ratios, and pooled breaches."""

    def breaches(row: pd.Series) -> list[str]:
        counts = [(int(row[f"{period}_breaches"]), int(row[f"{period}s"])) for period in PERIODS]
        return [
            f"{counts[0][0] / counts[0][1]:.2%}",
            *(f"{breached} of {total:,} ({breached / total:.2%})" for breached, total in counts[1:]),
        ]

    loss, margin = (results[name] / released[name][results.index] for name in ("pinball_99", "week_margin"))
    rows = [HEADINGS, ["---"] * len(HEADINGS)]
    for name, row in results.iterrows():
        sharpness = f"{row['pinball_99']:.4g}", f"{loss[name]:.3f}"
        margins = f"{row['week_margin']:.4g}", f"{margin[name]:.3f}"
        cost = f"{row['highest_cover']:.2f}", f"{row['processor']:.0f}", f"{row['megabytes']:,.0f}"
        rows.append([f"`{name}`", *sharpness, *margins, *breaches(row), *cost])
    total, most = results.sum(), results.max()
    cost = f"{most['highest_cover']:.2f}", f"{total['processor']:.0f}", f"{most['megabytes']:,.0f}"
    rows.append(["All", "", f"{gmean(loss):.3f}", "", f"{gmean(margin):.3f}", *breaches(total), *cost])
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zones", nargs="*", help="by default, all of index.csv")
    parser.add_argument("--data", type=Path, required=True, help="the folder of index.csv, or the one above")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the forecast tables")
    arguments = parser.parse_args()
    data = arguments.data if (arguments.data / "index.csv").exists() else arguments.data / "zones"
    index = pd.read_csv(data / "index.csv", index_col="name", keep_default_na=False)
    if unknown := set(arguments.zones) - set(index.index):
        parser.error(f"{data / 'index.csv'} has no zone {min(unknown)}")
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.zones or index.index:
            zone, file, out = index.loc[name], data / f"{name}.parquet", folder / f"{name}.parquet"
            cost = backtest(file, zone, out)
            load = pd.read_parquet(file).set_index("time")["load"]
            results[name] = score(pd.read_parquet(out), load, zone["timezone"]) | cost._asdict()
    print(markdown(pd.DataFrame(results).T, pd.read_csv(data / "released.csv", index_col="name")))


if __name__ == "__main__":
    main()
