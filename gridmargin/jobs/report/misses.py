"""How much of a day's miss came from the weather forecast, from events, and from the rest."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import pandas as pd

from forecasting.core.clock import day_number
from forecasting.core.timeline import END_OF_TIME, Timeline, microseconds
from forecasting.core.variables import LOAD, TEMPERATURE
from forecasting.pipeline.change import INERTIA, temperature_response
from gridmargin.home.journal.events import read_events
from gridmargin.home.journal.forecasts import revisions
from gridmargin.home.store.ledger import read_published
from gridmargin.home.store.zone import Store

Response = Callable[[float], float]


def response_of(store: Store, timeline: Timeline, last: dt.date) -> Response | None:
    load, temperature = (timeline.known(name, END_OF_TIME) for name in (LOAD, TEMPERATURE))
    place = store.zone.country, store.zone.region
    return temperature_response(timeline.steps, load, temperature, place, day_number(last))


def split_miss(
    store: Store, timeline: Timeline, steps: pd.DataFrame, response: Response | None
) -> dict[str, float | None]:
    """Of one day's `steps`, with their `load_mwh` and their forecast's `q50`, `issue_time` and `revision`.

    The miss is the load less the median, in MWh. Events take the whole miss in the steps of a shutdown or a
    holiday, and the MW of each change that was entered or removed too late for the forecast. In the other
    steps the weather takes the response of the load to the error in the day's mean temperature; None without
    both temperatures. The rest includes the other drivers. It is an estimate, made beside the model.
    """
    clock, hours, times = store.zone.clock, store.zone.step_minutes / 60, pd.DatetimeIndex(steps.index)
    miss, issued = (
        (steps["load_mwh"] - hours * steps["q50"]).to_numpy(),
        clock.local_day(steps["issue_time"].iloc[0]),
    )
    publication = revisions(store.journal, LOAD, issued)[steps["revision"].iloc[0] - 1]
    from_events, whole = np.zeros(len(times)), np.zeros(len(times), bool)
    for event in read_events(store.journal):
        covered = (times >= event.start) & (times < (event.end or END_OF_TIME))
        was_known = event.id in publication.inputs.get("events", ())
        if event.kind == "change":
            from_events += hours * (event.megawatts or 0) * covered * ((event.removed is None) - was_known)
        elif event.kind != "exclude" and (was_known or event.removed is None):
            whole |= covered
    from_events, from_weather = np.where(whole, miss, from_events), None
    if response and (entry := read_published(store, publication)):
        targets = entry.forecast.targets
        expected = targets.temperature[targets.steps.times.get_indexer(times)].mean()
        observed = timeline.outcomes(TEMPERATURE, END_OF_TIME)(microseconds(times)).mean()
        if not np.isnan(error := observed - expected):
            from_weather = (
                hours * (~whole).sum() * (response(observed) - response(observed - (1 - INERTIA) * error))
            )
    parts = {"miss_mwh": miss.sum(), "weather_mwh": from_weather, "events_mwh": from_events.sum()}
    return parts | {"rest_mwh": miss.sum() - from_events.sum() - (from_weather or 0)}
