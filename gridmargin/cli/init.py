"""`gridmargin init`: write a commented configuration."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from forecasting.core.errors import InputError

_BEFORE_INGEST = {
    "france": "For prices too, put a token of ENTSO-E's Transparency Platform in ENTSOE_TOKEN.",
    "entsoe": "Put a token of ENTSO-E's Transparency Platform in ENTSOE_TOKEN.",
    "files": "Check its time zone and country, and put your load history in its folder inbox.",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new home.")],
    preset: Annotated[
        str, typer.Option(metavar="france|entsoe|files", help="Where the data comes from.")
    ] = "files",
    zone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Its name; for entsoe a bidding zone (DE-LU, NO1...) or EIC code."),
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
    from gridmargin.home.paths import inbox_folder
    from gridmargin.home.presets import configuration
    from gridmargin.home.store.files import write_atomically

    preset, path = preset.lower(), folder / FILE_NAME
    name, text = configuration(preset, zone, timezone, country, place or (), step_minutes)
    if not path.exists():
        write_atomically(path, text.encode())
    elif path.read_bytes() != text.encode():
        raise InputError(f"{path} exists already: edit it, or choose another folder.")
    if preset == "files":
        inbox_folder(folder).mkdir(exist_ok=True)
    home = shlex.quote(str(folder))
    print(f"{path} describes the zone {name}.\n{_BEFORE_INGEST[preset]} Then:\n")
    print(f"    gridmargin ingest --home {home}\n    gridmargin run --home {home}")
