"""`gridmargin run`: the day's work."""

from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, ZoneName, progress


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
    reissue: Annotated[
        bool, typer.Option("--reissue", help="Forecast the load again, as a new revision beside the old one.")
    ] = False,
) -> None:
    """Score past forecasts, forecast the coming days, publish, alert and log. Safe to repeat.

    Also estimates this week's and this month's energy, and issues the updates due at `updates_at`.
    """
    from gridmargin.cli.nowcasts import describe_nowcasts
    from gridmargin.cli.summary import describe
    from gridmargin.home.config import load_zone
    from gridmargin.home.health import Health
    from gridmargin.home.store.zone import Store
    from gridmargin.jobs.forecast.zone_day import ZoneDay

    def show(health: Health) -> None:
        chosen = load_zone(home, health.zone)
        print(describe(home, chosen, health), flush=True)
        for line in describe_nowcasts(ZoneDay(Store(home, chosen), health.day)):
            print(line, flush=True)

    gridmargin.Home(home, progress=progress).run(
        zone=zone, date=date, reissue=reissue, update=update, update_at=update_at, on_done=show
    )
