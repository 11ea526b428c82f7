"""`gridmargin init`: write a commented configuration."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new home.")],
    preset: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Where the data comes from: europe, france, britain, nyiso, aemo, eia, entsoe, "
            "energy-charts or files.",
        ),
    ] = "files",
    zone: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The market's zone (DE-LU, N.Y.C., VIC1, ERCO...), or else your name for it."
        ),
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Paris.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CC", help="For public holidays.")] = None,
    place: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LAT,LON[,WEIGHT]", help="Where to take the weather; may be repeated."),
    ] = None,
    step_minutes: Annotated[int, typer.Option(metavar="15|30|60", help="The forecast's step.")] = 60,
) -> None:
    """Write a commented configuration. An existing one is never overwritten."""
    from gridmargin.home.config import FILE_NAME
    from gridmargin.home.founding import write_configuration
    from gridmargin.home.presets import advice, configuration

    preset, path = preset.strip().lower(), folder / FILE_NAME
    name, text = configuration(preset, zone, timezone, country, place or (), step_minutes)
    write_configuration(folder, text, with_inbox=preset == "files")
    home = shlex.quote(str(folder))
    print(f"{path} describes the zone {name}.\n{advice(name, text)} Then:\n")
    for command in ("doctor", "ingest", "run"):
        print(f"    gridmargin {command} --home {home}")
