"""Time series from any table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.core.variables import VARIABLES
from gridmargin.home.read_options import NO_OPTIONS, ReadOptions
from gridmargin.inputs.files.duplicates import collapse
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.instants import read_instants, utc_index
from gridmargin.inputs.files.measures import (
    check_unlabelled,
    option_unit,
    stated_currencies,
    to_standard,
    written_units,
)
from gridmargin.inputs.files.names import KNOWN_AT, dimension_of, is_forecast, likeness, usual_name
from gridmargin.inputs.files.numbers import parse_numbers, refuse_faults
from gridmargin.inputs.files.registers import difference, is_register
from gridmargin.inputs.files.selection import select, series_in
from gridmargin.inputs.files.source import NoData, Source, quoted
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.timeline import admit_guess, read_timeline


def read_series(
    source: Source, series: str, options: ReadOptions = NO_OPTIONS, *, keep_faults: bool = False
) -> pd.DataFrame:
    """One series, by its usual name or its column's, in MW, °C, m/s, W/m² or currency per MWh.

    The columns are `time` (UTC, sorted), `value`, `minutes` (the value's own step), `row` (in the file),
    and `known_at` and a price's `currency` if the file states them. Empty values are no rows. With
    `keep_faults`, conflicting rows are kept, and an isolated unreadable value is NaN, with its text in the
    column `fault`.
    `attrs["notes"]` says what was assumed, converted or left out.
    """
    table = open_table(source, options)
    return table.noted(table_series(table, series, keep_faults=keep_faults))


def find_series(source: Source, options: ReadOptions = NO_OPTIONS) -> list[str]:
    """The usual series that have values in a file; or the one that `options.column` is named like."""
    table = open_table(source, options)
    if options.column:
        label, published = table.column(options.column), table.conventions.columns
        return [name for name in VARIABLES if label in published.get(name, []) or likeness(label, name)]
    return series_in(table)


def table_series(table: Table, name: str, *, keep_faults: bool = False) -> pd.DataFrame:
    series = usual_name(name)
    unit = option_unit(table)
    misfit = unit.dimension if series and unit and unit.dimension != dimension_of(series) else None
    if misfit and misfit in map(dimension_of, series_in(table)):
        # It is meant for another of the file's series.
        table = replace(table, options=table.options.model_copy(update={"unit": None}))
    parts = select(table, series or name)
    frames = [_read_part(part, label, series, keep_faults, is_term=len(parts) > 1) for part, label in parts]
    frame = frames[0] if len(frames) == 1 else _add(table, *frames)
    if frame.empty:
        raise table.error(f"column {quoted(parts[0][1])} holds no values", kind=NoData)
    order = ["time", "value", "minutes", "row", "known_at", "currency", "fault"]
    return frame.rename_axis("row").reset_index()[[column for column in order if column in {*frame, "row"}]]


def _read_part(
    table: Table, label: str, series: str | None, keep_faults: bool, *, is_term: bool
) -> pd.DataFrame:
    table.note(f"Values come from column {quoted(label)}.")
    if series in ("wind", "solar") and is_forecast(label):
        table.note(f"The {series} values are a forecast, not a measurement.")
    numbers = parse_numbers(table, label)
    if is_term:  # ENTSO-E's "not expected": there is no such plant yet
        numbers = replace(numbers, values=numbers.values.mask(table.text(label) == "n/e", 0.0))
    faulty = table.cells.index.isin(numbers.faults.index)
    filled = numbers.values.notna().to_numpy() | faulty
    if not filled.any():
        raise table.error(f"column {quoted(label)} holds no values", kind=NoData)
    timeline = read_timeline(table, filled, ending=label in table.conventions.ending)
    table, filled = table.keep(timeline.rows), filled[timeline.rows]
    index = table.cells.index
    faults, units = (part[part.index.isin(index)] for part in (numbers.faults, numbers.units))
    isolated = len(faults) <= max(1, 0.05 * filled.sum()) and len(faults) < filled.sum()
    if not (keep_faults and isolated):
        refuse_faults(table, label, faults)

    def minutes() -> np.ndarray:
        if timeline.guessed:
            rows = "one row does not show how long its interval is"
            if len(index) > 1:
                rows = "the rows keep to no step that shows how long their intervals are"
            raise table.error(f"{rows}; give the length with --minutes")
        return timeline.minutes

    dimension = dimension_of(series)
    numbers = replace(numbers, values=numbers.values[timeline.rows], units=units)
    written = written_units(table, label, numbers, dimension)
    register = dimension in ("power", None) and is_register(
        table, label, numbers.values, timeline.starts, written
    )
    values = to_standard(
        table, label, numbers, dimension, (lambda: np.full(len(index), 60)) if register else minutes
    )
    if (written == "").all():
        values = check_unlabelled(table, label, values, dimension)
    if not register:  # whose intervals run from one reading to the next
        admit_guess(table, timeline)

    frame = pd.DataFrame(
        {"time": utc_index(timeline.moments if register else timeline.starts), "minutes": timeline.minutes},
        index,
    )
    frame["value"] = values
    if dimension == "price" and (currencies := stated_currencies(table, label, written)).notna().any():
        frame["currency"] = currencies
    keys = ["time"]
    if known_at := table.one(KNOWN_AT, "time at which a value was known"):
        frame["known_at"] = utc_index(read_instants(table, known_at))
        keys.append("known_at")
    if keep_faults:
        frame["fault"] = faults.str.slice(0, 200)
    frame = frame[values.notna() | index.isin(faults.index)]
    frame = collapse(table, frame, keys, keep_conflicts=keep_faults and not register)
    return difference(table, label, frame) if register else frame


def _add(table: Table, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Wind on and off shore, or two tariffs. Half a sum would pass for a calm, so an interval needs both."""
    keys = [key for key in ("time", "minutes", "known_at") if key in first]
    both = first.rename_axis("row").reset_index().merge(second, on=keys, suffixes=("", "_other"))
    if len(both) < max(len(first), len(second)):
        table.note(
            f"{max(len(first), len(second)) - len(both)} intervals lack one of the two, and are left out."
        )
    both["value"] += both["value_other"]
    if "fault" in both:
        both["fault"] = both["fault"].fillna(both["fault_other"])
    return both.set_index("row")
