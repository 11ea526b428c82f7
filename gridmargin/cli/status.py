"""`gridmargin status`: how each zone stands."""

import json
import sys
from typing import Annotated

import typer

import gridmargin
from gridmargin.cli.options import HERE, Home, ZoneName

_EXIT_STATUS = {"ok": 0, "attention": 1, "unreadable": 2}
_MOST_IN_DETAIL = 3  # zones


def status(
    home: Home = HERE,
    zone: ZoneName = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every figure.")] = False,
) -> None:
    """Show each zone's order, risk, trust and alerts. Changes nothing.

    Exit status: 0 nobody has to act; 1 an order to trade, a risk above the limit, an alarm, an open alert,
    old inputs, or a forecast that is overdue or was never made; 2 a zone's settings or files cannot be read.
    """
    from gridmargin.cli.summary import details, verdicts
    from gridmargin.jobs.report import status as job

    zones = gridmargin.Home(home).status(zone)
    if as_json:
        print(json.dumps(job.as_json(zones), indent=2))
    else:
        for one in zones if len(zones) <= _MOST_IN_DETAIL else ():
            print(details(one), end="\n\n" * bool(one.health))
        for one in sorted(zones, key=lambda one: one.rank):
            for text in one.problems or ["ok" if one.light == "green" else f"ok, but: {one.cautions[0]}"]:
                if one.problems or len(zones) > _MOST_IN_DETAIL:
                    print(f"{one.name}: {text}", file=sys.stderr if one.state == "unreadable" else sys.stdout)
        print(verdicts(zones))
    raise typer.Exit(max(_EXIT_STATUS[one.state] for one in zones))
