"""First configurations: a zone of Europe, Britain, the United States or Australia, or one's own files."""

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
from gridmargin.home.config import Zone, zone_from_table
from gridmargin.home.source_settings import Eia, EnergyCharts, Entsoe, Folder, in_use, is_set

PRESETS = ("europe", "france", "britain", "nyiso", "aemo", "eia", "entsoe", "energy-charts", "files")
_ALIASES = {
    **dict.fromkeys(("elexon", "gb", "uk", "great-britain"), "britain"),
    **dict.fromkeys(("australia", "nem"), "aemo"),
    **dict.fromkeys(("us", "usa"), "eia"),
    "new-york": "nyiso",
    "entso-e": "entsoe",
    "energycharts": "energy-charts",
    "odre": "france",
}
# Energy-Charts has load by country, so it serves the countries that are one bidding zone.
_DIVIDED = ("DK", "IT", "NO", "SE")
_NO_PRICE = ("IE-SEM", "MK")  # on Energy-Charts, although ENTSO-E has one

Area = dict[str, str]  # a row of one of the tables beside this file


def bidding_zones() -> list[Area]:
    return _table("bidding_zones.csv")


def configuration(
    preset: str,
    zone: str | None = None,
    timezone: str | None = None,
    country: str | None = None,
    places: Sequence[str] = (),
    step_minutes: int = 60,
) -> tuple[str, str]:
    """The zone's name, and the text of a gridmargin.toml that is known to load."""
    spelt = re.sub(r"[ _]", "-", preset.strip().lower())
    if (kind := _ALIASES.get(spelt, spelt)) not in PRESETS:
        raise InputError(f"Unknown preset {preset!r}: choose {', '.join(PRESETS[:-1])} or {PRESETS[-1]}.")
    known = _area(kind, zone, timezone)
    name, series = known["name"], known["series"].split()
    if not all(text.isprintable() for text in (name, country or "", *places)):
        raise InputError("A name cannot hold control characters.")
    is_charted = "cities" in known and known["country"] not in _DIVIDED
    if kind == "energy-charts" and not is_charted:
        raise InputError(f"Energy-Charts has no load for {name}: use --preset entsoe, which needs a token.")
    if kind == "europe":
        kind = "energy-charts" if is_charted and not is_set("ENTSOE_TOKEN") else "entsoe"
    country = (country or known.get("country", "")).upper()
    text = _template().render(
        preset=kind,
        name=name,
        area=known,
        timezone=check_timezone(timezone or known["timezone"]),
        country=country,
        region=known.get("region") if country == known.get("country") else None,
        step_minutes=step_minutes,
        series=series,
        charted_series=[item for item in series if item != "price" or name not in _NO_PRICE],
        # Ireland's load without the north is too unlike the island's to stand in for it unnoticed.
        can_stand_in=is_charted and name != "IE-SEM",
        places=dict(map(_place, places or filter(None, known.get("cities", "").split(";")))),
        own_places=bool(places),
    )
    _zone(name, text)
    return name, text


def advice(name: str, text: str) -> str:
    """What the owner of a new configuration has to do, or to know, before its first ingest."""
    sentences = []
    for source in map(in_use, _zone(name, text).sources):
        if isinstance(source, Folder):
            sentences.append(
                "Check its time zone and country, and put your load history in its folder inbox."
            )
        elif isinstance(source, Entsoe | Eia) and not is_set(source.token_env):
            issuer = "ENTSO-E's Transparency Platform" if isinstance(source, Entsoe) else "eia.gov/opendata"
            sentences.append(f"Put a key, which is free from {issuer}, in {source.token_env}.")
        elif isinstance(source, EnergyCharts):
            sentences.append(
                "Energy-Charts needs no key, but is slow: the first ingest takes about 20 minutes, "
                "and resumes if it is interrupted."
            )
    return " ".join(sentences) or "Nothing else is needed."


def _zone(name: str, text: str) -> Zone:
    return zone_from_table("The options", name, tomllib.loads(text)["zones"][name])


def _table(name: str) -> list[Area]:
    return list(csv.DictReader(files(__name__).joinpath(name).read_text("utf-8").splitlines()))


def _spelling(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper())


def _area(preset: str, wanted: str | None, timezone: str | None) -> Area:
    if preset == "files":
        return {"name": wanted or "main", "timezone": "UTC", "series": "load"}
    if preset == "france":
        return _bidding_zone("FR", None) | {"name": wanted or "france"}
    if not (areas := [area for area in _table("areas.csv") if area["preset"] == preset]):
        return _bidding_zone(wanted or "DE-LU", timezone)
    if preset == "britain":
        return areas[0] | {"name": wanted or "britain"}
    code = _spelling(wanted or areas[0]["name"])
    code = {"ERCOT": "ERCO", "CAISO": "CISO", "ISONE": "ISNE", "SPP": "SWPP", "BPA": "BPAT"}.get(code, code)
    if found := [area for area in areas if _spelling(area["name"]) in (code, f"{code}1")]:
        return found[0]
    if preset == "eia" and timezone:
        return {"name": code, "country": "US", "series": "load"}
    others = ", or any other with --timezone and --place" * (preset == "eia")
    raise InputError(f"{wanted!r} is not known: choose {', '.join(area['name'] for area in areas)}{others}.")


def _bidding_zone(wanted: str, timezone: str | None) -> Area:
    zones, code = bidding_zones(), wanted.strip().upper()
    found = [zone for zone in zones if _spelling(wanted) == _spelling(zone["name"]) or code == zone["code"]]
    found = found or [zone for zone in zones if code == zone["country"]]
    if len(found) == 1:
        return found[0]
    if not re.fullmatch(r"\d\d[A-Z][0-9A-Z-]{13}", code):
        names = ", ".join(zone["name"] for zone in found or zones)
        if code in ("GB", "UK"):
            raise InputError("Britain has its own publisher: use --preset britain.")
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
