"""What ensemble and forecast tables share: two times in each row, and columns of one quantity."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridmargin.inputs.files.instants import read_instants, utc_index
from gridmargin.inputs.files.measures import check_unlabelled, stated_unit, to_standard, written_units
from gridmargin.inputs.files.names import ISSUED, words
from gridmargin.inputs.files.numbers import parse_numbers, refuse_faults
from gridmargin.inputs.files.source import NoData, quoted
from gridmargin.inputs.files.stamps import data_rows, parse_stamps
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.time_columns import time_shapes
from gridmargin.inputs.files.timeline import read_timeline
from gridmargin.inputs.files.units import parse_unit

_LEAD = (
    r"(lead( ?time)?|horizon|forecast (hour|period)|step|fhour)( in)?( h| hours?| d| days?| min| minutes)?"
)


def read_issued(
    table: Table, labels: Sequence[str], dimension: str | None, *, apart: Sequence[str] = ()
) -> tuple[Table, pd.DataFrame]:
    """The table's rows of data, and their `issue_time`, `valid_time` and the values under `labels`.

    The columns `apart`, such as a location, tell rows with the same two times from each other.
    """
    numbers = {label: parse_numbers(table, label) for label in labels}
    filled = np.zeros(len(table.cells), bool)
    for column in numbers.values():
        filled |= column.values.notna().to_numpy() | table.cells.index.isin(column.faults.index)
    if not filled.any():
        raise table.error("there are no values", kind=NoData)
    _refuse_partly_labelled(table, labels, dimension)
    table, frame, minutes = _times(table, filled, apart, ending=labels[0] in table.conventions.ending)
    values, bare = {}, dimension is not None
    for label, column in numbers.items():
        faults, units = (part[part.index.isin(frame.index)] for part in (column.faults, column.units))
        refuse_faults(table, label, faults)
        column = replace(column, values=column.values.loc[frame.index], units=units)
        values[label] = to_standard(table, label, column, dimension, minutes)
        bare = bare and bool((written_units(table, label, column, dimension) == "").all())
    columns = pd.DataFrame(values)
    if bare:  # judged together, so that all members get the same unit
        cells = pd.Series(columns.to_numpy().ravel(), columns.index.repeat(len(labels)))
        columns[:] = check_unlabelled(table, labels[0], cells, dimension).to_numpy().reshape(columns.shape)
    return table, pd.concat([frame, columns], axis=1)


def issue_column(table: Table) -> str | None:
    shapes = time_shapes(table)
    named = [label for label in table.matching(ISSUED) if label in shapes or words(label) == "issue time"]
    if len(named) > 1:
        raise table.error(f"{quoted(named[0])} and {quoted(named[1])} could each be the issue time; keep one")
    # In ECMWF's vocabulary, the time beside a valid time is the start of the run.
    beside_valid = table.matching("time") if table.matching("valid time") and table.matching("step") else []
    return next(iter(named + beside_valid), None)


def _times(
    table: Table, filled: np.ndarray, apart: Sequence[str], *, ending: bool
) -> tuple[Table, pd.DataFrame, Callable[[], np.ndarray]]:
    issue = issue_column(table)
    if issue is None and table.options.issue_time is None:
        raise table.error("there is no column issue_time; say when the forecast was issued with --issue-time")
    leads = table.matching(_LEAD)
    if leads and not set(time_shapes(table)) - {issue}:
        table = table.keep(data_rows(table, parse_stamps(table, issue), filled)) if issue else table
        issued = _issue_times(table, issue)
        valid, lengths = issued + _lead_times(table, leads[0]), None
    else:
        keys = [label for label in (issue, *apart) if label]
        groups = table.cells.groupby(keys, sort=False, dropna=False).ngroup().to_numpy() if keys else None
        timeline = read_timeline(table, filled, groups=groups, ending=ending)
        table = table.keep(timeline.rows)
        issued, valid = _issue_times(table, issue), timeline.starts
        lengths = None if timeline.guessed else timeline.minutes

    def minutes() -> np.ndarray:
        if lengths is None and not table.options.minutes:
            raise table.error("amounts per step need the length of the step; give it with --minutes")
        return np.full(len(valid), table.options.minutes) if lengths is None else lengths

    frame = pd.DataFrame({"issue_time": utc_index(issued), "valid_time": utc_index(valid)}, table.cells.index)
    return table, frame, minutes


def _issue_times(table: Table, label: str | None) -> np.ndarray:
    if label is None:
        given = pd.Timestamp(table.options.issue_time).tz_convert(None)
        return np.full(len(table.cells), given.as_unit("us").to_datetime64())
    times = read_instants(table, label)
    if np.isnat(times).any():
        raise table.error(
            f"the issue time in {quoted(label)} is empty", table.cells.index[np.isnat(times)][0]
        )
    return times


def _lead_times(table: Table, label: str) -> np.ndarray:
    text = table.text(label)
    unit = re.search(r"\b(h|hours?|fhour|d|days?|min|minutes)$", words(label))
    bare = text.str.fullmatch(r"\d+(\.\d+)?")
    if bare.any() and not unit:
        raise table.error(f"{quoted(label)} has no unit; call it lead_hours, or give a column valid_time")
    suffix = {"d": "D", "m": "min"}.get(unit[1][0], "h") if unit else ""
    leads = pd.to_timedelta(text.mask(bare, text + suffix), errors="coerce")
    if (bad := leads.isna() | (leads.abs() > pd.Timedelta(days=3660))).any():
        raise table.error(f"{quoted(text[bad].iloc[0])} is not a lead time", text.index[bad][0])
    return leads.to_numpy("timedelta64[us]")


def _refuse_partly_labelled(table: Table, labels: Sequence[str], dimension: str | None) -> None:
    units = {label: stated_unit(table, label, dimension) for label in labels}
    odd = [text for text in units.values() if text and (unit := parse_unit(text)) and not unit.is_standard]
    bare = [label for label, text in units.items() if text is None and table.sample(label)]
    if odd and bare:
        raise table.error(
            f"{quoted(bare[0])} names no unit while other columns are in {quoted(odd[0])}; "
            "write its unit in its name, or give the unit of all with --unit"
        )
