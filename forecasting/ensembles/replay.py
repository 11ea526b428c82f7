"""Replays an ensemble table issue by issue, each from the outcomes known at its issue time."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.clock import STEPS, Clock, Integers
from forecasting.core.distribution import Array
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, ForecastHistory, Record
from forecasting.core.timeline import Outcomes, microsecond, microseconds
from forecasting.core.timezones import fixed_offset
from forecasting.core.variables import LOAD, PRICE, known_at, variable_of
from forecasting.core.view import Targets
from forecasting.ensembles.cases import DAY
from forecasting.ensembles.combine import member_columns
from forecasting.ensembles.methods import calibrate_ensemble, check_choices
from forecasting.ensembles.transform import SoftCap
from forecasting.pipeline.replay import walk_forward
from forecasting.pipeline.rounding import rounded
from forecasting.pipeline.tables import forecast_table
from validation.runs import run_starts

_MINUTE = 60_000_000
# One zone for each set of clock rules under which day-ahead markets run, then those without summer time.
_MARKET_ZONES = (
    *("UTC", "Europe/Brussels", "Europe/London", "Europe/Athens"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Kolkata"),
    *(f"Etc/GMT{hours:+d}" for hours in range(-12, 12) if hours),
)


def recalibrate_table(
    table: pd.DataFrame,
    *,
    variable: str,
    method: str = "default",
    timezone: str | None = None,
    cap: SoftCap | None = None,
    progress: Callable[[Sequence[pd.Timestamp]], Iterable[pd.Timestamp]] = iter,
) -> pd.DataFrame:
    """The forecast table of one place's ensemble table: a row for each row that has a member.

    `attrs["timezone"]` of the result names the zone whose days were used, if one was given or found.
    """
    check_choices(variable, method)
    _check_one_place(table)
    table = table.sort_values(["issue_time", "valid_time"], ignore_index=True)
    members = table[member_columns(table)].to_numpy(dtype=float)
    observed = table["observed"].to_numpy(dtype=float) if "observed" in table else np.full(len(table), np.nan)
    issued, valid = microseconds(table["issue_time"]), microseconds(table["valid_time"])
    outcomes = _outcomes(valid, observed)
    starts = run_starts(issued)
    stops = np.append(starts[1:], len(table))
    timezone = _named_zone(timezone)
    if timezone is None and variable == PRICE:
        timezone = market_timezone(pd.DatetimeIndex(table["valid_time"].iloc[starts]))
    clock = Clock(timezone or "UTC", _step_minutes(valid))
    steps = clock.locate(pd.DatetimeIndex(table["valid_time"]))
    issue_steps = clock.locate(pd.DatetimeIndex(table["issue_time"].iloc[starts]))
    rows_at = {at: slice(*ends) for at, *ends in zip(issue_steps.times, starts, stops, strict=True)}
    known_from = _known_from(table, variable, clock, dated=timezone is not None)

    def make(at: pd.Timestamp, record: Record) -> Forecast | None:
        if not np.isfinite(members[rows := rows_at[at]]).any():
            return None
        targets = Targets.locate(clock, at, steps.times[rows])
        forecast = calibrate_ensemble(
            members[rows], targets, record, variable=variable, method=method, cap=cap
        )
        forecast = replace(forecast, members=None)
        return rounded(forecast) if variable == LOAD else forecast  # as a live zone's covers are

    def known(at: pd.Timestamp) -> Outcomes:
        # Never a forecast's own steps; and where the market's days are not known, not the day before them.
        end = valid[rows_at[at].start] - (DAY - 1) * (variable == PRICE and timezone is None)
        return lambda times: np.where(
            (times < end) & (known_from(times) <= microsecond(at)), outcomes(times), np.nan
        )

    made = list(walk_forward(make, progress(list(rows_at)), known, ForecastHistory()))
    if not made:
        raise InputError("The ensemble table has no member with a value.")
    forecasts = forecast_table(made, outcomes)
    forecasts.attrs["timezone"] = timezone
    return forecasts


def market_timezone(first_steps: pd.DatetimeIndex) -> str | None:
    """The zone in which most issues begin at midnight, if there is one."""

    def at_midnight(zone: str) -> float:
        return float((first_steps.tz_convert(zone).time == dt.time(0)).mean())

    best = max(_MARKET_ZONES, key=at_midnight)
    return best if at_midnight(best) > 0.5 else None


def _check_one_place(table: pd.DataFrame) -> None:
    if "location" in table and len(places := table["location"].dropna().unique()) > 1:
        raise InputError(
            f"The table has {len(places)} locations: choose one, as in --where location={places[0]}."
        )
    if len(twice := table[table.duplicated(["issue_time", "valid_time"])]):
        issue_time, valid_time = twice.iloc[0][["issue_time", "valid_time"]]
        raise InputError(f"The issue of {issue_time} has two rows for {valid_time}.")


def _named_zone(timezone: str | None) -> str | None:
    """The IANA name for a zone that may be given as an offset. Those names count hours westwards."""
    if timezone is None or (offset := fixed_offset(timezone)) is None:
        return timezone
    hours, rest = divmod(offset.utcoffset(None), dt.timedelta(hours=1))
    return None if rest or hours < -12 else f"Etc/GMT{-hours:+d}"


def _known_from(
    table: pd.DataFrame, variable: str, clock: Clock, dated: bool
) -> Callable[[Integers], Integers]:
    """When the outcome of each valid time became known: by the rule, and no earlier than the table says."""
    times, position = np.unique(microseconds(table["valid_time"]), return_inverse=True)
    known = microseconds(known_at(variable_of(variable), pd.to_datetime(times, unit="us", utc=True), clock))
    if variable_of(variable).known == "interval end":  # which lasts until the table's next step
        known = np.maximum(known, np.append(times[1:], 0))
    elif not dated:  # no auction can be placed without the market's days
        known = np.maximum(known, times)
    if "known_at" in table:
        known = known.copy()
        np.maximum.at(known, position, microseconds(table["known_at"]))
    return lambda wanted: known[np.searchsorted(times, wanted)]


def _outcomes(valid: Integers, observed: Array) -> Outcomes:
    """A valid time's outcome, from whichever of its rows gives one."""
    times, position = np.unique(valid, return_inverse=True)
    values, known = np.full(len(times), np.nan), np.isfinite(observed)
    values[position[known]] = observed[known]
    return lambda wanted: values[np.searchsorted(times, wanted)]


def _step_minutes(valid: Integers) -> int:
    """The longest of the supported steps that tells the table's times apart."""
    finest = np.diff(np.unique(valid)).min(initial=DAY) // _MINUTE
    return max((step for step in STEPS if step <= finest), default=min(STEPS))
