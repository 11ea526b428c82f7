"""`gridmargin check`: the calibration verdict on anyone's forecast table."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import gridmargin
from gridmargin.cli.reading_options import with_read_options

_EXIT_STATUS = {"calibrated": 0, "failed": 1, "not enough evidence": 3}


@with_read_options(without=("column", "time_column", "latitude", "longitude", "issue_time"))
def check(
    files: Annotated[list[Path], typer.Argument(help="A forecast table, or several to pool.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every test.")] = False,
    timezone: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ZONE",
            help="Defines hours and days (default UTC), and times without an offset. "
            "Give one for all tables, or one for each.",
        ),
    ] = None,
    risk: Annotated[float, typer.Option(help="The risk that the table's covers promise.")] = 0.01,
    *,
    reading: dict[str, Any],
) -> None:
    """Say whether a forecast table is calibrated, what is wrong if not, and what it could not have shown.

    The table needs issue_time, valid_time, observed and one or more quantiles such as q99.
    Exit status: 0 calibrated, 1 failed, 2 unusable input, 3 not enough evidence.
    """
    verdict = gridmargin.check(*files, risk=risk, **reading)
    if as_json:
        print(json.dumps(verdict.to_dict(), indent=2, allow_nan=False))
    else:
        print(verdict.summary)
        for finding in verdict.findings:
            print(f"- {finding.text}")
        for rate in verdict.rates:
            print(f"Rate of {rate}.")
        for note in verdict.notes:
            print(f"Note: {note}")
    raise typer.Exit(_EXIT_STATUS[verdict.status])
