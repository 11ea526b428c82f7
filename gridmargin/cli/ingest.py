"""`gridmargin ingest`: check and store files, or else the configured sources."""

from pathlib import Path
from typing import Annotated, Any

import typer

import gridmargin
from forecasting.core.errors import InputError
from gridmargin.cli.fetch import fetch, show
from gridmargin.cli.options import HERE, Home, ZoneName, print_notes
from gridmargin.cli.reading_options import with_read_options


@with_read_options()
def ingest(
    files: Annotated[list[Path] | None, typer.Argument(help="Series, ensembles or supply schedules.")] = None,
    home: Home = HERE,
    zone: ZoneName = None,
    series: Annotated[
        list[str] | None,
        typer.Option("--series", "--variable", metavar="NAME", help="load, temperature, price, supply..."),
    ] = None,
    location: Annotated[str | None, typer.Option(metavar="NAME", help="Where an ensemble is for.")] = None,
    known_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the data became available.")
    ] = None,
    add: Annotated[
        bool, typer.Option("--add", help="Merge a supply schedule into the one in force, by name and period.")
    ] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Check and store the files, or else the configured sources. Exits 1 if data is quarantined or late."""
    if not files:
        if series or location or known_at or add or reading:
            raise InputError("These options describe a file: name it, or set them in the source's table.")
        raise typer.Exit(fetch(home, zone))
    receipts = gridmargin.Home(home).ingest(
        files, series or (), zone=zone, location=location, known_at=known_at, add=add, **reading
    )
    print_notes(note for receipt in receipts for note in receipt.notes)
    show(receipts)
    if any(receipt.quarantined for receipt in receipts):
        raise typer.Exit(1)
