"""A table that only grows, kept as numbered Parquet files."""

import re
from collections.abc import Mapping

import pandas as pd
import pyarrow as pa

from gridmargin.home.store.contents import Contents

SMALL_FILE = 200_000  # bytes
MOST_SMALL_FILES = 24
TIME = "datetime64[us, UTC]"
_TYPES = {
    TIME: pa.timestamp("us", "UTC"),
    "str": pa.large_string(),
    "float64": pa.float64(),
    "int64": pa.int64(),
}


def read_log(store: Contents, prefix: str) -> pd.DataFrame | None:
    return _frame(tables) if (tables := _all_tables(store, prefix)) else None


def read_columns(store: Contents, prefix: str, columns: Mapping[str, str]) -> pd.DataFrame:
    """The log with these columns first. Those that it lacks are empty."""
    schema = pa.schema({name: _TYPES[kind] for name, kind in columns.items()})
    return _frame([schema.empty_table(), *_all_tables(store, prefix)])


def append_log(store: Contents, prefix: str, rows: pd.DataFrame) -> None:
    """The caller holds the zone's lock."""
    if len(rows):
        _write_next(store, prefix, rows)
        _compact(store, prefix)


def _compact(store: Contents, prefix: str) -> None:
    """Merge small files. A crash between writing and deleting leaves repeated rows, which `_frame` drops."""
    stats = {key: store.objects.stat(key) for key in _keys(store, prefix)}
    small = [key for key, stat in stats.items() if stat and stat.size < SMALL_FILE]
    if len(small) > MOST_SMALL_FILES and (readable := _tables(store, small)):
        _write_next(store, prefix, _frame(list(readable.values())))
        for key in readable:
            store.objects.delete(key)


def _all_tables(store: Contents, prefix: str) -> list[pa.Table]:
    """Readers take no lock. If a compaction or an append has changed the list meanwhile, they read on."""
    keys, tables = _keys(store, prefix), dict[str, pa.Table]()
    while True:
        tables |= _tables(store, [key for key in keys if key not in tables])
        if keys == (keys := _keys(store, prefix)):
            return [tables[key] for key in keys if key in tables]


def _tables(store: Contents, keys: list[str]) -> dict[str, pa.Table]:
    return {key: content[0] for key in keys if (content := store.read(key))}


def _frame(tables: list[pa.Table]) -> pd.DataFrame:
    rows = pa.concat_tables(tables, promote_options="permissive").to_pandas(use_threads=False)
    # Only rows that share their first value can be repeats, and a series has few such.
    if (first := pd.Index(rows.iloc[:, 0])).is_unique:
        return rows
    alike = rows[first.duplicated(keep=False)]
    return rows.drop(alike.index[alike.duplicated()]).reset_index(drop=True)


def _write_next(store: Contents, prefix: str, rows: pd.DataFrame) -> None:
    number = max((int(key[-16:-8]) for key in _keys(store, prefix)), default=0) + 1
    store.write(f"{prefix}/{number:08d}.parquet", pa.Table.from_pandas(rows, preserve_index=False))


def _keys(store: Contents, prefix: str) -> list[str]:
    return [f"{prefix}/{name}" for name in store.names(prefix) if re.fullmatch(r"\d{8}\.parquet", name)]
