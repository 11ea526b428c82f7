"""The sources of a zone: one `[[zones.NAME.sources]]` table each, told apart by `kind`."""

import os
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from gridmargin.home.read_options import ReadOptions
from gridmargin.home.source_basics import (
    ImbalanceDays,
    KeyVariable,
    LateHours,
    LimitWait,
    Named,
    Remote,
    RequestRate,
    ReviseDays,
    Service,
    Settling,
    Url,
    is_settlement,
)

Place = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Weather = Literal["temperature", "wind_speed", "irradiance", "humidity", "cloud_cover"]
NewYorkZone = Literal[
    "CAPITL", "CENTRL", "DUNWOD", "GENESE", "HUD VL", "LONGIL", "MHK VL", "MILLWD", "N.Y.C.", "NORTH", "WEST"
]
_SERIES = Field(min_length=1, description="The series to fetch.")
_KIND = Field(description="Which kind of source this is.")
_EIC = r"^\d\d[A-Z][0-9A-Z-]{13}$"
LoadAndPrice = Annotated[tuple[Literal["load", "price", "imbalance_price"], ...], _SERIES]
EntsoeSeries = Literal["load", "price", "wind", "solar", "load_forecast", "imbalance_short", "imbalance_long"]
Offshore = Annotated[bool, Field(description="Whether wind is onshore plus offshore.")]


class OpenMeteo(Service):
    kind: Annotated[Literal["open-meteo"], _KIND]
    places: dict[str, Place] = Field(
        min_length=1, max_length=100, description="Each place's latitude and longitude, by its name."
    )
    variables: Annotated[tuple[Weather, ...], _SERIES] = ("temperature",)
    model: str = Field(default="ecmwf_ifs025_ensemble", pattern=r"^\w+$", description="The ensemble.")
    history_model: str = Field(
        default="ecmwf_ifs", pattern=r"^\w+$", description="The model of past weather and of past runs."
    )
    wind_height: Literal[10, 80, 100, 120] = Field(default=100, description="Of wind speed, in metres.")
    past_run_days: int = Field(
        default=0, ge=0, le=1500, description="For how many past days to backfill that morning's forecast."
    )
    url: Url = "https://ensemble-api.open-meteo.com"
    history_url: Url = "https://archive-api.open-meteo.com"
    past_runs_url: Url = "https://single-runs-api.open-meteo.com"
    token_env: KeyVariable | None = Field(default=None, description="The variable with a subscription's key.")
    calls_per_hour: float = Field(default=5000, gt=0, description="Without a key, the home's hourly quota.")
    calls_per_day: float = Field(default=10_000, gt=0, description="Without a key, the home's daily quota.")

    @model_validator(mode="after")
    def _served(self) -> Self:
        if "seamless" in self.model:
            raise ValueError(f"the model {self.model} mixes two models' runs; choose one of them")
        only_two_heights = self.model.startswith("ecmwf") and "wind_speed" in self.variables
        if only_two_heights and self.wind_height not in (10, 100):
            raise ValueError(f"{self.model} has wind at 10 and 100 m only; change wind_height")
        if "historical-forecast" in self.past_runs_url or "previous-runs" in self.past_runs_url:
            raise ValueError("past_runs_url must be the single-runs archive; the others leak later runs")
        return self


class EnergyCharts(Service):
    limited_per_address: ClassVar[bool] = True

    kind: Annotated[Literal["energy-charts"], _KIND]
    country: str | None = Field(
        default=None, pattern=r"^[A-Za-z]{2,3}$", description="The country of load, wind and solar: de, pl..."
    )
    bidding_zone: str | None = Field(default=None, description="The zone of the price: DE-LU, IT-North...")
    series: Annotated[tuple[Literal["load", "price", "wind", "solar"], ...], _SERIES] = ("load", "price")
    offshore: Offshore = False
    url: Url = "https://api.energy-charts.info"
    requests_per_minute: RequestRate = 2  # the limit that its clients report

    @model_validator(mode="after")
    def _located(self) -> Self:
        # Left out, either would be taken by the service to mean Germany.
        if "price" in self.series and not self.bidding_zone:
            raise ValueError("price needs a bidding_zone")
        if set(self.series) - {"price"} and not self.country:
            raise ValueError("load, wind and solar need a country")
        return self


class Entsoe(Settling):
    kind: Annotated[Literal["entsoe"], _KIND]
    area: str = Field(pattern=_EIC, description="The bidding zone's EIC code.")
    imbalance_area: str | None = Field(
        default=None, pattern=_EIC, description="The EIC code of the imbalance prices; by default `area`."
    )
    series: Annotated[tuple[EntsoeSeries, ...], _SERIES] = ("load", "price")
    offshore: Offshore = False
    url: Url = "https://web-api.tp.entsoe.eu"
    token_env: KeyVariable = "ENTSOE_TOKEN"
    optional: bool = Field(default=False, description="Whether to pass the source over without its token.")
    without_token: EnergyCharts | None = Field(default=None, description="The source that then stands in.")
    limit_wait_seconds: LimitWait = 600  # the length of its ban
    imbalance_revise_days: ImbalanceDays = 60  # a judgement, for final prices that take weeks


class Odre(Service):
    kind: Annotated[Literal["odre"], _KIND]
    series: Annotated[tuple[Literal["load", "wind", "solar", "load_forecast"], ...], _SERIES] = ("load",)
    region: int | None = Field(default=None, ge=1, le=99, description="An INSEE code, in place of France.")
    consolidated_excess_mw: float = Field(
        default=0, description="What is taken off consolidated load, to bring it to the real-time level."
    )
    url: Url = "https://odre.opendatasoft.com"

    @model_validator(mode="after")
    def _published(self) -> Self:
        if self.region and "load_forecast" in self.series:
            raise ValueError("RTE publishes no load_forecast for a region")
        return self


class _SpotMarket(Settling):
    series: LoadAndPrice = ("load", "price")

    @property
    def gives_spot_prices(self) -> bool:
        return "price" in self.series


class Elexon(_SpotMarket):
    kind: Annotated[Literal["elexon"], _KIND]
    url: Url = "https://data.elexon.co.uk"


class Aemo(_SpotMarket):
    kind: Annotated[Literal["aemo"], _KIND]
    area: Literal["NSW1", "QLD1", "SA1", "TAS1", "VIC1"] = Field(description="The market's region.")
    url: Url = "https://www.aemo.com.au"
    late_hours: LateHours = 36  # a judgement, for a month's file that may be renewed only once a day


class Nyiso(Settling):
    kind: Annotated[Literal["nyiso"], _KIND]
    area: NewYorkZone | Literal["NYCA"] = Field(default="NYCA", description="A zone, or NYCA for the state.")
    price_area: NewYorkZone | None = Field(
        default=None, description="The zone of the prices; by default `area`, or N.Y.C. for the state."
    )
    series: LoadAndPrice = ("load", "price")
    url: Url = "https://mis.nyiso.com"
    revise_days: ReviseDays = 3  # each day is a request


class Eia(Service):
    kind: Annotated[Literal["eia"], _KIND]
    area: str = Field(pattern=r"^[A-Z0-9]{2,5}$", description="The balancing authority: PJM, ERCO, BPAT...")
    series: Annotated[tuple[Literal["load", "load_forecast"], ...], _SERIES] = ("load",)
    url: Url = "https://api.eia.gov"
    token_env: KeyVariable = "EIA_API_KEY"
    requests_per_minute: RequestRate = 60  # a judgement


class OwnFiles(Named, ReadOptions):
    """Takes the options of `gridmargin ingest` as keys."""

    series: tuple[str, ...] = Field(default=(), description="The series to read; by default the usual ones.")
    location: str | None = Field(default=None, description="Where an ensemble is for.")

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))


class Folder(OwnFiles):
    kind: Annotated[Literal["folder"], _KIND]
    path: str = Field(min_length=1, description="The folder, relative to the home.")
    pattern: str = Field(default="*", pattern=r"^[^/]", description="Which of its files to take.")
    together: bool = Field(default=False, description="Whether the files are parts of one ensemble.")


class Download(OwnFiles, Remote):
    kind: Annotated[Literal["url"], _KIND]
    url: Url = Field(description="The file's address, in which ${NAME} is a secret from the environment.")
    headers: dict[str, str] = Field(default_factory=dict, description="HTTP headers, also with ${NAME}.")


Source = OpenMeteo | Entsoe | EnergyCharts | Odre | Elexon | Nyiso | Aemo | Eia | Folder | Download
KINDS = tuple(get_args(source.model_fields["kind"].annotation)[0] for source in get_args(Source))


def _known_kind(table: Any) -> Any:
    if isinstance(table, dict) and table.get("kind") not in KINDS:
        wrong = f"kind {table['kind']!r} is unknown" if "kind" in table else "kind is missing"
        raise ValueError(f"{wrong}: choose one of {', '.join(KINDS)}")
    return table


SourceSettings = Annotated[Source, Field(discriminator="kind"), BeforeValidator(_known_kind)]


def is_set(variable: str) -> bool:
    return bool(os.environ.get(variable, "").strip())


def only_settles(source: Source) -> bool:
    """Whether the source is asked for imbalance prices and nothing else."""
    series = getattr(source, "series", ())
    return bool(series) and all(map(is_settlement, series))


def in_use(source: Source) -> Source:
    """The source itself, or the one that stands in for it in this environment."""
    if isinstance(source, Entsoe) and source.without_token and not is_set(source.token_env):
        return source.without_token
    return source
