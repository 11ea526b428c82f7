"""`gridmargin history`, `statement` and `position`: what was published, held and paid for each step."""

import json
import sys
from pathlib import Path
from typing import Annotated

import gridmargin
from gridmargin.cli.options import HERE, Home, Json, OneZone, option


def history(
    start: Annotated[str, option("DAY", "The first local delivery day.", "--from")],
    end: Annotated[str, option("DAY", "The last one.", "--to")],
    home: Home = HERE,
    zone: OneZone = None,
) -> None:
    """Print CSV: each step's load, the last forecast published before it began, and the MW held."""
    from gridmargin.home.tables import as_csv

    sys.stdout.write(as_csv(gridmargin.Home(home).history(start, end, zone=zone)).decode())


def statement(
    start: Annotated[str, option("DAY", "The first local delivery day.", "--from")],
    end: Annotated[str, option("DAY", "The last one.", "--to")],
    home: Home = HERE,
    zone: OneZone = None,
    out: Annotated[
        Path | None, option("FILE", "Also write each step to a .csv, or a workbook to an .xlsx.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say what these days came to in energy and money, beside other ways to buy."""
    from gridmargin.jobs.report.statement_words import as_text

    found = gridmargin.Home(home).statement(start, end, zone=zone, out=out)
    print(json.dumps(found.to_dict(), indent=2) if as_json else as_text(found))


def position(
    start: Annotated[str | None, option("DAY", "The first local day; by default tomorrow.", "--from")] = None,
    end: Annotated[str | None, option("DAY", "The last one; by default the first.", "--to")] = None,
    home: Home = HERE,
    zone: OneZone = None,
) -> None:
    """Print CSV: the net position of each step in local time, for nomination."""
    from gridmargin.home.tables import as_csv

    sys.stdout.write(as_csv(gridmargin.Home(home).position(start, end, zone=zone)).decode())
