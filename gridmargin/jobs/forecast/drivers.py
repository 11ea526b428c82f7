"""The drivers of a zone's load models: which it has, their forecasts, and each issue day's view of them."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import TEMPERATURE, VARIABLES
from forecasting.core.view import View
from forecasting.pipeline.inputs import Inputs
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.series import series_names
from gridmargin.jobs.forecast.ensembles import MemberSource, archived, ensemble_ledger
from gridmargin.jobs.forecast.zone_day import ZoneDay


def stored_drivers(zone_day: ZoneDay) -> list[str]:
    """Those that the zone names, or else all that it has stored; the temperature first."""
    zone = zone_day.zone
    names = [
        name
        for name in series_names(zone_day.store)
        if name in zone.known or zone.variable(name).role == "driver"
        if name in zone.known or zone.drivers is None or name in zone.drivers
    ]
    return sorted(names, key=lambda name: name != TEMPERATURE)


def forecast_sources(zone_day: ZoneDay) -> dict[str, MemberSource]:
    """The archived forecasts of each driver that has any. The temperature's are published in any case."""
    names = dict.fromkeys([TEMPERATURE, *stored_drivers(zone_day)])
    return {name: source for name in names if (source := archived(zone_day, name))}


def load_views(zone_day: ZoneDay, *, drivers: bool = True) -> Callable[[dt.date], View]:
    """Each issue day's view.

    A hindcast knows what a forecast would have known, with one exception. Where it reaches back before a
    driver's first forecast, observations stand in, as far as they were known on the next live day.
    """
    zone, clock, timeline = zone_day.zone, zone_day.zone.clock, zone_day.timeline
    names = stored_drivers(zone_day) if drivers else []
    ledgers = {name: ensemble_ledger(zone_day, name) for name in names}
    first_run = {name: Archive(zone_day.store, name).first_known or END_OF_TIME for name in names}
    perfect = [name for name in names if zone.has_perfect(name)]
    forecast_from = {name: min(first_run[name], timeline.first_known_ahead(name)) for name in names}
    inputs = Inputs(
        timeline,
        zone.country,
        zone.region,
        zone.horizon_days,
        outside=zone.outside_forecasts,
        forecast=lambda name, day: ledgers[name].forecast(day) if first_run[name] < END_OF_TIME else None,
        forecast_from=forecast_from,
        load_delay=zone.load_delay,
    )
    live = [*published_days(zone_day.store.journal), zone_day.first_day]

    def view(day: dt.date) -> View:
        at = clock.issue_time(day)
        next_live = clock.issue_time(min((each for each in live if each >= day), default=day))
        foresight: dict[str, pd.Timestamp] = {
            name: next_live for name in names if at < first_run[name] <= next_live
        } | dict.fromkeys(perfect, END_OF_TIME)
        # A series of the user's own that is only measured may be a part of the load itself: a model would
        # lean on it, and have nothing to lean on tomorrow.
        used = [name for name in names if name in VARIABLES or name in foresight or forecast_from[name] <= at]
        return replace(inputs, weather=tuple(used), foresight=foresight).view(day)

    return view
