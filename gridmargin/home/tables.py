"""Tables on disk, for people and other programs."""

from pathlib import Path

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.store.files import write_if_changed


def check_destination(path: Path) -> None:
    """Refuse an output path before the work that would fill it."""
    if path.suffix.lower() not in (".parquet", ".csv"):
        raise InputError(f"Cannot write {path}: its name must end in .parquet or .csv.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")


def as_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.10g").encode()


def write_table(table: pd.DataFrame, path: Path) -> None:
    write_if_changed(path, as_csv(table) if path.suffix.lower() == ".csv" else table.to_parquet(index=False))


def remove_table(path: Path) -> None:
    path.unlink(missing_ok=True)
