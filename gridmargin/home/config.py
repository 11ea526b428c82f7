"""gridmargin.toml: its zones, and errors that say which line to change."""

import datetime as dt
import difflib
import re
import tomllib
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

from pydantic import Field, ValidationError, field_validator, model_validator

from forecasting import models
from forecasting.core.clock import Clock, check_country
from forecasting.core.errors import InputError, NotFound
from forecasting.core.settings import Positive, Section
from forecasting.core.timezones import check_timezone
from forecasting.core.variables import LOAD, LOAD_FORECAST, PRICE, SPOT_PRICE, Variable, variable_of
from forecasting.market.settings import MarketSettings
from forecasting.review.settings import ReviewSettings
from forecasting.risk.settings import OrderSettings, SupplySettings
from gridmargin.home.retention import Retention
from gridmargin.home.source_settings import SourceSettings
from gridmargin.home.text import AS_TYPED, decode_text

FILE_NAME = "gridmargin.toml"
FORMAT_VERSION = 1
LARGEST_FILE = 50_000_000  # bytes; 10,000 zones with their sources take about a tenth of it

_CURRENCIES = {"GB": "GBP", "US": "USD", "CA": "CAD", "AU": "AUD", "NZ": "NZD", "JP": "JPY", "TR": "TRY"}


class Zone(Section):
    name: str = Field(min_length=1, max_length=60)
    timezone: str = Field(description="An IANA name such as Europe/Paris; fixed once data is stored.")
    country: str | None = Field(None, description="The ISO 3166 code, for public holidays.")
    region: str | None = Field(None, description="The state or province, for its own holidays.")
    step_minutes: Literal[15, 30, 60] = Field(60, description="A step's length; fixed once data is stored.")
    horizon_days: int = Field(7, ge=1, le=15, description="How many delivery days each forecast covers.")
    risk: float = Field(
        0.01, gt=0, lt=0.5, description="The share of steps, days or weeks that may be short."
    )
    issue_at: dt.time = Field(dt.time(9), description="The local time as of which the forecast is made.")
    deadline_minutes: int = Field(
        60, gt=0, le=1200, description="How long after the issue time a missing forecast raises an alert."
    )
    updates_at: tuple[dt.time, ...] = Field((), description="Later local times for intraday updates.")
    model: str = Field(models.DEFAULT, description="The load model, until another is promoted.")
    model_settings: dict[str, Any] = Field(default_factory=dict, description="That model's own settings.")
    outside_forecasts: tuple[str, ...] = Field(
        (), description="Series of others' load forecasts, to blend in."
    )
    load_from: Literal["model", "ensemble"] = Field(
        "model", description="Whether an ingested load ensemble stands in for the model."
    )
    recalibration: Literal["default", "thesis", "none"] = Field(
        "default", description="How the load model's quantiles are corrected by its record."
    )
    ensemble_method: Literal["default", "emos", "thesis", "raw"] = Field(
        "default", description="How ensembles and single runs are calibrated."
    )
    locations: dict[str, Positive] = Field(
        default_factory=dict, description="The weight of each weather location; by default equal."
    )
    limits: dict[str, tuple[float, float]] = Field(
        default_factory=dict, description="Physical ranges by series, as in `{ load = [2000, 30000] }`."
    )
    sum_of: tuple[str, ...] = Field((), description="The zones that this one is the sum of, as a portfolio.")
    spot_prices: bool = Field(
        False, description="Whether a price is known when its interval ends, and not at a day-ahead auction."
    )
    drivers: tuple[str, ...] | None = Field(
        None, description="The stored series that the load models use; by default all weather and plans."
    )
    known: tuple[str, ...] = Field(
        (), description="Series that are truly known at the issue time of the day before, such as a plan."
    )
    load_delay_hours: float = Field(
        0, ge=0, le=24 * 14, description="How long after its interval's end a load value becomes known."
    )
    perfect_weather: bool | tuple[str, ...] = Field(
        False, description="Take all or the named drivers as known in advance, as `backtest --weather` does."
    )
    simulated: bool = Field(False, description="Label everything as simulated.")
    morning_message: Literal["joint", "own", "none"] = Field(
        "joint", description="Whether the morning message is shared with the zones of the same issue time."
    )
    currency: str | None = Field(
        None,
        pattern="^[A-Z]{3}$",
        description="The ISO code of the prices' currency; by default the market's.",
    )
    supply: SupplySettings = SupplySettings()
    order: OrderSettings = Field(OrderSettings(), description="The products, lots and limits of the order.")
    market: MarketSettings = MarketSettings()
    review: ReviewSettings = ReviewSettings()
    retention: Retention = Field(Retention(), description="What `gridmargin prune` removes, and when.")
    sources: tuple[SourceSettings, ...] = ()

    @property
    def clock(self) -> Clock:
        return Clock(self.timezone, self.step_minutes, self.issue_at)

    @property
    def slug(self) -> str:
        return slug(self.name)

    @property
    def price_currency(self) -> str | None:
        """None if it is not set and the zone's place does not tell. Europe's auctions clear in euros."""
        country = self.country or ("GB" if self.timezone == "Europe/London" else "")
        european = "EUR" if self.timezone.startswith("Europe/") else None
        return self.currency or _CURRENCIES.get(country, european)

    def variable(self, series: str) -> Variable:
        """What a series is in this zone, with the zone's own limits in its checks."""
        variable = variable_of(LOAD_FORECAST if series in self.outside_forecasts else series)
        if series == PRICE and (self.spot_prices or any(s.gives_spot_prices for s in self.sources)):
            variable = SPOT_PRICE
        variable = variable.planned() if series in self.known else variable
        if series not in self.limits:
            return variable
        low, high = self.limits[series]
        return replace(variable, checks=replace(variable.checks, low=low, high=high))

    @property
    def load_delay(self) -> dt.timedelta:
        return dt.timedelta(hours=self.load_delay_hours)

    def has_perfect(self, driver: str) -> bool:
        """Whether a driver's observations are taken as known in advance."""
        return self.perfect_weather is True or driver in (self.perfect_weather or ())

    def deadline(self, day: dt.date) -> dt.datetime:
        return self.clock.issue_time(day) + dt.timedelta(minutes=self.deadline_minutes)

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str) -> str:
        return check_timezone(name)

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        models.kind(name)
        return name

    @field_validator("country", "region")
    @classmethod
    def _upper_case(cls, code: str | None) -> str | None:
        return code.strip().upper() or None if code else None

    @field_validator("drivers", "known")
    @classmethod
    def _as_stored(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names and tuple(name.casefold() for name in names)

    @field_validator("issue_at", mode="before")
    @classmethod
    def _time_of_day(cls, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"\d:\d\d", value):
            return "0" + value
        if not isinstance(value, str | dt.time):
            raise ValueError('write a local time such as "09:00"')
        return value

    @field_validator("step_minutes", mode="before")
    @classmethod
    def _quoted_number(cls, value: Any) -> Any:
        return int(value) if isinstance(value, str) and value.strip().isdecimal() else value

    @field_validator("risk", mode="before")
    @classmethod
    def _per_cent(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().endswith("%"):
            return float(value.strip()[:-1].replace(",", ".")) / 100
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_country(self.country, self.region)
        if any(time.tzinfo for time in (self.issue_at, *self.updates_at)):
            raise ValueError("issue_at and updates_at are local times, without an offset")
        if any(time <= self.issue_at for time in self.updates_at):
            raise ValueError("updates_at must be later in the day than issue_at")
        if any(low >= high for low, high in self.limits.values()):
            raise ValueError("limits are written [lowest, highest]")
        if LOAD in (*self.known, *(self.drivers or ())):
            raise ValueError("the load cannot be its own driver")
        if len(set(self.sum_of)) < len(self.sum_of):
            raise ValueError("sum_of names a zone twice")
        if not self.name.isprintable():
            raise ValueError("a zone's name cannot hold control characters")
        return self


def slug(name: str) -> str:
    """Any name as a file name that stays inside its folder."""
    return quote(name, safe="").replace(".", "%2E")


def load_zones(home: Path, only: str | None = None) -> list[Zone]:
    path = home / FILE_NAME
    tables = _tables(path)
    if only is not None and only not in tables:
        raise NotFound(f"{path} has no zone {only!r}: it has {', '.join(list(tables)[:20])}.")
    return [zone_from_table(path, name, table) for name, table in tables.items() if only in (None, name)]


def sift_zones(home: Path, only: Container[str] | None = None) -> tuple[dict[str, Zone], dict[str, str]]:
    """The usable zones by name, and what is wrong with each of the others."""
    path, zones, faults = home / FILE_NAME, {}, {}
    for name, table in _tables(path).items():
        if only is None or name in only:
            try:
                zones[name] = zone_from_table(path, name, table)
            except InputError as error:
                faults[name] = str(error)
    return zones, faults


def chosen_zones(home: Path, only: str | None) -> tuple[list[Zone], dict[str, str]]:
    """The named zone, or else the usable ones and what is wrong with each of the others."""
    if only is not None:
        return load_zones(home, only), {}
    zones, faults = sift_zones(home)
    return list(zones.values()), faults


def _tables(path: Path) -> dict[str, dict[str, Any]]:
    content = _parse(path)
    version = content.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version!r}; this gridmargin reads {FORMAT_VERSION}.")
    tables, defaults = content.pop("zones", None), content.pop("defaults", {})
    if not tables or not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f"{path} defines no zone: each needs a table [zones.NAME] with a timezone.")
    if content or not isinstance(defaults, dict):
        key = next(iter(content), "defaults")
        raise InputError(f"{path}: {key!r} must stand inside a table [zones.NAME] or [defaults].")
    if len({name.casefold() for name in tables}) < len(tables):
        raise InputError(f"{path}: two zones' names differ only in letter case.")
    return {name: defaults | table for name, table in tables.items()}


def load_zone(home: Path, name: str | None) -> Zone:
    """The named zone, or the only one."""
    zone, *others = load_zones(home, name)
    if others:
        raise InputError(f"{home / FILE_NAME} has several zones: choose one with --zone.")
    return zone


def _parse(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path} does not exist: create it with `gridmargin init`, or pass --home.")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path} is larger than {LARGEST_FILE // 1_000_000} MB.")
    text = decode_text(path.read_bytes(), str(path), can_name=False).replace("\r\n", "\n").replace("\r", "\n")
    try:
        with suppress(tomllib.TOMLDecodeError):
            return dict(_toml(text))
        return dict(_toml(text.translate(AS_TYPED)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None


_validated: dict[str, tuple[str, Zone]] = {}  # by name: the last table seen, and its zone


@lru_cache(maxsize=2)
def _toml(text: str) -> dict[str, Any]:
    """Remembered, since a run or a server reads the same file for every zone and request."""
    return tomllib.loads(text)


def zone_from_table(path: Path | str, name: str, table: dict[str, Any]) -> Zone:
    if (known := _validated.get(name)) and known[0] == repr(table):
        return known[1]
    try:
        _validated[name] = repr(table), Zone.model_validate(table | {"name": name})
        return _validated[name][1]
    except InputError as error:
        raise InputError(f"{path}, zone {name!r}: {error}") from None
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and is the more useful of the two to hear of.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{path}, zone {name!r}: {_describe(fault)}.") from None


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "missing":
        return f"{key} is missing"
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key.lower(), Zone.model_fields, n=1) if "." not in key else []
        return f"{key} is not a setting" + (f" (did you mean {close[0]}?)" if close else "")
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if key == "risk":
        reason += '; one per cent is 0.01 or "1%"'
    return f"{key} cannot be used: {reason}" if key else reason
