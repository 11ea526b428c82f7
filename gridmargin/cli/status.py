"""`gridmargin status`: how each zone stands."""

import json
import sys
from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, ZoneName

FORMAT_VERSION = 1
_EXIT_STATUS = {"ok": 0, "attention": 1, "unreadable": 2}
_MOST_IN_DETAIL = 3  # zones


def status(
    home: Home = HERE,
    zone: ZoneName = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every figure.")] = False,
) -> None:
    """Show each zone's risk, purchase, calibration and alerts. Changes nothing.

    Exit status: 0 all is well; 1 a risk above the limit, an alarm, an open alert, or a forecast that is
    overdue or was never made; 2 a zone's settings or files cannot be read.
    """
    from gridmargin.cli.summary import details

    zones = gridmargin.Home(home).status(zone)
    troubled = [one for one in zones if one.problems]
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, "zones": [z.to_dict() for z in zones]}, indent=2))
    else:
        for one in zones:
            if one.zone and one.health and len(zones) <= _MOST_IN_DETAIL:
                print(details(one.zone, one.health, one), end="\n\n")
            elif not one.problems:
                print(f"{one.name}: ok")
        for one in troubled:
            stream = sys.stderr if one.state == "unreadable" else sys.stdout
            print("\n".join(f"{one.name}: {problem}" for problem in one.problems), file=stream)
        if not troubled:
            print("All is well.")
        elif len(zones) > 1:
            print(f"Trouble in {len(troubled)} of {len(zones)} zones; --zone NAME shows one in full.")
    raise typer.Exit(max(_EXIT_STATUS[one.state] for one in zones))
