"""Options and output that several commands share."""

import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO, TypeVar

import typer

from monitoring.activity import activity

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")

HERE = Path()
Home = Annotated[
    Path, typer.Option("--home", envvar="GRIDMARGIN_HOME", help="The folder with gridmargin.toml.")
]
ZoneName = Annotated[str | None, typer.Option("--zone", help="One zone instead of all.")]
OneZone = Annotated[str | None, typer.Option("--zone", help="The zone, if there are several.")]
Who = Annotated[str | None, typer.Option("--who", help="Who does it. By default, your login name.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Out = Annotated[Path, typer.Option("--out", help="The forecast table to write: .parquet or .csv.")]


def print_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        print(note, file=sys.stderr)


def print_verdict(table: "pd.DataFrame", stream: TextIO) -> None:
    """The zone's light under a table of advice, with the reasons why it is not green."""
    shown = f"Today's order: {table.attrs.get('summary')} "  # it stands above already
    reasons = [text.removeprefix(shown) for text in table.attrs["problems"] or table.attrs["cautions"]]
    print(
        textwrap.fill(" ".join([f"The zone's light is {table.attrs['light']}.", *reasons]), 100), file=stream
    )


def login() -> str:
    from gridmargin.home.journal.database import login

    return login()


def progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Iterate under a progress bar on standard error, or where that is no terminal, with a plain count."""
    if not sys.stderr.isatty():
        with activity(description) as doing:
            for done, item in enumerate(items):
                doing.detail = f": {done} of {len(items)}"
                yield item
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    with activity(None):
        yield from track(items, escape(description), console=Console(stderr=True), refresh_per_second=2)


def option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def show_table(table: "pd.DataFrame", as_json: bool = False, if_empty: str = "") -> None:
    if as_json:
        print(table.to_json(orient="records", date_format="iso", double_precision=12, indent=2))
    elif len(table):
        times = {
            name: table[name].dt.strftime("%Y-%m-%dT%H:%MZ") for name in table.select_dtypes("datetimetz")
        }
        filled = table.assign(**times).dropna(axis=1, how="all")
        print(filled.to_string(index=False, na_rep="", float_format=_number))
    elif if_empty:
        print(if_empty)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
