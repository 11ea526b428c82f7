"""First configurations: France without a key, any ENTSO-E bidding zone, and one's own files."""

import csv
import json
import re
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import jinja2

from forecasting.core.errors import InputError
from forecasting.core.timezones import check_timezone
from gridmargin.home.config import zone_from_table

_WEATHER = {"load": "temperature", "wind": "wind_speed", "solar": "irradiance"}


def bidding_zones() -> list[dict[str, str]]:
    return list(csv.DictReader(files(__name__).joinpath("bidding_zones.csv").read_text("utf-8").splitlines()))


def configuration(
    preset: str,
    zone: str | None = None,
    timezone: str | None = None,
    country: str | None = None,
    places: Sequence[str] = (),
    step_minutes: int = 60,
) -> tuple[str, str]:
    """The zone's name, and the text of a gridmargin.toml that is known to load."""
    if preset == "files":
        known = {"name": zone or "main", "timezone": "UTC", "series": "load"}
    elif preset == "france":
        known = _bidding_zone("FR", None) | {"name": zone or "france"}
    elif preset == "entsoe":
        known = _bidding_zone(zone or "DE-LU", timezone)
    else:
        raise InputError(f"Unknown preset {preset!r}: choose france, entsoe or files.")
    name, series = known["name"], known["series"].split()
    if not all(text.isprintable() for text in (name, country or "", *places)):
        raise InputError("A name cannot hold control characters.")
    text = _template().render(
        preset=preset,
        name=name,
        code=known.get("code"),
        timezone=check_timezone(timezone or known["timezone"]),
        country=(country or known.get("country", "")).upper(),
        step_minutes=step_minutes,
        series=series,
        offshore=bool(known.get("offshore")),
        variables=[_WEATHER[item] for item in series if item in _WEATHER],
        places=dict(map(_place, places or filter(None, known.get("cities", "").split(";")))),
        own_places=bool(places),
    )
    zone_from_table("The options", name, tomllib.loads(text)["zones"][name])
    return name, text


def _bidding_zone(wanted: str, timezone: str | None) -> dict[str, str]:
    def spelling(name: str) -> str:
        return re.sub(r"[^A-Z0-9]", "", name.upper())

    zones, code = bidding_zones(), wanted.strip().upper()
    found = [zone for zone in zones if spelling(wanted) == spelling(zone["name"]) or code == zone["code"]]
    found = found or [zone for zone in zones if code == zone["country"]]
    if len(found) == 1:
        return found[0]
    if not re.fullmatch(r"\d\d[A-Z][0-9A-Z-]{13}", code):
        names = ", ".join(zone["name"] for zone in found or zones)
        raise InputError(f"{wanted!r} is not one bidding zone: give an EIC code, or one of {names}.")
    if timezone is None:
        raise InputError(f"{code} is not among the known zones: add --timezone, --country and --place.")
    return {"name": code, "code": code, "series": "load price"}


def _place(text: str) -> tuple[str, tuple[float, float, float]]:
    name, _, numbers = text.rpartition("=")
    try:
        latitude, longitude, *weight = map(float, numbers.split(","))
        if name.strip() and len(weight) <= 1:
            return name.strip(), (latitude, longitude, weight[0] if weight else 1.0)
    except ValueError:
        pass
    raise InputError(f"--place {text!r} must be NAME=LATITUDE,LONGITUDE, and may end in ,WEIGHT.")


@cache
def _template() -> jinja2.Template:
    def as_toml(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["text"] = as_toml
    environment.filters["key"] = lambda name: name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)
    return environment.from_string(files(__name__).joinpath("gridmargin.toml.j2").read_text("utf-8"))
