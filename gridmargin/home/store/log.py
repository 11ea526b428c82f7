"""A table that only grows, kept as numbered Parquet files."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gridmargin.home.store.zone import Store

SMALL_FILE = 200_000  # bytes
MOST_SMALL_FILES = 24
TIME = "datetime64[us, UTC]"
_TYPES = {
    TIME: pa.timestamp("us", "UTC"),
    "str": pa.large_string(),
    "float64": pa.float64(),
    "int64": pa.int64(),
}


def read_log(store: Store, folder: Path) -> pd.DataFrame | None:
    return _read(store, _files(store, folder))


def read_columns(store: Store, folder: Path, columns: Mapping[str, str]) -> pd.DataFrame:
    """The log with these columns first. Those that it lacks are empty."""
    schema = pa.schema({name: _TYPES[kind] for name, kind in columns.items()})
    return _frame([schema.empty_table(), *_tables(store, _files(store, folder))])


def append_log(store: Store, folder: Path, rows: pd.DataFrame) -> None:
    if len(rows):
        _write_next(store, folder, rows)
        if store.on_disk:
            _compact(store, folder)


def _compact(store: Store, folder: Path) -> None:
    """Merge small files. A crash between writing and deleting leaves repeated rows, which `_read` drops."""
    small = [path for path in _files(store, folder) if path.stat().st_size < SMALL_FILE]
    if len(small) > MOST_SMALL_FILES and (merged := _read(store, small)) is not None:
        _write_next(store, folder, merged)
        for path in set(small) - store.damaged:
            path.unlink()


def _read(store: Store, paths: list[Path]) -> pd.DataFrame | None:
    return _frame(tables) if (tables := _tables(store, paths)) else None


def _tables(store: Store, paths: list[Path]) -> list[pa.Table]:
    return [content[0] for path in paths if (content := store.read(path))]


def _frame(tables: list[pa.Table]) -> pd.DataFrame:
    rows = pa.concat_tables(tables, promote_options="permissive").to_pandas(use_threads=False)
    # Only rows that share their first value can be repeats, and a series has few such.
    if (first := pd.Index(rows.iloc[:, 0])).is_unique:
        return rows
    alike = rows[first.duplicated(keep=False)]
    return rows.drop(alike.index[alike.duplicated()]).reset_index(drop=True)


def _write_next(store: Store, folder: Path, rows: pd.DataFrame) -> None:
    number = max((int(path.stem) for path in _files(store, folder)), default=0) + 1
    store.write(folder / f"{number:08d}.parquet", pa.Table.from_pandas(rows, preserve_index=False))


def _files(store: Store, folder: Path) -> list[Path]:
    return [folder / name for name in store.names(folder) if re.fullmatch(r"\d{8}\.parquet", name)]
