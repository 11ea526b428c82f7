"""Tables on disk, for people and other programs."""

from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.store.files import write_if_changed

_NUMBER = "%.10g"
_ROWS = 2000  # at a time, which bounds the memory


def check_destination(path: Path) -> None:
    """Refuse an output path before the work that would fill it."""
    if path.suffix.lower() not in (".parquet", ".csv"):
        raise InputError(f"Cannot write {path}: its name must end in .parquet or .csv.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")


def as_csv(table: pd.DataFrame) -> bytes:
    parts = (
        _numbers_as_text(table.iloc[start : start + _ROWS]) for start in range(0, len(table) or 1, _ROWS)
    )
    return "".join(
        part.to_csv(index=False, header=not number, date_format="%Y-%m-%dT%H:%M:%SZ", float_format=_NUMBER)
        for number, part in enumerate(parts)
    ).encode()


def _numbers_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """All in one go: pandas takes ten times as long, number by number."""
    names = [name for name, kind in table.dtypes.items() if kind == np.float64]
    values = table[names].to_numpy(float)
    text = np.array((f"{_NUMBER} " * values.size % tuple(values.ravel().tolist())).split(), object)
    text[np.isnan(values).ravel()] = ""
    numbers = pd.DataFrame(text.reshape(values.shape), table.index, names, object)
    return pd.concat([table.drop(columns=names), numbers], axis=1)[table.columns]


def write_table(table: pd.DataFrame, path: Path) -> None:
    write_if_changed(path, as_csv(table) if path.suffix.lower() == ".csv" else table.to_parquet(index=False))


def remove_table(path: Path) -> None:
    path.unlink(missing_ok=True)
