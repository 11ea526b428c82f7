"""`gridmargin.backtest`."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from forecasting import models
from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD, PRICE, TEMPERATURE, VARIABLES, with_role
from forecasting.market import KINDS
from forecasting.market.settings import MarketSettings
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.summary import summarise, summarise_prices
from forecasting.pipeline.tables import forecast_table
from gridmargin.api.arguments import (
    Data,
    Day,
    Names,
    as_day,
    as_destination,
    as_names,
    as_source,
    as_time,
    read_options,
)
from gridmargin.home.config import Zone, zone_from_table
from gridmargin.home.read_options import ReadOptions
from gridmargin.home.tables import write_table
from gridmargin.inputs.backtest_table import Columns, read_archive, read_table, step_minutes
from gridmargin.inputs.batches import Batch, read_files
from gridmargin.inputs.files import Source, find_series
from gridmargin.jobs.desk.position import question
from gridmargin.jobs.forecast.zone_day import DAY, Progress
from gridmargin.jobs.ingest.intake import take_in
from gridmargin.jobs.review import backtest as job
from gridmargin.jobs.review.experts import add_experts
from gridmargin.jobs.review.order_backtest import describe_orders, replay_orders
from monitoring.activity import activity


def backtest(
    data: Data,
    *,
    timezone: str,
    start: Day,
    end: Day | None = None,
    target: str | None = None,
    variable: str = LOAD,
    country: str | None = None,
    region: str | None = None,
    weather: Names = (),
    driver: Names = (),
    forecasts: Data | None = None,
    known: Names = (),
    expert: Names = (),
    horizon_days: int = 1,
    issue_at: dt.time | str = "09:00",
    load_delay_hours: float = 0,
    spot_prices: bool = False,
    model: str = models.DEFAULT,
    settings: Mapping[str, Any] | None = None,
    recalibration: str = "default",
    risk: float = 0.01,
    firm_mw: float | None = None,
    supply: Data | None = None,
    price_column: str | None = None,
    currency: str | None = None,
    order: Mapping[str, Any] | None = None,
    strategy: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Replay a zone's daily forecasts on a table, as the daily run would have made them.

    Returns the forecast table, with one row per issue time and valid time. `attrs["summary"]` holds its
    scores as text, and `attrs["notes"]` what the reader and the data checks said. With `firm_mw` or `supply`
    it has `order_mw`, and `attrs["orders"]` the weeks short, energy and cost of each way to buy.
    `order` holds the settings of a zone's `order` table. With the `strategy` "balance" the table also has
    `reserve_mw`, and the orders are settled at its imbalance prices.

    The keywords are the options of `gridmargin backtest`, with `start` and `end` for `--from` and `--to`,
    and `settings` for `--set`. Further keywords are its reading options, such as `unit`.
    """
    source, archive = as_source(data), None if forecasts is None else as_source(forecasts)
    schedule, ordering = (
        None if supply is None else as_source(supply),
        firm_mw is not None or supply is not None,
    )
    if (ordering and variable != LOAD) or ((price_column or order or strategy) and not ordering):
        raise InputError(
            "Orders are replayed for a load, with --firm-mw or --supply. "
            "--price-column, --order and --strategy apply to such orders alone."
        )
    path, options = (
        as_destination(out, source, archive, schedule),
        read_options({"timezone": timezone, **reading}),
    )
    first, last = as_day(start, "--from"), None if end is None else as_day(end, "--to")
    if last and last < first:
        raise InputError(f"--to {last} is before --from {first}.")
    Policy(risk, recalibration)
    columns = Columns(target or variable, *map(as_names, (weather, driver, known, expert)))
    observed_drivers, market = columns.weather, {}
    if variable == PRICE:
        columns, model, market["price_model"] = _for_prices(columns, model)
    elif variable != LOAD:
        raise InputError(f"--variable {variable!r} cannot be replayed: choose {LOAD} or {PRICE}.")
    models.create(model, settings)
    names = columns.series(variable)
    if LOAD not in names.values() and (settings or recalibration != "default"):
        raise InputError("--set and --recalibration shape the load forecast: name the load with --driver.")
    table = {
        "timezone": timezone,
        "country": country,
        "region": region,
        "horizon_days": horizon_days,
        "issue_at": as_time(issue_at, "--issue-at"),
        "load_delay_hours": load_delay_hours,
        "model": model,
        "model_settings": settings or {},
        "recalibration": recalibration,
        "risk": risk,
        "spot_prices": spot_prices,
        "market": market,
        "supply": {"firm_mw": firm_mw},
        "order": {**(order or {}), **({"strategy": strategy} if strategy else {})},
        "currency": currency,
        "perfect_weather": [names[column] for column in columns.weather],
        "known": [names[column] for column in columns.known],
        "outside_forecasts": [names[column] for column in columns.expert],
        # A column that merely takes the temperature's place may be in any unit.
        "limits": {TEMPERATURE: (-1e7, 1e7)} if columns.has_stand_in_temperature() else {},
    }
    zone = zone_from_table("The options", "backtest", table)
    with activity(f"Reading {source.name}"):
        batches = read_table(source, columns, names, options)
    if archive is not None:
        batches += read_archive(archive, {column: names[column] for column in columns.driver}, options)
    if schedule is not None:
        batches += read_files([schedule], ["supply"], ReadOptions(timezone=timezone), zone)
    store, notes = job.stored(zone.model_copy(update={"step_minutes": step_minutes(batches[0])}), batches)
    forecast = {batch.name for batch in batches if batch.kind == "ensemble"}
    notes += [
        f"{column} is left out: it is no weather, and has no forecasts. If it is a plan, use --known."
        for column in columns.driver
        if names[column] not in {*VARIABLES, *forecast}
    ]
    prices = _prices(source, price_column, options, store.zone, notes) if ordering else []
    if zone.order.strategy == "balance":
        prices += _imbalance_prices(source, options)
    period = job.period(store, variable, first, last, progress)
    replay = job.replay_prices if variable == PRICE else job.replay_load
    issued = replay(period)
    result = forecast_table(issued, period.timeline.outcomes(variable, END_OF_TIME))
    ordered, ways = "", dict[str, Any]()
    if asked := question(store, first, END_OF_TIME):
        for batch in prices:  # only now, so that they cannot change the load forecast
            take_in(store, batch, END_OF_TIME)
        priced = replace(period)
        result["order_mw"], reserve = replay_orders(priced, issued, asked)
        if zone.order.strategy == "balance":
            result["reserve_mw"] = reserve
        ordered, ways = describe_orders(result, asked, priced.timeline)
    notes += job.failure_notes(period)
    result = job.with_doubtful(result, store, variable)
    if path:
        write_table(result, path)
    title = f"{market.get('price_model', model)}, delivery days {period.first_day + DAY} to {period.day}"
    clock = store.zone.clock
    scores = summarise_prices(result, clock) if variable == PRICE else summarise(result, clock, risk)
    lines = [title + (f", written to {path}" if path else ""), scores]
    if ways:
        lines.append(ordered)
        result.attrs["orders"] = ways
    loads = issued if variable == LOAD else None
    lines += add_experts(result, period, loads, (source, options, price_column), notes)
    if observed_drivers:
        listed = ", ".join(observed_drivers)
        lines.append(f"Observed {listed} stood in for a weather forecast, which flatters the result.")
    result.attrs |= {"notes": notes, "summary": "\n\n".join(lines)}
    return result


def _prices(
    source: Source, column: str | None, options: ReadOptions, zone: Zone, notes: list[str]
) -> list[Batch]:
    """The prices that orders pay, if the table has any that pass the checks."""
    options = options.model_copy(update={"unit": None, "counts": None})
    if column is None and PRICE not in find_series(source, options):
        return []
    try:
        batches = read_table(source, Columns(column or PRICE), {column or PRICE: PRICE}, options)
        _, said = job.stored(zone, batches)
    except InputError as error:
        if column:
            raise
        notes.append(f"The orders have no cost; name the prices with --price-column. {error}")
        return []
    notes += [note for note in said if note not in notes]
    return batches


def _imbalance_prices(source: Source, options: ReadOptions) -> list[Batch]:
    options = options.model_copy(update={"unit": None, "counts": None})
    found = [name for name in with_role("settlement") if name in find_series(source, options)]
    return [batch for name in found for batch in read_table(source, Columns(name), {name: name}, options)]


def _for_prices(columns: Columns, model: str) -> tuple[Columns, str, str]:
    """The columns, the load model and the price model. `model` may name either of them."""
    kinds = [name for name, kind in KINDS.items() if kind.variable == PRICE]
    load_model, price_model = (
        (models.DEFAULT, model) if model in kinds else (model, MarketSettings().price_model)
    )
    if LOAD in columns.series(PRICE).values():
        return columns, load_model, price_model
    if load_model != models.DEFAULT:
        raise InputError(f"--model {model!r} is no price model: choose from {', '.join(kinds)}.")
    if price_model == "supply-curve" or columns.driver or columns.expert:
        raise InputError(
            "supply-curve, --driver and --expert reach prices through a load forecast: add --driver load, "
            "or give what is known a day ahead with --known."
        )
    return replace(columns, weather=(), known=[*columns.known, *columns.weather]), load_model, price_model
