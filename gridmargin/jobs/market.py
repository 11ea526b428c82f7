"""Publishes the day's wind, solar and price forecasts, each from the first of its sources that delivers."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from forecasting.core.clock import Steps, day_number
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.core.record import Forecast, Record
from forecasting.market.forward import Forward, forward
from forecasting.market.generation import NOTE, WEATHER, output_members
from forecasting.market.prices import Market, diffusion_members
from forecasting.market.supply_curve import curve_members
from gridmargin.home.store.files import WriteError
from gridmargin.home.store.ledger import Entry, published
from gridmargin.jobs.ensembles import Members, MemberSource, archived, publish_ensemble
from gridmargin.jobs.zone_day import DAY, ZoneDay

log = logging.getLogger(__name__)

HINDCAST_DAYS = 75  # enough to end the cold start
_INHERITED = ("provisional", "observed-weather")  # what flatters the load forecast flatters the prices


def publish_market(zone_day: ZoneDay, load: Entry) -> None:
    """Prices come last, as they depend on the rest. Failures are raised once all have had a turn."""
    entries, failures = {"load": load}, list[str]()
    for variable in ("wind", "solar", "price"):
        earlier = len(failures)
        for name, build in _sources(zone_day, variable, entries):
            try:
                source = build()
                if source is not None and len(failures) > earlier:
                    source = replace(source, labels=("fallback",))
                if entry := publish_ensemble(zone_day, variable, source):
                    entries[variable] = entry
                    break
            except TooLittleHistory as error:
                log.info("%s: %s: %s", zone_day.store.zone.name, name, error)
            except WriteError:
                raise
            except Exception as error:
                failures.append(f"{name}: {str(error).rstrip('.') or type(error).__name__}")
    if failures:
        raise InputError("; ".join(failures))


def forward_price(zone_day: ZoneDay, first: dt.date, last: dt.date) -> Forward:
    if "price" not in zone_day.timeline:
        raise InputError(
            f"The zone {zone_day.store.zone.name!r} has no prices: ingest them with --series price."
        )
    entry = published(zone_day.store, "price", zone_day.day)
    return forward(_market(zone_day, zone_day.day), first, last, entry.forecast if entry else None)


def _sources(
    zone_day: ZoneDay, variable: str, entries: Mapping[str, Entry]
) -> Iterator[tuple[str, Callable[[], MemberSource | None]]]:
    yield f"{variable} ensemble", partial(archived, zone_day, variable)
    if variable not in zone_day.timeline:
        return
    if variable in WEATHER:
        yield variable, partial(_from_weather, zone_day, variable)
        return
    model = zone_day.store.zone.market.price_model
    if model == "supply-curve":
        yield model, partial(_supply_curve, zone_day, entries)
    if model != "none":
        yield "jump-diffusion", partial(_jump_diffusion, zone_day)


def _from_weather(zone_day: ZoneDay, variable: str) -> MemberSource | None:
    source = archived(zone_day, WEATHER[variable])
    if source is None or source.start > zone_day.day:
        return None

    def members(day: dt.date, record: Record) -> Members | None:
        weather = source.members(day, record)
        if weather is not None:
            steps = zone_day.store.zone.clock.locate(weather.times)
            rows = (steps.day > day_number(day)) & ~np.isnan(weather.values).all(axis=1)
        if weather is None or not rows.any():
            if day == zone_day.day and day > source.start:
                raise InputError(f"no recent {WEATHER[variable]} ensemble had arrived")
            return None
        values = output_members(variable, weather.values[rows], steps[rows], _market(zone_day, day), record)
        notes = {NOTE: np.nanmean(weather.values[rows], axis=1)}
        return Members(weather.times[rows], values, ("modelled-output", *weather.labels), notes)

    name = "power-curve" if variable == "wind" else "solar"
    return MemberSource(name, max(source.start, zone_day.first_day - HINDCAST_DAYS * DAY), members)


def _supply_curve(zone_day: ZoneDay, entries: Mapping[str, Entry]) -> MemberSource:
    curve = zone_day.store.zone.market.curve

    @lru_cache(2 * len(entries))  # a hindcast needs each issue on two days running
    def issued(variable: str, day: dt.date) -> Forecast | None:
        return entries[variable].forecast if day == zone_day.day else entries[variable].ledger.forecast(day)

    def members(day: dt.date, _: Record) -> Members | None:
        if (load := issued("load", day)) is None:
            return None
        market, steps = _market(zone_day, day), _steps_ahead(zone_day, day)
        forecasts = {name: (issued(name, day - DAY), issued(name, day)) for name in entries}
        inherited = tuple(label for label in load.quality if label in _INHERITED)
        return Members(
            steps.times, curve_members(market, steps, forecasts, curve), _labels(market) + inherited
        )

    return MemberSource("supply-curve", zone_day.first_day - HINDCAST_DAYS * DAY, members, {"curve": curve})


def _jump_diffusion(zone_day: ZoneDay) -> MemberSource:
    def members(day: dt.date, _: Record) -> Members:
        market, steps = _market(zone_day, day), _steps_ahead(zone_day, day)
        return Members(steps.times, diffusion_members(market, steps), _labels(market))

    return MemberSource("jump-diffusion", zone_day.first_day - HINDCAST_DAYS * DAY, members)


def _market(zone_day: ZoneDay, day: dt.date) -> Market:
    return Market(zone_day.timeline, day, zone_day.store.zone.country, zone_day.store.zone.region)


def _steps_ahead(zone_day: ZoneDay, day: dt.date) -> Steps:
    return zone_day.store.zone.clock.steps(day + DAY, day + zone_day.store.zone.horizon_days * DAY)


def _labels(market: Market) -> tuple[str, ...]:
    return ("modelled-prices", "stale-prices") if market.stale else ("modelled-prices",)
