"""Tables on disk, for people and other programs."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.errors import InputError
from gridmargin.home.store.files import write_if_changed

_NUMBER = "%.10g"
_ROWS = 2000  # at a time, which bounds the memory


def check_destination(path: Path, endings: tuple[str, ...] = (".parquet", ".csv")) -> None:
    """Refuse an output path before the work that would fill it."""
    if path.suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}: its name must end in {' or '.join(endings)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")


def as_csv(table: pd.DataFrame) -> bytes:
    """As pandas writes it, which takes ten times as long over a hundred columns of numbers."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(table.columns)
    for start in range(0, len(table), _ROWS):
        writer.writerows(_cells(table.iloc[start : start + _ROWS]).tolist())
    return text.getvalue().encode()


def _cells(table: pd.DataFrame) -> NDArray:
    cells, numeric = np.empty(table.shape, object), np.array([kind.kind == "f" for kind in table.dtypes])
    values, places = np.unique(table.loc[:, numeric].to_numpy(float, na_value=np.nan), return_inverse=True)
    numbers = np.array((f"{_NUMBER} " * values.size % tuple(values.tolist())).split(), object)
    cells[:, numeric] = np.where(np.isnan(values), "", numbers)[places]
    for index in np.flatnonzero(~numeric):
        column = table.iloc[:, index]
        column = column.dt.strftime("%Y-%m-%dT%H:%M:%SZ") if column.dtype.kind == "M" else column
        cells[:, index] = column.to_numpy(object, na_value="")
    return cells


def write_table(table: pd.DataFrame, path: Path) -> None:
    write_if_changed(path, as_csv(table) if path.suffix.lower() == ".csv" else table.to_parquet(index=False))


def remove_table(path: Path) -> None:
    path.unlink(missing_ok=True)


def has_table(path: Path) -> bool:
    return path.exists()


def read_table(path: Path, columns: list[str]) -> pd.DataFrame:
    return pd.read_csv(path, usecols=columns)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Times are text in UTC, since a workbook knows no time zone. No text is ever taken for a formula."""
    from openpyxl import Workbook  # slow to import, and only a statement needs it
    from openpyxl.cell import WriteOnlyCell

    def as_cell(value: object) -> object:
        if not (isinstance(value, str) and value.startswith("=")):
            return None if pd.isna(value) else value
        (cell := WriteOnlyCell(sheet, value)).data_type = "s"
        return cell

    book = Workbook(write_only=True)
    for name, table in sheets.items():
        (sheet := book.create_sheet(name)).freeze_panes = "A2"
        for column in "ABCDEFGHIJKLMNOPQRSTUV"[: len(table.columns)]:
            sheet.column_dimensions[column].width = 22
        times = {x: table[x].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for x in table.select_dtypes("datetimetz")}
        for row in [table.columns, *table.assign(**times).itertuples(index=False)]:
            sheet.append([as_cell(value) for value in row])
    book.save(packed := io.BytesIO())
    write_if_changed(path, packed.getvalue())
