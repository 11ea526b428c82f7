"""What a portfolio saves against its zones' covers added up, and whether its risk holds.

Simulated zones share their weather and differ in their noise. The real ones are Great Britain and a campus in
Cambridge, scaled to the same mean load, on observed temperature.
"""

import argparse
import datetime as dt
from pathlib import Path

import pandas as pd

from benchmarks.zones import without_metering_faults
from forecasting import models
from forecasting.core.breaches import PERIODS, tally
from forecasting.core.clock import Clock
from forecasting.core.timeline import END_OF_TIME
from forecasting.pipeline.replay import days_between, warm_up_start
from forecasting.pipeline.tables import forecast_table
from gridmargin.api.arguments import as_source
from gridmargin.home.config import Zone
from gridmargin.home.store.zone import MemoryStore
from gridmargin.inputs.batches import read_files
from gridmargin.inputs.files import ReadOptions
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.forecast.load import PORTFOLIO, Candidate, hindcast, load_ledger
from gridmargin.jobs.forecast.portfolios import portfolio_maker, summed_load
from gridmargin.jobs.forecast.zone_day import DAY
from gridmargin.jobs.ingest.intake import take_in
from gridmargin.jobs.review import backtest as job


def replay(
    tables: list[pd.DataFrame], first: dt.date, last: dt.date, **settings: object
) -> list[pd.DataFrame]:
    """The hourly forecast table of the portfolio, then those of its parts."""
    days, parts = days_between(first - DAY, last - DAY), []
    for table in tables:
        minutes = (table.index[1] - table.index[0]).seconds // 60
        zone = Zone(name="part", horizon_days=1, perfect_weather=True, step_minutes=minutes, **settings)
        store, _ = job.stored(zone, read_files([as_source(table)], list(table), ReadOptions(), zone))
        period = job.period(store, "load", first, last)
        parts.append((period, hindcast(period, Candidate(zone.model))))
    store = MemoryStore(Zone(name="sum", horizon_days=1, **settings))
    take_in(store, summed_load(store, [part.store for part, _ in parts]), END_OF_TIME)
    whole = job.period(store, "load", first, last)
    ledger = load_ledger(whole, Candidate(PORTFOLIO))
    whole.catch_up(ledger, portfolio_maker(whole, parts), warm_up_start(days[0], 12), {"model": PORTFOLIO})
    return [
        forecast_table(
            list(filter(None, map(own.forecast, days))), day.timeline.outcomes("load", END_OF_TIME)
        )
        for day, own in [(whole, ledger), *parts]
    ]


def compare(tables: list[pd.DataFrame], forecasts: list[pd.DataFrame], clock: Clock) -> pd.DataFrame:
    """By cover: the portfolio's breaches against the sources' outcomes, and both margins."""
    whole, *parts = (
        table.set_index("valid_time").filter(regex="q50|cover").resample("h").mean() for table in forecasts
    )
    added = sum(parts).reindex(whole.index)
    load = sum(without_metering_faults(table["load"]).resample("h").mean() for table in tables)
    observed, days = (
        load.reindex(whole.index).where(added["q50"].notna()).to_numpy(),
        clock.locate(whole.index).day,
    )
    rows = {}
    for period in PERIODS:
        own, summed = (
            tally(period, days, observed, t[f"cover_{period}"].to_numpy(), t["q50"].to_numpy())
            for t in (whole, added)
        )
        rows[period] = {
            "breached": own.breached,
            "periods": own.periods,
            "margin": own.margin,
            "added": summed.margin,
        }
    return pd.DataFrame(rows).T


def simulated(zones: int, days: int, model: str) -> pd.DataFrame:
    start = dt.date(2021, 1, 1)
    worlds = [Simulation(start, start + (365 + days) * DAY, seed=seed).truth for seed in range(zones)]
    tables = [
        worlds[0][["temperature"]].assign(load=worlds[0]["expected_load"] + w["load"] - w["expected_load"])
        for w in worlds
    ]
    forecasts = replay(
        tables,
        start + 366 * DAY,
        start + (365 + days) * DAY,
        timezone="Europe/Paris",
        country="FR",
        model=model,
    )
    return compare(tables, forecasts, Clock("Europe/Paris"))


def real(data: Path, model: str) -> pd.DataFrame:
    names = ("great_britain", "cambridge_campus")
    tables = [
        pd.read_parquet(data / "zones" / f"{name}.parquet").set_index("time")[["load", "temperature"]]
        for name in names
    ]
    tables = [table.assign(load=table["load"] * 1000 / table["load"][:"2018"].mean()) for table in tables]
    period = dt.date(2019, 1, 1), dt.date(2022, 12, 31)
    forecasts = replay(tables, *period, timezone="Europe/London", country="GB", model=model)
    return compare(tables, forecasts, Clock("Europe/London"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="without it, only the simulated zones")
    parser.add_argument("--model", default=models.DEFAULT)
    arguments = parser.parse_args()
    cases = {"Three simulated zones": simulated(3, 728, arguments.model)}
    if arguments.data:
        cases["Britain and Cambridge"] = real(arguments.data, arguments.model)
    print("| Zones | Cover | Breached | Margin, MW | Covers added up, MW | Saving |\n" + "| --- " * 6 + "|")
    for name, table in cases.items():
        for period, row in table.iterrows():
            breached = (
                f"{row['breached']:.0f} of {row['periods']:,.0f} ({row['breached'] / row['periods']:.2%})"
            )
            margins = f"{row['margin']:,.0f} | {row['added']:,.0f} | {1 - row['margin'] / row['added']:.0%}"
            print(f"| {name} | `cover_{period}` | {breached} | {margins} |")


if __name__ == "__main__":
    main()
