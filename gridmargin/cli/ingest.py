"""`gridmargin ingest`: check and store files, or else the configured sources."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecasting.core.errors import InputError
from gridmargin.cli.fetch import fetch, show
from gridmargin.cli.options import HERE, Home, ZoneName
from gridmargin.cli.reading_options import with_read_options

if TYPE_CHECKING:
    import pandas as pd

    from gridmargin.inputs.files import ReadOptions


@with_read_options()
def ingest(
    files: Annotated[list[Path] | None, typer.Argument(show_default=False)] = None,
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
    *,
    options: "ReadOptions",
) -> None:
    """Check and store the files, or else the configured sources. Exits 1 if data is quarantined or late."""
    from dataclasses import replace

    import pandas as pd

    from gridmargin.home.config import load_zone
    from gridmargin.inputs.batches import read_files
    from gridmargin.jobs import ingest as job

    if not files:
        if series or location or known_at or options.model_dump(exclude_none=True):
            raise InputError("These options describe a file: name it, or set them in the source's table.")
        raise typer.Exit(fetch(home, zone))
    chosen, stated = load_zone(home, zone), _parse_instant(known_at) if known_at else None
    # Every file is read before any is stored, so that an unusable one leaves the store as it was.
    batches = read_files(files, series or [], options, chosen, location)
    for note in dict.fromkeys(note for batch in batches for note in batch.table.attrs.get("notes", [])):
        print(note, file=sys.stderr)
    batches = [replace(batch, known_at=stated) for batch in batches]
    receipts = job.ingest(home, chosen, batches, pd.Timestamp.now("UTC"))
    show(receipts)
    if any(receipt.quarantined for receipt in receipts):
        raise typer.Exit(1)


def _parse_instant(text: str) -> "pd.Timestamp":
    import datetime as dt

    import pandas as pd

    try:
        return pd.Timestamp(dt.datetime.fromisoformat(text)).tz_convert("UTC")
    except (ValueError, TypeError):
        raise InputError(f"--known-at {text!r} must be a time with an offset: 2026-01-15T07:30Z.") from None
