"""From a service's JSON or CSV to the rows of a series. Anything else is refused, with what it is instead."""

import io
import json
import zipfile
from collections.abc import Sequence
from typing import Any

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.inputs.feeds.client import explanation
from gridmargin.inputs.files import Payload, limits
from gridmargin.inputs.files.steps import infer_minutes


def document(reply: Payload) -> Any:
    try:
        content = json.loads(reply.data)
    except (ValueError, RecursionError):
        raise unexpected(reply) from None
    if isinstance(content, dict) and content.get("error"):
        raise InputError(f"{reply.name} answered with an error{explanation(reply.data)}.")
    return content


def json_table(reply: Payload, path: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """The list of records under the keys in `path`, with nested fields named outer.inner."""
    records = document(reply)
    try:
        for key in path:
            records = records[key]
        table = pd.json_normalize(list(records))
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{reply.name} holds no list of {path[-1]}{explanation(reply.data)}.") from None
    return _with_columns(reply, table, columns)


def csv_table(reply: Payload, columns: Sequence[str]) -> pd.DataFrame:
    """A CSV file as text, or all those in a zip file."""
    try:
        files = _unzipped(reply) if reply.data.startswith(b"PK") else [reply.data]
        table = pd.concat((pd.read_csv(io.BytesIO(file), dtype=str) for file in files), ignore_index=True)
    except (ValueError, zipfile.BadZipFile):
        raise unexpected(reply) from None
    if reply.data.lstrip().startswith(b"<"):
        raise unexpected(reply)
    return _with_columns(reply, table, columns)


def instants(name: str, stamps: pd.Series, layout: str = "ISO8601") -> pd.Series:
    """In UTC, which a stamp without an offset is taken to be in."""
    times = pd.to_datetime(stamps, format=layout, utc=True, errors="coerce")
    if times.isna().any():
        raise InputError(f"{name}: {str(stamps[times.isna()].iloc[0])[:40]!r} is not a time.")
    return times.dt.as_unit("us")


def series_rows(times: pd.Series, cells: pd.Series, minutes: int | None = None) -> pd.DataFrame:
    """As `read_series` gives them: an empty cell is no row, and an unreadable one is left to the checks."""
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    rows = pd.DataFrame({"time": times, "value": values, "minutes": minutes, "row": times.index + 1})
    filled = cells.notna() & (cells != "")
    if minutes is None and len(rows):
        rows["minutes"] = infer_minutes(pd.DatetimeIndex(times).as_unit("us").asi8, filled.to_numpy())
    rows["fault"] = cells.astype(str).str.slice(0, 200).where(values.isna())
    return rows[filled].drop_duplicates(["time", "value"]).sort_values("time", kind="stable")


def unexpected(reply: Payload) -> InputError:
    start = reply.data.lstrip()[:1]
    if start == b"<":
        return InputError(f"{reply.name} is a web page, not data{explanation(reply.data)}.")
    return InputError(f"{reply.name} is {'cut off or damaged' if start else 'empty'}.")


def _unzipped(reply: Payload) -> list[bytes]:
    with zipfile.ZipFile(io.BytesIO(reply.data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(reply.name, len(reply.data), size)
        return [archive.read(name) for name in sorted(archive.namelist()) if name.endswith(".csv")]


def _with_columns(reply: Payload, table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    if table.empty:
        return pd.DataFrame(columns=list(columns))
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{reply.name} has no column {missing[0]!r}: the service may have changed.")
    return table
