"""`gridmargin recalibrate`: an ensemble table in, a calibrated forecast table out."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecasting.core.errors import InputError
from gridmargin.cli.options import Out, progress
from gridmargin.cli.reading_options import with_read_options

if TYPE_CHECKING:
    from forecasting.ensembles.transform import SoftCap
    from gridmargin.inputs.files import ReadOptions

_VARIABLE = "temperature, price, load, wind, solar, wind_speed or irradiance."
_TIMEZONE = "Whose days count, and the zone of times without an offset. For prices it is inferred."
_CAP = "Pull price members above this back towards it."
_SLOPE = "The share of a member's excess over --cap that remains. [default: 0.01]"


@with_read_options()
def recalibrate(
    file: Path,
    out: Out,
    method: Annotated[str, typer.Option(metavar="NAME", help="default, emos, thesis or raw.")] = "default",
    variable: Annotated[str, typer.Option(metavar="NAME", help=_VARIABLE)] = "temperature",
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help=_TIMEZONE)] = None,
    cap: Annotated[float | None, typer.Option(metavar="PRICE", help=_CAP)] = None,
    cap_slope: Annotated[float | None, typer.Option(metavar="SHARE", help=_SLOPE)] = None,
    *,
    options: "ReadOptions",
) -> None:
    """Turn an ensemble table into calibrated forecasts, each from outcomes known at its issue time."""
    from forecasting.ensembles.methods import check_choices
    from forecasting.ensembles.replay import recalibrate_table
    from forecasting.ensembles.summary import summarise
    from gridmargin.home.tables import check_destination, write_table
    from gridmargin.inputs.files import read_ensemble

    check_choices(variable, method)
    soft_cap = _soft_cap(variable, cap, cap_slope)
    check_destination(out)
    if out.resolve() == file.resolve():
        raise InputError(f"--out would overwrite the input {file}.")
    ensemble = read_ensemble(file, variable, options)
    for note in ensemble.attrs.get("notes", ()):
        print(note, file=sys.stderr)
    try:
        forecasts = recalibrate_table(
            ensemble,
            variable=variable,
            method=method,
            timezone=options.timezone,
            cap=soft_cap,
            progress=lambda issues: progress(issues, "Recalibrating"),
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    write_table(forecasts, out)
    print(f"{variable}, method {method}, written to {out}")
    print(summarise(ensemble, forecasts, variable))


def _soft_cap(variable: str, threshold: float | None, slope: float | None) -> "SoftCap | None":
    from forecasting.ensembles.transform import SoftCap

    if threshold is None:
        if slope is not None:
            raise InputError("--cap-slope needs --cap.")
        return None
    if variable != "price":
        raise InputError("--cap applies to prices: add --variable price.")
    return SoftCap(threshold) if slope is None else SoftCap(threshold, slope)
