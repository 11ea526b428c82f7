"""Excel workbooks."""

import datetime as dt
import io
import re
import warnings
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.formats.layout import find_table
from gridmargin.inputs.files.numbers import is_number
from gridmargin.inputs.files.source import NoData, Payload, listed, quoted
from gridmargin.inputs.files.table import Table


def read(payload: Payload, options: ReadOptions) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(payload.data), read_only=True, data_only=True)
            grid = _grid(payload.name, _choose(payload.name, book.worksheets, options.sheet))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{payload.name} is not a readable .xlsx workbook; save it again, or as CSV."
        ) from None
    return find_table(payload.name, grid, options)


def _choose(name: str, sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare them wrongly, which would hide rows
    if wanted:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        if not found:
            raise InputError(f"{name} has no sheet {quoted(wanted)}, only {listed(s.title for s in sheets)}.")
        return found[0]
    found = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if len(found) > 1:
        counts = {sheet: _rows_of_data(sheet) for sheet in found}
        found = [s for s in found if counts[s] > 1] or [s for s in found if counts[s]] or found[:1]
    if len(found) != 1:
        raise InputError(
            f"{name} has data in the sheets {listed(s.title for s in found)}; choose one with --sheet."
        )
    return found[0]


def _rows_of_data(sheet: Any) -> int:
    rows = [
        [str(cell) for cell in row if cell is not None]
        for row in sheet.iter_rows(max_row=200, values_only=True)
    ]
    return sum(len(row) > 1 and any(map(is_number, row)) for row in rows)


def _grid(name: str, sheet: Any) -> pd.DataFrame:
    rows, width = {}, 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_value(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows[number] = row
        width = max(width, len(cells))
        limits.check_shape(name, number, width if width < 16_384 else len(row))
    if not rows:
        raise NoData(f"{name} is empty.")
    return pd.DataFrame(list(rows.values()), index=list(rows), dtype=object).fillna("")


def _value(cell: Any) -> str | float:
    """Numbers stay numbers, so that no decimal mark is in doubt. Dates and times become ISO text."""
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        return value
    if isinstance(value, dt.datetime):
        is_date = value.time() == dt.time() and not re.search("[hH]", cell.number_format)
        return (value.date() if is_date else value).isoformat()
    if isinstance(value, dt.timedelta):  # how 24:00 is stored
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value).strip()
