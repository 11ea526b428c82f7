"""Options and output that several commands share."""

import datetime as dt
import getpass
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from forecasting.core.errors import InputError

Item = TypeVar("Item")

HERE = Path()
Home = Annotated[
    Path, typer.Option("--home", envvar="GRIDMARGIN_HOME", help="The folder with gridmargin.toml.")
]
ZoneName = Annotated[str | None, typer.Option("--zone", help="One zone instead of all.")]
Out = Annotated[Path, typer.Option("--out", help="The forecast table to write: .parquet or .csv.")]


def parse_day(text: str, flag: str) -> dt.date:
    try:
        day = dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a day: write it like 2026-01-31.") from None
    if not 1970 <= day.year < 2200:
        raise InputError(f"{flag} {text} must lie between 1970 and 2199.")
    return day


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        return "unknown"


def progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Iterate under a progress bar on standard error."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    yield from track(items, escape(description), console=Console(stderr=True), refresh_per_second=2)
