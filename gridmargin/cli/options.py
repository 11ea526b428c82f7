"""Options and output that several commands share."""

import getpass
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

Item = TypeVar("Item")

HERE = Path()
Home = Annotated[
    Path, typer.Option("--home", envvar="GRIDMARGIN_HOME", help="The folder with gridmargin.toml.")
]
ZoneName = Annotated[str | None, typer.Option("--zone", help="One zone instead of all.")]
Out = Annotated[Path, typer.Option("--out", help="The forecast table to write: .parquet or .csv.")]


def print_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        print(note, file=sys.stderr)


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
