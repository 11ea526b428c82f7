"""`gridmargin recalibrate`: an ensemble table in, a calibrated forecast table out."""

from pathlib import Path
from typing import Annotated, Any

import typer

import gridmargin
from gridmargin.cli.options import Out, print_notes, progress
from gridmargin.cli.reading_options import with_read_options

_VARIABLE = "temperature, price, load, wind, solar, wind_speed, irradiance, humidity or cloud_cover."
_TIMEZONE = "Whose days count, and the zone of times without an offset. For prices it is inferred."
_CAP = "Pull price members above this back towards it."
_SLOPE = "The share of a member's excess over --cap that remains. [default: 0.01]"


@with_read_options()
def recalibrate(
    file: Annotated[Path, typer.Argument(help="An ensemble table, with its outcomes in `observed`.")],
    out: Out,
    method: Annotated[str, typer.Option(metavar="NAME", help="default, emos, thesis or raw.")] = "default",
    variable: Annotated[str, typer.Option(metavar="NAME", help=_VARIABLE)] = "temperature",
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help=_TIMEZONE)] = None,
    cap: Annotated[float | None, typer.Option(metavar="PRICE", help=_CAP)] = None,
    cap_slope: Annotated[float | None, typer.Option(metavar="SHARE", help=_SLOPE)] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Turn an ensemble table into calibrated forecasts, each from outcomes known at its issue time."""
    table = gridmargin.recalibrate(
        file,
        variable=variable,
        method=method,
        cap=cap,
        cap_slope=cap_slope,
        out=out,
        progress=progress,
        **reading,
    )
    print_notes(table.attrs["notes"])
    print(f"{variable}, method {method}, written to {out}\n{table.attrs['summary']}")
