"""`gridmargin history`: what was published for each step, and what happened."""

import sys
from typing import Annotated

import gridmargin
from gridmargin.cli.options import HERE, Home, OneZone, option


def history(
    start: Annotated[str, option("DAY", "The first local delivery day.", "--from")],
    end: Annotated[str, option("DAY", "The last one.", "--to")],
    home: Home = HERE,
    zone: OneZone = None,
) -> None:
    """Print CSV: each step's load, the last forecast published before it began, and the MW held."""
    from gridmargin.home.tables import as_csv

    sys.stdout.write(as_csv(gridmargin.Home(home).history(start, end, zone=zone)).decode())
