"""Other parties' load forecasts beside ours, in a zone's record or in a backtest. It only reads."""

import datetime as dt
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.errors import InputError, NotFound
from forecasting.core.record import Forecast
from forecasting.core.timeline import Timeline
from forecasting.core.variables import IMBALANCE_LONG, IMBALANCE_PRICE, IMBALANCE_SHORT, LOAD, PRICE
from forecasting.pipeline.engine import OBSERVED_WEATHER
from forecasting.pipeline.replay import days_between
from forecasting.review.experts import (
    EXPERT,
    LEAST_DAYS,
    OURS,
    PRICES,
    Comparison,
    compare,
    day_ahead,
)
from gridmargin.home.config import Zone
from gridmargin.home.journal.forecasts import Publication, newest_publication, revisions
from gridmargin.home.store.entry_files import hindcast_name
from gridmargin.home.store.ledger import ModelLedger, read_published
from gridmargin.home.store.series import read_timeline, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.inputs.backtest_table import Columns, read_table
from gridmargin.inputs.files import ReadOptions, Source
from gridmargin.inputs.files.formats import open_table
from gridmargin.jobs.forecast.champion import remembered
from gridmargin.jobs.forecast.load import Candidate, load_ledger
from gridmargin.jobs.forecast.outside import first_choice, unused_experts
from gridmargin.jobs.forecast.zone_day import DAY, ZoneDay
from gridmargin.jobs.review.backtest import replay_load, stored
from validation.figures import amount, percent, power, signed_power

YEAR_DAYS = 365
_COLUMNS = ["expert", *(field.name for field in fields(Comparison))]
_DAY_COUNTS = ["hindcast_days", "observed_weather_days"]
_WIDTH = 100


def zone_experts(store: Store) -> pd.DataFrame:
    """A row for each of the zone's experts, over the last year of its record, with a `summary` and `notes`.

    A day counts with its first publication, whichever model made it: a later revision may know more than the
    expert did. A day without a publication counts with its hindcast.
    """
    zone = store.zone
    if not zone.outside_forecasts:
        table = pd.DataFrame(columns=[*_COLUMNS, *_DAY_COUNTS])
        advice = "Ingest another party's load forecast, and name its series in outside_forecasts."
        table.attrs = {"summary": f"The zone {zone.name!r} has no experts. {advice}", "notes": []}
        return table
    if (newest := newest_publication(store.journal)) is None:
        raise NotFound(f"The zone {zone.name!r} has no load forecast to compare with: run it first.")
    champion, hindcast, flattered = remembered(store), list[int](), list[int]()

    def forecasts() -> Iterator[Forecast]:
        for day, forecast, is_live in _record(store, newest, first_choice(zone, champion)):
            hindcast.extend([day_number(day + DAY)] * (not is_live))
            flattered.extend([day_number(day + DAY)] * (OBSERVED_WEATHER in forecast.quality))
            yield forecast

    timeline = read_timeline(store, [LOAD, *zone.outside_forecasts, *PRICES], newest.day + DAY)
    rows, parts = [], []
    for name, steps in day_ahead(forecasts(), timeline, zone.outside_forecasts).items():
        found, days = compare(steps), np.unique(steps.day[steps.compared])
        hindcasts, observed = (int(np.isin(days, some).sum()) for some in (hindcast, flattered))
        rows.append([name, *asdict(found).values(), hindcasts, observed])
        remarks = [f"Hindcasts, made afterwards and not published on the day: {hindcasts} of the days."]
        if observed:
            remarks.append(f"Observed weather flatters our forecast on {observed} of the days.")
        if name in timeline:
            parts.append(_describe(name, found, zone, timeline, remarks))
        else:
            parts.append(f"{name}: no series of this name has been ingested.")
    notes = list(filter(None, [unused_experts(zone, champion)]))
    notes += [f"{path} is damaged, and is left out." for path in sorted(store.damaged)]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *_DAY_COUNTS])
    title = f"{zone.name}, up to a year of day-ahead forecasts, until {newest.day + DAY}"
    table.attrs = {"summary": "\n\n".join([title, *parts]), "notes": notes}
    return table


def _record(store: Store, newest: Publication, maker: Candidate) -> Iterator[tuple[dt.date, Forecast, bool]]:
    """Each issue day with its forecast, and whether that was published on the day itself."""
    # A changed model or setting has no hindcasts until the next run, and those before it stand in.
    own = load_ledger(ZoneDay(store, newest.day), maker)
    ledgers = [own, own.interim(), ModelLedger(store, LOAD, newest.ledger)]
    for day in days_between(newest.day - (YEAR_DAYS - 1) * DAY, newest.day):
        first = next(iter(revisions(store.journal, LOAD, day)), None)
        if first and (entry := read_published(store, first)):
            yield day, entry.forecast, first.is_live
        elif entry := next(filter(None, (ledger.read(hindcast_name(day)) for ledger in ledgers)), None):
            yield day, entry.forecast, False


def add_experts(
    result: pd.DataFrame,
    period: ZoneDay,
    issued: Sequence[Forecast] | None,
    table: tuple[Source, ReadOptions, str | None],
    notes: list[str],
) -> list[str]:
    """Give a backtest's result its `attrs["experts"]` and `notes`, and return the parts for its summary.

    `issued` is None if the backtest is not of the load. `table` is what it read: the source, the reading
    options, and the column of day-ahead prices if one was named.
    """
    zone = period.zone
    if not zone.outside_forecasts:
        return []
    names = {series: series.removeprefix("expert ") for series in zone.outside_forecasts}
    if unused := unused_experts(zone, Candidate(zone.model, zone.model_settings), list(names.values())):
        notes.append(unused)
    prices = _table_prices(*table, period, notes)
    steps = day_ahead(replay_load(period) if issued is None else issued, period.timeline, names, prices)
    found = {names[series]: compare(own) for series, own in steps.items()}
    result.attrs["experts"] = {
        name: {key: None if pd.isna(value) else value for key, value in asdict(own).items()}
        for name, own in found.items()
    }
    return [_describe(name, own, zone, prices) for name, own in found.items()]


def _table_prices(
    source: Source, options: ReadOptions, price_column: str | None, period: ZoneDay, notes: list[str]
) -> Timeline:
    """The columns named exactly as the prices. They are kept apart, so that they change no forecast."""
    options = options.model_copy(update={"unit": None, "counts": None})
    table, versions = open_table(source, options), {}
    for name in PRICES:
        column = price_column if name == PRICE and price_column else name
        if not table.called(column):
            continue
        try:
            own = options.model_copy(update={"column": column})
            store, said = stored(period.zone, read_table(source, Columns(column), {column: name}, own))
        except InputError as error:
            notes.append(f"The experts' cost goes without {column}. {error}")
            continue
        notes += [note for note in said if note not in notes]
        versions[name] = read_versions(store, name)
    return Timeline(period.zone.clock, versions, period.day)


def _describe(name: str, found: Comparison, zone: Zone, prices: Timeline, remarks: Iterable[str] = ()) -> str:
    if not found.steps:
        cause = (
            f"it had no value at the issue time for any of the {found.missed_steps:,} steps with an outcome"
            if found.missed_steps
            else "none of our day-ahead forecasts has an outcome yet"
        )
        return textwrap.fill(f"{name}: nothing can be compared, since {cause}.", _WIDTH)
    rows = {
        "": (name, "ours"),
        "MAE": (power(found.mae), power(found.our_mae)),
        "Bias": (signed_power(found.bias), signed_power(found.our_bias)),
        "RMSE": (power(found.rmse), power(found.our_rmse)),
    }
    if np.isfinite(found.weight):
        rows["Weight in the blend"] = (percent(found.weight), "")
    said = [_verdict(name, "more accurate", found.more_accurate, found.error_p_value)]
    if found.priced_steps:
        unit = f", {zone.price_currency}" if zone.price_currency else ""
        rows[f"Cost above perfect foresight{unit}"] = (amount(found.cost), amount(found.our_cost))
        if np.isfinite(found.cost_per_mwh):
            rows[f"Per MWh of load{unit}"] = (amount(found.cost_per_mwh), amount(found.our_cost_per_mwh))
        said.append(_verdict(name, "cheaper", found.cheaper, found.cost_p_value))
        if found.unpriced_steps:
            said.append(f"Steps that lack a price, left out of both costs: {found.unpriced_steps:,}.")
    else:
        said.append(f"There is no cost: {_why_no_cost(prices)}.")
    if found.missed_steps:
        said.append(f"Steps that {name} had not forecast in time, left out for both: {found.missed_steps:,}.")
    days = f"{found.days} day{'s' * (found.days != 1)}"
    sentences = (textwrap.fill(each, _WIDTH) for each in (*said, *remarks))
    return "\n".join([f"{name} beside ours, on {found.steps:,} steps of {days}", *_aligned(rows), *sentences])


def _aligned(rows: Mapping[str, tuple[str, str]]) -> list[str]:
    left, width = max(map(len, rows)), max(len(cell) for cells in rows.values() for cell in cells)
    return [f"  {label:<{left}}  {a:>{width}}  {b:>{width}}".rstrip() for label, (a, b) in rows.items()]


def _verdict(name: str, quality: str, verdict: str | None, p_value: float) -> str:
    if verdict is None:
        return f"Too few days to test which is {quality}: that needs {LEAST_DAYS}."
    finding = {EXPERT: f"{name} is {quality} than ours", OURS: f"Ours is {quality} than {name}"}
    level = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    return f"{finding.get(verdict, f'Neither is clearly {quality}')} (Diebold-Mariano, {level})."


def _why_no_cost(prices: Timeline) -> str:
    lacking = [PRICE] * (PRICE not in prices)
    if IMBALANCE_PRICE not in prices and not (IMBALANCE_SHORT in prices and IMBALANCE_LONG in prices):
        lacking.append(f"{IMBALANCE_PRICE} (or {IMBALANCE_SHORT} and {IMBALANCE_LONG})")
    if lacking:
        return f"it needs the series {' and '.join(lacking)}"
    return "none of these steps has both a day-ahead price and imbalance prices"
