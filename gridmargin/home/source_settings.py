"""The sources of a zone: one `[[zones.NAME.sources]]` table each, told apart by `kind`."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from forecasting.core.settings import Section
from gridmargin.home.read_options import ReadOptions


def _web_address(url: str) -> str:
    if not re.match(r"(?i)https?://[^/\s]|\$\{", url):
        raise ValueError("an address starts with https:// or http://")
    return url


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError("it names the environment variable that holds the secret, and is not the secret")
    return name


Url = Annotated[str, AfterValidator(_web_address)]
EnvironmentVariable = Annotated[str, AfterValidator(_variable_name)]
Place = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Weather = Literal["temperature", "wind_speed", "irradiance"]


class Named(Section):
    name: str | None = Field(
        default=None, min_length=1, max_length=60
    )  # in messages and alerts; by default the kind

    @property
    def gives_spot_prices(self) -> bool:
        return False


class Remote(Named):
    timeout_seconds: float = Field(default=60, gt=0, le=3600)
    attempts: int = Field(default=4, ge=1, le=20)
    backoff_seconds: float = Field(default=2, ge=0, le=3600)  # doubles with each attempt
    requests_per_minute: float = Field(default=120, ge=1)
    limit_wait_seconds: float = Field(default=60, ge=0, le=86_400)  # after a 429 that does not say how long
    patience_seconds: float = Field(default=720, ge=0, le=86_400)  # for all failures and waits of one fetch


class Service(Remote):
    """A source that can be asked for any period."""

    history_days: int = Field(default=1461, ge=1, le=15_000)
    revise_days: int = Field(default=7, ge=1, le=80)  # asked for again at every fetch
    late_hours: float = Field(default=12, gt=0, le=8760)  # how overdue a value may be before an alert


class OpenMeteo(Service):
    kind: Literal["open-meteo"]
    places: dict[str, Place] = Field(min_length=1, max_length=100)  # latitude and longitude
    variables: tuple[Weather, ...] = Field(default=("temperature",), min_length=1)
    model: str = Field(default="ecmwf_ifs025_ensemble", pattern=r"^\w+$")
    history_model: str = Field(default="ecmwf_ifs", pattern=r"^\w+$")
    wind_height: Literal[10, 80, 100, 120] = 100
    url: Url = "https://ensemble-api.open-meteo.com"
    history_url: Url = "https://archive-api.open-meteo.com"
    token_env: EnvironmentVariable | None = None


class Entsoe(Service):
    kind: Literal["entsoe"]
    area: str = Field(pattern=r"^\d\d[A-Z][0-9A-Z-]{13}$")  # the bidding zone's EIC code
    series: tuple[Literal["load", "price", "wind", "solar", "load_forecast"], ...] = Field(
        default=("load", "price"), min_length=1
    )
    offshore: bool = False  # wind is onshore plus offshore
    url: Url = "https://web-api.tp.entsoe.eu"
    token_env: EnvironmentVariable = "ENTSOE_TOKEN"
    optional: bool = False  # without the token, pass the source over instead of failing
    limit_wait_seconds: float = Field(default=600, ge=0, le=86_400)


class Odre(Service):
    kind: Literal["odre"]
    series: tuple[Literal["load", "wind", "solar", "load_forecast"], ...] = Field(
        default=("load",), min_length=1
    )
    region: int | None = Field(default=None, ge=1, le=99)  # an INSEE code, in place of the whole of France
    url: Url = "https://odre.opendatasoft.com"


class OwnFiles(Named, ReadOptions):
    """Takes the options of `gridmargin ingest` as keys."""

    series: tuple[str, ...] = ()
    location: str | None = None

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))


class Folder(OwnFiles):
    kind: Literal["folder"]
    path: str = Field(min_length=1)  # relative to the home
    pattern: str = Field(default="*", pattern=r"^[^/]")
    together: bool = False  # the files are parts of one ensemble


class Download(OwnFiles, Remote):
    kind: Literal["url"]
    url: Url  # here and in `headers`, ${NAME} is a secret from the environment
    headers: dict[str, str] = Field(default_factory=dict)


def _known_kind(table: Any) -> Any:
    if isinstance(table, dict) and table.get("kind") not in KINDS:
        wrong = f"kind {table['kind']!r} is unknown" if "kind" in table else "kind is missing"
        raise ValueError(f"{wrong}: choose one of {', '.join(KINDS)}")
    return table


KINDS = ("open-meteo", "entsoe", "odre", "folder", "url")
SourceSettings = Annotated[
    OpenMeteo | Entsoe | Odre | Folder | Download, Field(discriminator="kind"), BeforeValidator(_known_kind)
]
