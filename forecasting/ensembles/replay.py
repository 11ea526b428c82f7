"""Replays an ensemble table issue by issue, each from the outcomes known at its issue time."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.clock import STEPS, Clock, Integers
from forecasting.core.distribution import Array
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import Outcomes, microseconds
from forecasting.core.timezones import fixed_offset
from forecasting.core.variables import variable_of
from forecasting.core.view import Targets
from forecasting.ensembles.cases import DAY
from forecasting.ensembles.combine import member_columns
from forecasting.ensembles.methods import calibrate_ensemble
from forecasting.ensembles.transform import SoftCap
from forecasting.pipeline.engine import Policy, add_covers
from forecasting.pipeline.tables import forecast_table
from validation.runs import run_starts

_MINUTE = 60_000_000
_COVER_RULES = {"default": "default", "thesis": "thesis"}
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
    progress: Callable[[Sequence[int]], Iterable[int]] = iter,
) -> pd.DataFrame:
    """The forecast table of one place's ensemble table: a row for each row that has a member.

    `attrs["timezone"]` of the result names the zone whose days were used, if one was given or found.
    """
    _check_one_place(table)
    table = table.sort_values(["issue_time", "valid_time"], ignore_index=True)
    members = table[member_columns(table)].to_numpy(dtype=float)
    observed = table["observed"].to_numpy(dtype=float) if "observed" in table else np.full(len(table), np.nan)
    issued, valid = microseconds(table["issue_time"]), microseconds(table["valid_time"])
    outcomes = _outcomes(valid, observed)
    starts = run_starts(issued)
    stops = np.append(starts[1:], len(table))
    timezone = _named_zone(timezone)
    if timezone is None and variable == "price":
        timezone = market_timezone(pd.DatetimeIndex(table["valid_time"].iloc[starts]))
    clock = Clock(timezone or "UTC", _step_minutes(valid))
    steps = clock.locate(pd.DatetimeIndex(table["valid_time"]))
    issue_steps = clock.locate(pd.DatetimeIndex(table["issue_time"].iloc[starts]))
    known_before = _known_before(issued[starts], valid, starts, variable, timezone)
    history, issues = ForecastHistory(), list[Forecast]()
    for number in progress(range(len(starts))):
        rows, issue_time = slice(starts[number], stops[number]), issue_steps.times[number]
        if not np.isfinite(members[rows]).any():
            continue
        lead = steps.day[rows] - issue_steps.day[number]
        targets = Targets(issue_time, steps[rows], lead, np.full(len(lead), np.nan))
        record = history.record(issue_time, _until(outcomes, known_before[number]))
        forecast = calibrate_ensemble(
            members[rows], targets, record, variable=variable, method=method, cap=cap
        )
        if variable == "load":
            forecast = add_covers(forecast, record, Policy(recalibration=_COVER_RULES.get(method, "none")))
        forecast = replace(forecast, members=None)
        history.append(forecast)
        issues.append(forecast)
    if not issues:
        raise InputError("The ensemble table has no member with a value.")
    forecasts = forecast_table(issues, outcomes)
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


def _known_before(
    issued: Integers, valid: Integers, starts: Integers, variable: str, zone: str | None
) -> Integers:
    """For each issue, the valid time before which outcomes may be used. Its own steps never are."""
    first = valid[starts]
    if variable_of(variable).instantaneous:
        return np.minimum(issued + 1, first)
    if variable != "price":
        # A mean is known when its interval ends, and the interval lasts until the table's next step.
        times = np.unique(valid)
        running = times[np.maximum(np.searchsorted(times, issued, "right") - 1, 0)]
        return np.minimum(running, first)
    if zone is None:  # whenever the market's day begins, these prices belong to an earlier one
        return np.minimum(issued, first - DAY) + 1
    clock = Clock(zone)
    issue_days, first_days = (
        pd.to_datetime(each, unit="us", utc=True).tz_convert(zone).date for each in (issued, first)
    )
    # The auction for the day after the issue day may still be to come.
    unknown = np.minimum(issue_days + dt.timedelta(days=1), first_days)
    return microseconds(pd.DatetimeIndex([clock.instant(day) for day in unknown]))


def _outcomes(valid: Integers, observed: Array) -> Outcomes:
    """A valid time's outcome, from whichever of its rows gives one."""
    times, position = np.unique(valid, return_inverse=True)
    values, known = np.full(len(times), np.nan), np.isfinite(observed)
    values[position[known]] = observed[known]
    return lambda wanted: values[np.searchsorted(times, wanted)]


def _until(outcomes: Outcomes, end: int) -> Outcomes:
    return lambda times: np.where(times < end, outcomes(times), np.nan)


def _step_minutes(valid: Integers) -> int:
    """The longest of the supported steps that tells the table's times apart."""
    finest = np.diff(np.unique(valid)).min(initial=DAY) // _MINUTE
    return max((step for step in STEPS if step <= finest), default=min(STEPS))
