"""A table that only grows, kept as numbered Parquet files."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gridmargin.home.store.zone import Store

SMALL_FILE = 200_000  # bytes
MOST_SMALL_FILES = 24


def read_log(store: Store, folder: Path) -> pd.DataFrame | None:
    return _read(store, _files(store, folder))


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
    tables = [content[0] for path in paths if (content := store.read(path))]
    if not tables:
        return None
    return (
        pa.concat_tables(tables, promote_options="permissive").to_pandas().drop_duplicates(ignore_index=True)
    )


def _write_next(store: Store, folder: Path, rows: pd.DataFrame) -> None:
    number = max((int(path.stem) for path in _files(store, folder)), default=0) + 1
    store.write(folder / f"{number:08d}.parquet", pa.Table.from_pandas(rows, preserve_index=False))


def _files(store: Store, folder: Path) -> list[Path]:
    return [folder / name for name in store.names(folder) if re.fullmatch(r"\d{8}\.parquet", name)]
