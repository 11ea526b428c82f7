"""The newest order under a colder day, a lost unit or another risk. It stores nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.calibration.covers import COVERS
from forecasting.core.clock import day_number
from forecasting.core.distribution import Distribution
from forecasting.core.errors import InputError, NotFound
from forecasting.core.record import Forecast
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.pipeline.change import temperature_response
from forecasting.pipeline.engine import Policy, add_covers
from forecasting.risk.ordering import make_order
from gridmargin.home.journal.forecasts import newest_publication
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.order_words import order_headline
from gridmargin.jobs.desk.position import question
from gridmargin.jobs.desk.prices import last_years_prices
from gridmargin.jobs.forecast.publish import PUBLISHED
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import signed_power

MOST_DEGREES = 30  # a judgement: no day-ahead forecast is wrong by more


def what_if(
    store: Store, colder: float, without: Sequence[str], risk: float | None, now: pd.Timestamp
) -> pd.DataFrame:
    """The order's table, without an id, and with `summary` and `notes` as attributes."""
    zone, newest = store.zone, newest_publication(store.journal)
    if not abs(colder) <= MOST_DEGREES:
        raise InputError(f"--colder must be from -{MOST_DEGREES} to {MOST_DEGREES} degrees.")
    policy = Policy(zone.risk if risk is None else risk, zone.recalibration)
    if newest is None or (asked := question(store, newest.day, now)) is None:
        raise NotFound(f"The zone {zone.name!r} has no order: give it a supply, and run it.")
    if unknown := set(without) - set(names := asked.blocks["name"]):
        raise InputError(
            f"The supply has no {min(unknown)!r}: it has {', '.join(sorted(set(names))) or 'nothing'}."
        )
    zone_day = ZoneDay(store, newest.day)
    entries = {name: entry for name in PUBLISHED if (entry := published(store, name, newest.day))}
    if LOAD not in entries:
        raise NotFound(f"The forecast of {newest.day} cannot be read: run that day again.")
    records = {name: zone_day.record(entry.ledger) for name, entry in entries.items()}
    forecasts = {name: entry.forecast for name, entry in entries.items()}
    notes = ["This is a what-if. Nothing was stored, and it cannot be recorded as an order."]
    if policy.risk != zone.risk:
        forecasts[LOAD] = add_covers(forecasts[LOAD], records[LOAD], policy)
    if colder:
        forecasts[LOAD] = _colder(zone_day, forecasts[LOAD], colder, notes)
    blocks = asked.blocks.assign(megawatts=asked.blocks["megawatts"].mask(names.isin(without), 0))
    prices = last_years_prices(zone_day.timeline, newest.day)
    order = make_order(forecasts, records, replace(asked, risk=policy.risk, blocks=blocks, prices=prices))
    table = order.table()
    table.attrs = {"summary": ". ".join(order_headline(order)), "notes": notes + order.notes}
    return table


def _colder(zone_day: ZoneDay, load: Forecast, degrees: float, notes: list[str]) -> Forecast:
    """Each day moves as the zone's daily load has moved with its temperature. Prices stay as they are."""
    zone, timeline, targets = zone_day.zone, zone_day.timeline, load.targets
    known = (timeline.known(name, zone_day.issue_time) for name in (LOAD, TEMPERATURE))
    response = temperature_response(
        timeline.steps, next(known), next(known), (zone.country, zone.region), day_number(zone_day.day)
    )
    means = pd.Series(targets.temperature).groupby(targets.lead).mean()
    if response is None or means.isna().any():
        raise InputError("--colder needs a temperature forecast, and a month of load and temperature.")
    shift = np.array([response(mean - degrees) - response(mean) for mean in means[targets.lead]])
    notes.append(
        f"From the zone's history, tomorrow's load is estimated to move by {signed_power(shift[0])}."
    )
    return replace(
        load,
        published=Distribution(load.published.knots + shift[:, None]),
        notes={**load.notes, **{name: load.notes[name] + shift for name in COVERS}},
    )
