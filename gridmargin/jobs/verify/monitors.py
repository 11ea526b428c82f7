"""The calibration monitors of a zone: each variable a day ahead, and any later lead that orders rely on."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from forecasting.core.clock import day_date, day_number
from forecasting.core.record import Record
from forecasting.core.variables import LOAD
from forecasting.pipeline.engine import WATCHED_DAYS, first_lead, watch_record
from gridmargin.home.config import Zone
from gridmargin.home.health import SECOND_DAY, Monitor
from validation.sequential import Watch, watch

# The second day's alarm needs this many times the evidence. Tuned in benchmarks/monitor.py: the least that
# adds no more than one false alarm in 25 years, on each kind of simulated error.
SECOND_DAY_CAUTION = 1.6


def monitors(zone: Zone, records: Mapping[str, Record], day: dt.date) -> dict[str, Monitor]:
    """By variable. With `day_ahead_mw`, an order also buys for the day after tomorrow, so that is watched."""
    found = {}
    for variable, record in records.items():
        found[variable] = _monitor(watch_record(record), last_year(record, day))
        if (
            zone.order.day_ahead_mw is not None
            and zone.horizon_days > 1
            and variable in (LOAD, *zone.supply.net_of)
        ):
            second = _of_last_year(record.at_lead(2), day)
            second = second.where(second["dark"] != 1) if "dark" in second else second
            state = watch(second["day"], second["logit"], caution=SECOND_DAY_CAUTION)
            found[SECOND_DAY + variable] = _monitor(state, second)
    return found


def last_year(record: Record, day: dt.date) -> Record:
    """The day-ahead forecasts by which a model is judged on an issue day."""
    return _of_last_year(first_lead(record), day)


def _of_last_year(record: Record, day: dt.date) -> Record:
    return record.where(record["day"] > day_number(day) - WATCHED_DAYS)


def _monitor(state: Watch, watched: Record) -> Monitor:
    return Monitor(
        alarm=state.alarm,
        since=None if state.since is None else day_date(state.since),
        cause=state.cause,
        evidence=state.evidence / state.threshold,
        days=len(np.unique(watched["day"])),
    )
