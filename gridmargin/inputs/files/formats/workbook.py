"""Workbooks: xlsx, xls and ods."""

import marshal
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.formats.layout import find_table
from gridmargin.inputs.files.numbers import is_number
from gridmargin.inputs.files.source import NoData, Payload, listed, quoted
from gridmargin.inputs.files.table import Table

_Columns = list[list[str | float]]


def read(payload: Payload, options: ReadOptions) -> Table:
    name, sheets = payload.name, _sheets(payload, options.sheet)
    found = {title: columns for title, columns in sheets.items() if columns is not None}
    if options.sheet and not found:
        raise InputError(f"{name} has no sheet {quoted(options.sheet)}, only {listed(sheets)}.")
    counts = {title: _rows_of_data(columns) for title, columns in found.items()}
    titles = [t for t in found if counts[t] > 1] or [t for t in found if counts[t]] or [*found][:1]
    if len(titles) > 1:
        raise InputError(f"{name} has data in the sheets {listed(titles)}; choose one with --sheet.")
    if not titles or not (columns := found[titles[0]]):
        raise NoData(f"{name} is empty.")
    limits.check_shape(name, len(columns[0]), len(columns))
    grid = pd.DataFrame(dict(enumerate(columns)), index=range(1, len(columns[0]) + 1), dtype=object)
    table = find_table(name, grid, options)
    return replace(table, cells=table.cells.infer_objects())  # columns of one type are read much faster


def _sheets(payload: Payload, wanted: str | None) -> dict[str, _Columns | None]:
    """Every sheet by its title, with the cells of the wanted one, or else of the visible ones."""
    limits.check(payload.name, len(payload.data), limits.PARSED_BYTES, "bytes")
    arguments = [str(limits.WORKBOOK_MEMORY), (wanted or "").strip().casefold()]
    program = [sys.executable, "-P", str(Path(__file__).with_name("sheets.py")), *arguments]
    quiet = os.environ | {"RUST_BACKTRACE": "0"}  # printing one without memory never ends
    done = subprocess.run(program, input=payload.data, capture_output=True, env=quiet, check=False)
    if re.search(rb"(?i)memory ?(allocation|error)|capacity overflow|too many cells|limit", done.stderr):
        raise InputError(
            f"{payload.name} is over the limit of {limits.WORKBOOK_MEMORY:,} bytes of cells; "
            "look for a stray cell far from the table, or save it as CSV."
        )
    if done.returncode:
        raise InputError(
            f"{payload.name} is damaged, locked by a password or no workbook; save it again, or as CSV."
        )
    return marshal.loads(done.stdout)


def _rows_of_data(columns: _Columns) -> int:
    rows = zip(*(column[:200] for column in columns[:200]), strict=True)
    filled = ([str(cell) for cell in row if cell != ""] for row in rows)
    return sum(len(row) > 1 and any(map(is_number, row)) for row in filled)
