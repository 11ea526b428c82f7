"""`gridmargin run`: the day's work."""

import sys
from typing import Annotated

import typer

import gridmargin
from forecasting.core.errors import InputError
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
    from gridmargin.api.home import REPLAY_SECONDS
    from gridmargin.cli.nowcasts import describe_nowcasts
    from gridmargin.cli.summary import describe
    from gridmargin.home.config import chosen_zones
    from gridmargin.home.store.zone import Store
    from gridmargin.jobs.zone_day import ZoneDay

    zones, faults = chosen_zones(home, zone)
    for chosen in zones:  # one by one, so that each is shown as soon as it is done
        try:
            (health,) = gridmargin.Home(home, progress=progress).run(
                zone=chosen.name,
                date=date,
                reissue=reissue,
                update=update,
                update_at=update_at,
                replay_seconds=0,
            )
            print(describe(home, chosen, health))
            for line in describe_nowcasts(ZoneDay(Store(home, chosen), health.day)):
                print(line)
        except InputError as error:
            faults[str(error)] = str(error)
    sys.stdout.flush()
    if left := gridmargin.Home(home, progress=progress).replay(zone, seconds=REPLAY_SECONDS):
        print(f"Still replaying {', '.join(left)}: `gridmargin replay` finishes it.", file=sys.stderr)
    if faults:
        print("\n".join(faults.values()), file=sys.stderr)
        raise typer.Exit(2)
