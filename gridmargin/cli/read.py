"""`gridmargin read`: show how a file is understood."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gridmargin
from gridmargin.cli.options import print_notes
from gridmargin.cli.reading_options import with_read_options

if TYPE_CHECKING:
    import pandas as pd

_SERIES_HELP = (
    "load, temperature, price, wind, solar, load_forecast, wind_speed, irradiance, or a column's name. "
    "Not needed if the file holds only one."
)


@with_read_options()
def read(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One file, or an ensemble's files.")],
    series: Annotated[str | None, typer.Option(metavar="NAME", help=_SERIES_HELP)] = None,
    members: Annotated[bool, typer.Option("--members", help="Print an ensemble's table of members.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Print how a file is understood, as CSV in UTC. Nothing is stored.

    A series is printed as time,value in MW, °C or currency per MWh. Without --series, an ensemble, a
    forecast table or a supply schedule is printed whole. Notes go to standard error.
    """
    frame = gridmargin.read(files, series, members=members, **reading)
    print_notes(frame.attrs["notes"])
    _print_csv(frame)


def _print_csv(frame: "pd.DataFrame") -> None:
    import pyarrow as pa

    shown = frame.rename(columns=_harmless)
    for name, column in shown.items():
        if column.dtype.kind == "M":  # a hundred times faster than strftime
            seconds = pa.array(column.to_numpy("datetime64[s]"), from_pandas=True).cast(pa.string())
            shown[name] = seconds.to_pandas().str.replace(" ", "T") + "Z"
        elif column.dtype.kind not in "iufb":
            shown[name] = column.map(_harmless, na_action="ignore")
    if list(shown) == ["time", "value"]:  # the long case, and nothing in it needs quoting
        lines = zip(shown["time"].tolist(), shown["value"].tolist(), strict=True)
        sys.stdout.write("time,value\n" + "".join([f"{time},{value}\n" for time, value in lines]))
    else:
        shown.to_csv(sys.stdout, index=False, lineterminator="\n")


def _harmless(text: object) -> str:
    """A file's text such that neither a terminal nor a spreadsheet acts on it."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return "'" + printable if printable.startswith(("=", "+", "-", "@")) else printable
