"""Times that are written as a date and the number of a period in that day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridmargin.inputs.files.instants import to_utc
from gridmargin.inputs.files.names import START, has
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.stamps import Stamps
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.zones import zone_in_text

_MINUTE = np.timedelta64(60_000_000, "us")
_DAY = 1440 * _MINUTE
_STEP_OF_LAST_PERIOD = {23: 60, 24: 60, 25: 60, 46: 30, 47: 30, 48: 30, 50: 30}
_STEP_OF_LAST_PERIOD |= {92: 15, 95: 15, 96: 15, 100: 15}


def numbered_periods(
    table: Table, days: Stamps, label: str, groups: np.ndarray, ending: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and lengths from a date and the number of the hour, half-hour or quarter-hour."""
    text = table.text(label)
    number = pd.to_numeric(text.str.replace(r"(?i)^he? ?", "", regex=True), errors="coerce").to_numpy(float)
    if (bad := ~np.isin(number, np.arange(101))).any():
        cause = (
            f"{quoted(text[bad].iloc[0])} in column {quoted(label)} is not the number of an hour or period"
        )
        raise table.error(cause, text.index[bad][0])
    step = table.options.minutes or (60 if has("hour|hr|he|heure|stunde|hora|ora", label) else None)
    step = step or _STEP_OF_LAST_PERIOD.get(int(number.max()))
    if step is None or number.max() * step > 1500:
        raise table.error(
            f"the length of the periods in {quoted(label)} is not clear; give it with --minutes"
        )
    from_one = number.min() > 0 and (ending or number.max() * step >= 1440 or number.max() in (46, 92))
    if number.min() > 0 and not from_one and not table.options.stamps and not has(START, label):
        raise table.error(f"{quoted(label)} may count from 0 or from 1; say --stamps start or --stamps end")
    number = number - (from_one or ending)
    table.note(f"{quoted(label)} counts periods of {step} minutes from {int(from_one or ending)}.")
    past, length = _within_the_hour(table, label, step)
    # Europe's auctions went from hours to quarter-hours, and the numbering with them.
    so_far = pd.Series(number).groupby(days.wall).max().cummax()
    hourly = (
        np.isin(days.wall, so_far.index[so_far.between(22, 24)]) & (step == 15) & (not table.options.minutes)
    )
    minutes = np.where(hourly, 60, length)
    since_midnight = np.round(number * np.where(hourly, 60, step) + past).astype(np.int64) * _MINUTE
    days = replace(days, label=label if zone_in_text(label) else days.label)
    # A day of 23 or 25 hours is numbered straight through, unless its last number is the usual one.
    last = pd.Series(since_midnight + minutes * _MINUTE).groupby([days.wall, groups]).transform("max")
    by_the_clock = (last == _DAY).to_numpy()
    starts = to_utc(table, days, ordered=False) + since_midnight
    on_clock = replace(days, wall=days.wall + since_midnight)[by_the_clock]
    starts[by_the_clock] = to_utc(table.keep(by_the_clock), on_clock, groups[by_the_clock])
    return starts, minutes


def _within_the_hour(table: Table, hour: str, step: int) -> tuple[np.ndarray | int, int]:
    """Minutes past the hour and the step, where a further column gives the minute or numbers the quarter."""
    finer = table.matching("minutes?|min|quarter( hour)?|viertelstunde|quart d heure|interval|period")
    label = next((label for label in finer if label != hour and step == 60), None)
    if label is None:
        return 0, step
    number = pd.to_numeric(table.text(label), errors="coerce").to_numpy(float)
    if has("minutes?|min", label) and np.isin(number, np.arange(60)).all():
        return number, int(np.gcd.reduce([60, *np.unique(number).astype(int)]))
    if number.max() not in (2, 4, 12) or not np.isin(number, np.arange(1, 13)).all():
        raise table.error(f"it is not clear how {quoted(label)} divides the hour; write each time as 14:15")
    length = 60 // int(number.max())
    return (number - 1) * length, length
