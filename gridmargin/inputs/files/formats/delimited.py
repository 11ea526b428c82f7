"""CSV and its relatives."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.formats import open_meteo
from gridmargin.inputs.files.formats.layout import find_table
from gridmargin.inputs.files.numbers import is_number
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.stamps import shape
from gridmargin.inputs.files.table import Table

_PADDING = " \t\n\u00a0\u202f\u3000\ufeff\u200b\x1a"


def read(name: str, text: str, options: ReadOptions) -> Table:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "")
    limits.check(name, text.count("\n"), limits.ROWS, "rows")
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    longest = pc.max(pc.binary_length(lines)).as_py()
    limits.check(name, longest, limits.LINE_CHARACTERS, "characters in a line")
    separator = _separator(lines)
    limits.check(name, text.count(separator), limits.CELLS, "cells")
    fields, rows = _split(name, text, lines, separator)
    widths = pc.list_value_length(fields).to_numpy()
    limits.check_shape(name, len(rows), int(widths.max()))
    grid = _grid(fields, widths, rows)
    table = open_meteo.from_grid(name, grid, options) or find_table(name, grid, options)
    _refuse_cut_off(table, text, pd.Series(widths, rows))
    return table.following(points_are_decimal=separator == ",")


def _separator(lines: pa.Array) -> str:
    """The separator that sets the most dates and numbers free."""
    sample = [line[:2000] for line in lines[:150].to_pylist() if line.strip()]
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\W*', sample[0], re.IGNORECASE)):
        return declared[1]
    sample = sample[:5] + sample[5:][-25:]

    def score(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row[:12]]
        return sum(2 * bool(shape(cell)) + is_number(cell) for cell in cells), sum(
            len(row) > 1 for row in rows
        )

    best = max("\t;|,", key=score)
    return best if score(best)[1] or score(" ")[0] < 2 * len(sample) else " "


def _split(name: str, text: str, lines: pa.Array, separator: str) -> tuple[pa.Array, np.ndarray]:
    """Each record's fields and its line. Arrow does it faster wherever quotes protect nothing."""
    mark = f"\\x{{{ord(separator):x}}}"
    field = f'(?:"[^"{mark}]*"|[^"{mark}]*)'
    if separator != " ":
        if '"' not in text:
            return pc.split_pattern(lines, separator), np.arange(1, len(lines) + 1)
        if pc.all(pc.match_substring_regex(lines, f"^{field}(?:{mark}{field})*$")).as_py():
            return pc.split_pattern(pc.replace_substring(lines, '"', ""), separator), np.arange(
                1, len(lines) + 1
            )
    records, chunks, rows = _records(name, text, separator), [], []
    while batch := list(itertools.islice(records, 20_000)):
        rows += [line for line, _ in batch]
        chunks.append(pa.array([record for _, record in batch], pa.list_(pa.large_string())))
    return pa.concat_arrays(chunks), np.array(rows)


def _records(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # A quote that is never closed swallows the closing line added here.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True)
    line, last = 1, text.count("\n") + 2
    try:
        for record in reader:
            if reader.line_num > line:
                swallowed = "".join(cell.partition("\n")[2] for cell in record)
                if reader.line_num == last or re.search(rf"\d{re.escape(separator)}-?\d", swallowed):
                    raise csv.Error
            yield line, record
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark is not closed, or the file is cut off"
        raise InputError(f"{name}, row {line}: {cause}.") from None


def _grid(fields: pa.Array, widths: np.ndarray, rows: np.ndarray) -> pd.DataFrame:
    flat, firsts = fields.flatten(), np.cumsum(widths) - widths
    columns = {}
    for place in range(widths.max()):
        cells = flat.take(pa.array(firsts + place, mask=widths <= place)).fill_null("")
        columns[place] = pd.Series(pc.utf8_trim(cells, _PADDING), dtype="str")
    return pd.DataFrame(columns).set_axis(rows)


def _refuse_cut_off(table: Table, text: str, widths: pd.Series) -> None:
    """A download that stopped ends in mid-row, or with the service's complaint."""
    last_line = text[text.rfind("\n") + 1 :]
    if complaint := re.search(
        r'(?im)^\W*(error(_code)?"?\s*:|streaming interrupted|<html|<!doctype).*', text[-2000:]
    ):
        raise table.error(
            f"the data breaks off, and the service says {quoted(text[-2000:][complaint.start() :], 200)}"
        )
    recent = widths.loc[table.cells.index[-20:]]
    is_last = len(recent) > 1 and last_line.strip() and recent.index[-1] > text.count("\n")
    if is_last and recent.iloc[-1] < recent.iloc[:-1].min() and re.search(r"\d", last_line):
        raise table.error("the last row is incomplete, so the file seems to be cut off", recent.index[-1])
