"""`gridmargin run`: the day's work."""

import datetime as dt
import re
import sys
from typing import Annotated

import typer

from forecasting.core.errors import InputError
from gridmargin.cli.options import HERE, Home, ZoneName, parse_day, progress


def run(
    home: Home = HERE,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="The issue day; by default the latest.")
    ] = None,
    zone: ZoneName = None,
    update: Annotated[
        bool,
        typer.Option("--update", help="Also update the rest of today and tomorrow from the newest load."),
    ] = False,
    update_at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The same, from the load known at this local time.")
    ] = None,
) -> None:
    """Score past forecasts, forecast the coming days, publish, alert and log. Safe to repeat.

    Also estimates this week's and this month's energy, and issues the updates due at `updates_at`.
    """
    import pandas as pd

    from gridmargin.cli.nowcasts import describe_nowcasts
    from gridmargin.cli.summary import describe
    from gridmargin.home.config import chosen_zones
    from gridmargin.jobs import run as job
    from gridmargin.jobs import update as updates

    day = parse_day(date, "--date") if date else None
    time = None if update_at is None else _parse_time(update_at)
    zones, faults = chosen_zones(home, zone)
    for chosen in zones:
        now = pd.Timestamp.now("UTC")
        try:
            zone_day = job.open_day(home, chosen, day, now, progress)
            print(describe(home, chosen, job.run(zone_day, now)))
            if update or time is not None:
                updates.update_at(
                    zone_day, updates.freshest_hour(zone_day, now) if time is None else time, now
                )
            for line in describe_nowcasts(zone_day):
                print(line)
        except InputError as error:
            faults[chosen.name] = f"{chosen.name}: {error}"
    if faults:
        print("\n".join(faults.values()), file=sys.stderr)
        raise typer.Exit(2)


def _parse_time(text: str) -> dt.time:
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip())):
        raise InputError(f"--update-at {text!r} is not a local time: write it like 14:00.")
    return dt.time(int(found[1]), int(found[2]))
