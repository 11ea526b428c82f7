"""What the desk's commands cost as the journal grows, and what a long supply schedule costs to add.

The zone is simulated. Its journal is lengthened with copies of one day's rows under earlier dates, and with
trades spread evenly over those days. Times are the best of five, each with the command's start.
"""

import argparse
import datetime as dt
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import sqlalchemy as sa

from benchmarks.command import gridmargin
from benchmarks.scale import DAY, ONE_YEAR, prepare
from gridmargin.home.journal import schema
from gridmargin.home.journal.database import Database


def lengthen(home: Path, days: int, trades: int) -> None:
    database = Database.of_home(home)
    with database.transaction() as connection:
        for table in (schema.forecasts, schema.orders):
            today = database.rows(sa.select(table).where(table.c.day == ONE_YEAR.day))
            rows = [{name: value for name, value in row._mapping.items() if name != "id"} for row in today]
            earlier = [
                row | {"day": ONE_YEAR.day - back * DAY} for back in range(days, 1, -1) for row in rows
            ]
            connection.execute(table.insert(), earlier)
        now = pd.Timestamp(ONE_YEAR.day + 2 * DAY, tz="UTC")
        usual = {
            "zone": "z0",
            "action": "add",
            "product": "step",
            "side": "buy",
            "megawatts": 1.0,
            "price": 80.0,
        }
        usual |= {"estimated": False, "who": "the benchmark", "recorded_at": now}
        starts = pd.date_range(now - days * DAY, now, trades).floor("h")
        hours = [{"starts_at": start, "ends_at": start + dt.timedelta(hours=1)} for start in starts]
        connection.execute(
            schema.trades.insert(), [usual | x | {"trade_id": str(n)} for n, x in enumerate(hours)]
        )
    health = home / "reports" / "z0" / f"{ONE_YEAR.day}.json"
    for back in range(2, days):
        shutil.copy(health, health.with_stem(str(ONE_YEAR.day - back * DAY)))
    gridmargin("run", "--home", home, "--date", ONE_YEAR.day)


def schedule(path: Path, megawatts: int) -> Path:
    starts = pd.date_range(ONE_YEAR.day, periods=1000, freq="h", tz="UTC")
    blocks = {"name": "contract", "start": starts, "end": starts + pd.Timedelta(hours=1)}
    pd.DataFrame(blocks | {"megawatts": [megawatts + n % 7 for n in range(1000)]}).to_csv(path, index=False)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--work", type=Path, help="keep the prepared zone here, for another time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        template = shutil.copytree(prepare((arguments.work or scratch) / "one", ONE_YEAR), scratch / "run")
        gridmargin("run", "--home", template, "--date", ONE_YEAR.day)
        print("| Journal | `order` | `status` | `trades add` |\n| --- | ---: | ---: | ---: |")
        for years in (1, 10):
            lengthen(home := shutil.copytree(template, scratch / str(years)), 365 * years, 10_000 * years)
            trade = ["trades", "add", "--mw", 1, "--day", ONE_YEAR.day + DAY, "--id"]
            times = [
                min(gridmargin(*command(trial), "--home", home, statuses=(0, 1)).wall for trial in range(5))
                for command in (
                    lambda _: ["order"],
                    lambda _: ["status"],
                    lambda n, t=trade: [*t, f"new {n}"],
                )
            ]
            print(
                f"| {years} years, {10_000 * years:,} trades |",
                *(f"{each:.2f} s |" for each in times),
                flush=True,
            )
        year = "--from", ONE_YEAR.day - 365 * DAY, "--to", ONE_YEAR.day
        stated = min(gridmargin("statement", *year, "--home", scratch / "1").wall for _ in range(3))
        print(f"\nA statement of one year: {stated:.2f} s.")
        add = ["--series", "supply", "--add", "--home", template]
        times = [gridmargin("ingest", schedule(scratch / "blocks.csv", 100 + n), *add).wall for n in range(6)]
        print(f"\n1,000 blocks on top of 1,000, with the order renewed: {min(times[1:]):.2f} s.")


if __name__ == "__main__":
    main()
