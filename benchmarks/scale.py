"""What a day's `gridmargin run` costs, by the number of zones, the age of the ledger and the size of a zone.

Zones are simulated, with the default model, a supply, and temperature and price ensembles of 51 members.
Each has run the day before. The time is the whole command's, imports and MLflow included.
With --growth, it says instead what a day adds to the disk.
"""

import argparse
import datetime as dt
import os
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.clones import clone_journal
from benchmarks.command import gridmargin
from forecasting.core.record import MEMORY
from forecasting.pipeline.replay import days_between
from gridmargin.home.config import FILE_NAME, load_zones
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.day import run
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.ingest.simulate import ingest_simulation
from gridmargin.jobs.upkeep.prune import prune

DAY = dt.timedelta(days=1)
SERIES, ENSEMBLES = ("load", "temperature", "price"), ("temperature", "price")


@dataclass(frozen=True)
class Shape:
    """A hindcast starts on 1 January of the year before, so the day decides the length of the record."""

    day: dt.date = dt.date(2025, 1, 10)
    years: int = 2  # of stored data
    ensemble_days: int = 370
    step_minutes: int = 60
    horizon_days: int = 7

    def configure(self, home: Path, zones: int) -> None:
        home.mkdir(parents=True, exist_ok=True)
        (home / FILE_NAME).write_text(
            '[defaults]\ntimezone = "Europe/Paris"\ncountry = "FR"\nsupply = { firm_mw = 13000 }\n'
            f"step_minutes = {self.step_minutes}\nhorizon_days = {self.horizon_days}\n"
            + "".join(f"[zones.z{number}]\n" for number in range(zones))
        )


ONE_YEAR, TEN_YEARS = Shape(), Shape(dt.date(2025, 12, 28), years=11, ensemble_days=730)
LARGEST = Shape(ensemble_days=60, step_minutes=15, horizon_days=15)


def prepare(home: Path, shape: Shape) -> Path:
    """One zone that has run yesterday and ingested today."""
    if (home / "ready").exists():
        return home
    shape.configure(home, 1)
    (zone,) = load_zones(home)
    world = Simulation(shape.day - 366 * shape.years * DAY, shape.day + 16 * DAY, zone.clock)
    yesterday = shape.day - DAY
    now, days = (
        zone.clock.issue_time(yesterday),
        days_between(shape.day - shape.ensemble_days * DAY, yesterday),
    )
    ingest_simulation(home, zone, world, now, SERIES, ENSEMBLES, days, members=51)
    run(open_day(home, zone, yesterday, now), now)
    now += pd.Timedelta(days=1)
    ingest_simulation(home, zone, world, now, SERIES, ENSEMBLES, [shape.day], members=51)
    _lengthen_ledger(home, days_between(world.first_day + 366 * DAY, yesterday - MEMORY - 2 * DAY))
    (home / "ready").touch()
    return home


def _lengthen_ledger(home: Path, days: list[dt.date]) -> None:
    """A run lists the entries beyond a record's two years but never opens them, so links will do."""
    for ledger in home.glob("store/z0/ledger/*/*"):
        oldest = min(ledger.iterdir())
        for day in days:
            (ledger / f"{day}.hindcast.parquet").hardlink_to(oldest)


def measure(name: str, template: Path, shape: Shape, zones: int = 1) -> None:
    with tempfile.TemporaryDirectory(dir=template.parent) as folder:
        home = Path(folder) / "home"
        shutil.copytree(template, home, ignore=shutil.ignore_patterns("store"))
        for number in range(zones):  # stored files are replaced, never changed, so they can be shared
            shutil.copytree(template / "store/z0", home / f"store/z{number}", copy_function=os.link)
        clone_journal(template, "z0", home, [f"z{number}" for number in range(1, zones)])
        shape.configure(home, zones)
        cost = gridmargin("run", "--home", home, "--date", shape.day)
    seconds = f"{cost.processor:.1f} s | {cost.wall:.1f} s"
    print(f"| {name} | {seconds} | {cost.megabytes:,.0f} MB |", flush=True)


def growth(template: Path, shape: Shape, days: int = 7) -> None:
    """Over a week, since the cache is written once in as long."""
    with tempfile.TemporaryDirectory(dir=template.parent) as folder:
        home = shutil.copytree(template, Path(folder) / "home")
        (zone,) = load_zones(home)
        world = Simulation(shape.day - 366 * shape.years * DAY, shape.day + 16 * DAY, zone.clock)
        for day in days_between(shape.day, shape.day + days * DAY):
            now = zone.clock.issue_time(day)
            ingest_simulation(home, zone, world, now, SERIES, ENSEMBLES, [day], members=51)
            run(open_day(home, zone, day, now), now)
            if day == shape.day:
                before = _sizes(home)
        added = _sizes(home) - before
        with (home / FILE_NAME).open("a") as file:
            file.write("retention = { compress_days = 1, pages_days = 1 }\n")
        freed = {part.what: part.freed / part.count for part in prune(home, None, now, None, dry_run=True)}
    for part, size in [*added.most_common(), ("all but the ensembles", added.total() - added["ensembles"])]:
        print(f"| {part} | {size / days / 1000:.0f} kB a day |")
    for what, size in freed.items():
        print(f"| pruning: {what} | {size / 1000:.0f} kB less for each |")


def _sizes(home: Path) -> Counter[str]:
    """By part of the home. A page that MLflow shares counts once."""
    files = {path.stat().st_ino: path for path in sorted(home.rglob("*")) if path.is_file()}
    sizes = Counter[str]()
    for path in files.values():
        parts = path.relative_to(home).parts
        sizes[parts[2] if parts[0] == "store" else parts[0]] += path.stat().st_size
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--work", type=Path, help="keep the prepared zones here, for another time")
    parser.add_argument("--zones", type=int, nargs="*", default=[1, 10, 100])
    parser.add_argument("--zones-only", action="store_true")
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = arguments.work or Path(scratch)
        if arguments.growth:
            growth(prepare(work / "one", ONE_YEAR), ONE_YEAR)
            return
        print("| Run | Processor | Wall | Memory |\n| --- | --- | --- | --- |")
        for zones in arguments.zones:
            measure(f"{zones} hourly, a year of ledger", prepare(work / "one", ONE_YEAR), ONE_YEAR, zones)
        if not arguments.zones_only:
            measure("1 hourly, ten years of ledger", prepare(work / "ten", TEN_YEARS), TEN_YEARS)
            measure("1 with 15 days of quarter-hours", prepare(work / "largest", LARGEST), LARGEST)


if __name__ == "__main__":
    main()
