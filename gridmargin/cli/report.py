"""`gridmargin report`: the operator's page."""

import sys
from typing import Annotated

import typer

from forecasting.core.errors import InputError
from gridmargin.cli.options import HERE, Home, ZoneName


def report(
    home: Home = HERE,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="The issue day; by default the latest that was run.")
    ] = None,
    zone: ZoneName = None,
) -> None:
    """Renew each zone's page and metrics, with the alerts as they stand, and print the page's path."""
    import pandas as pd

    from forecasting.core.variables import LOAD
    from gridmargin.api.arguments import as_day
    from gridmargin.home.config import chosen_zones
    from gridmargin.home.health import read_health
    from gridmargin.home.store.ledger import published
    from gridmargin.home.store.zone import Store
    from gridmargin.jobs.forecast.zone_day import ZoneDay
    from gridmargin.jobs.report.report import write_report

    day = as_day(date, "--date") if date else None
    zones, faults = chosen_zones(home, zone)
    for chosen in zones:
        try:
            store, health = Store(home, chosen), read_health(home, chosen, day)
            if health is None or (load := published(store, LOAD, health.day)) is None:
                which = f" --date {day}" if day else ""
                raise InputError(f"There is no forecast to report on: run `gridmargin run{which}`.")
            print(write_report(ZoneDay(store, health.day), health, load, pd.Timestamp.now("UTC")))
        except (InputError, OSError) as error:
            faults[chosen.name] = str(error)
    for name, fault in faults.items():
        print(f"{name}: {fault}", file=sys.stderr)
    if faults:
        raise typer.Exit(2)
