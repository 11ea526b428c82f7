"""Makes the day's forecasts of generation and prices, each from its first source that delivers."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from forecasting.core.clock import day_number
from forecasting.core.errors import InputError, JournalError, TooLittleHistory, WriteError
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD, PRICE, VARIABLES, with_role
from forecasting.market.forward import Forward, forward
from forecasting.market.generation import NOTE, WEATHER, output_members
from forecasting.market.price_models import PriceModel
from forecasting.market.prices import Market
from gridmargin.home.store.ledger import Entry, published
from gridmargin.jobs.forecast.ensembles import Members, MemberSource, archived, forecast_ensemble
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay

log = logging.getLogger(__name__)

# Generation comes before prices, which depend on it.
IN_ORDER = sorted(with_role("market"), key=lambda name: name not in WEATHER)
HINDCAST_DAYS = 75  # enough to end the cold start
_INHERITED = ("provisional", "observed-weather")  # labels of the load forecast that hold for the prices too
# Each `price_model`, and the simpler ones that stand in for it.
_IN_TURN = {
    "price-blend": ("price-blend", "lear", "jump-diffusion"),
    "lear": ("lear", "jump-diffusion"),
    "supply-curve": ("supply-curve", "jump-diffusion"),
    "jump-diffusion": ("jump-diffusion",),
    "none": (),
}

Issued = Callable[[dt.date], Forecast | None]


def forecast_markets(zone_day: ZoneDay, load: Entry, made: dict[str, Entry]) -> None:
    """Add each variable's stored forecast to `made`. Failures are raised once all have had their turn."""
    issued, failures = {LOAD: partial(_issued, zone_day, load)}, list[str]()
    for variable in IN_ORDER:
        earlier = len(failures)
        for name, build in sources(zone_day, variable, issued):
            try:
                source = build()
                if source is not None and len(failures) > earlier:
                    source = replace(source, labels=("fallback",))
                if entry := made.get(variable) or (source and forecast_ensemble(zone_day, variable, source)):
                    made[variable] = entry
                    issued[variable] = partial(_issued, zone_day, entry)
                    break
            except TooLittleHistory as error:
                log.info("%s: %s: %s", zone_day.zone.name, name, error)
            except (WriteError, JournalError):
                raise
            except Exception as error:
                log.warning("%s: %s failed.", zone_day.zone.name, name, exc_info=True)
                failures.append(f"{name}: {str(error).rstrip('.') or type(error).__name__}")
    if failures:
        raise InputError("; ".join(failures))


def forward_price(zone_day: ZoneDay, first: dt.date, last: dt.date) -> Forward:
    if PRICE not in zone_day.timeline:
        raise InputError(f"The zone {zone_day.zone.name!r} has no prices: ingest them with --series price.")
    entry = published(zone_day.store, PRICE, zone_day.day)
    return forward(_market(zone_day, zone_day.day), first, last, entry.forecast if entry else None)


def sources(
    zone_day: ZoneDay, variable: str, issued: Mapping[str, Issued]
) -> Iterator[tuple[str, Callable[[], MemberSource | None]]]:
    """Each way to forecast a variable, the best first. `issued` holds the forecasts that prices depend on."""
    yield f"{variable} ensemble", partial(archived, zone_day, variable)
    if variable not in zone_day.timeline:
        return
    if variable in WEATHER:
        yield variable, partial(_from_weather, zone_day, variable)
        return
    for model in _IN_TURN[zone_day.zone.market.price_model]:
        yield model, partial(price_source, zone_day, model, issued)


def _issued(zone_day: ZoneDay, entry: Entry, day: dt.date) -> Forecast | None:
    return entry.forecast if day == zone_day.day else entry.ledger.forecast(day)


def _from_weather(zone_day: ZoneDay, variable: str) -> MemberSource | None:
    source = archived(zone_day, WEATHER[variable])
    if source is None or source.start > zone_day.day:
        return None

    def members(day: dt.date, record: Record) -> Members | None:
        weather = source.members(day, record)
        if weather is not None:
            steps = zone_day.zone.clock.locate(weather.times)
            rows = (steps.day > day_number(day)) & ~np.isnan(weather.values).all(axis=1)
        if weather is None or not rows.any():
            if day == zone_day.day and day > source.start:
                raise InputError(f"no recent {WEATHER[variable]} ensemble had arrived")
            return None
        values = output_members(variable, weather.values[rows], steps[rows], _market(zone_day, day), record)
        notes = {NOTE: np.nanmean(weather.values[rows], axis=1)}
        return Members(weather.times[rows], values, ("modelled-output", *weather.labels), notes)

    name = VARIABLES[variable].output_model or variable
    return MemberSource(name, max(source.start, zone_day.first_day - HINDCAST_DAYS * DAY), members)


def price_source(zone_day: ZoneDay, name: str, issued: Mapping[str, Issued]) -> MemberSource:
    """A price model, given the zone's own forecasts of load, wind and solar by issue day."""
    zone = zone_day.zone
    model = PriceModel(name, zone.market.curve, zone.known)
    # A hindcast needs each forecast on two days running.
    own = {variable: lru_cache(2)(read) for variable, read in issued.items() if name != "jump-diffusion"}

    def members(day: dt.date, record: Record) -> Members:
        steps = zone.clock.steps(day + DAY, day + zone.horizon_days * DAY)
        forecasts = {variable: (read(day - DAY), read(day)) for variable, read in own.items()}
        prices = model(_market(zone_day, day), steps, forecasts, record)
        load = forecasts[LOAD][1] if LOAD in forecasts else None
        inherited = [label for label in _INHERITED if load and label in load.quality]
        return Members(steps.times, prices.members, (*prices.labels, *inherited), prices.notes)

    settings = {"curve": model.curve} if name in ("price-blend", "supply-curve") else {}
    return MemberSource(name, zone_day.first_day - HINDCAST_DAYS * DAY, members, settings)


def _market(zone_day: ZoneDay, day: dt.date) -> Market:
    zone = zone_day.zone
    return Market(zone_day.timeline, day, zone.country, zone.region, not zone.variable(PRICE).known_ahead)
