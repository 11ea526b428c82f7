"""Rows that claim the same time."""

from collections.abc import Sequence

import pandas as pd

from gridmargin.inputs.files.names import has
from gridmargin.inputs.files.source import listed, quoted
from gridmargin.inputs.files.table import Table


def collapse(
    table: Table, frame: pd.DataFrame, keys: Sequence[str], *, keep_conflicts: bool = False
) -> pd.DataFrame:
    """Sort by `keys`, drop exact repeats and refuse conflicts. The frame's index is the row in the file."""
    keys = list(keys)
    if frame.duplicated(keys).any():
        repeats = frame.duplicated()
        if repeats.any():
            table.note(f"{repeats.sum()} exact repeats of a row are left out.")
        frame = frame[~repeats]
        conflicts = frame[frame.duplicated(keys, keep=False)]
        if len(conflicts):
            _refuse(table, conflicts, keys, widespread=2 * len(conflicts) > len(frame), keep=keep_conflicts)
    return frame.sort_values(keys, kind="stable")


def _refuse(table: Table, conflicts: pd.DataFrame, keys: list[str], *, widespread: bool, keep: bool) -> None:
    # Several regions in one file are no fault of a row, so they are refused whatever the caller keeps.
    if widespread and (label := _separating_column(table, conflicts, keys)):
        kinds = table.text(label).unique()
        raise table.error(
            f"the file holds several series, told apart by {quoted(label)} ({listed(kinds)}); "
            f"choose one with --where {quoted(f'{label}={kinds[0]}')}"
        )
    # Likewise when nearly every time is there over and over, as when a column of hours was not recognised.
    is_systematic = widespread and len(conflicts) >= max(20, 3 * len(conflicts.drop_duplicates(keys)))
    if is_systematic or not keep:
        clash = conflicts[conflicts.groupby(keys, sort=False, dropna=False).ngroup() == 0]
        when = next(clash[key].iloc[0] for key in ("time", "valid_time") if key in keys)
        raise table.error(
            f"{when:%Y-%m-%dT%H:%MZ} is also in row {clash.index[0]}, with another value; "
            + ("the times seem incomplete (see --time-column)" if is_systematic else "remove one of the two"),
            clash.index[1],
        )


def _separating_column(table: Table, conflicts: pd.DataFrame, keys: list[str]) -> str | None:
    rows = table.keep(table.cells.index.isin(conflicts.index))
    found = []
    for label in table.labels:
        text = rows.text(label)
        is_number = text.str.fullmatch(r"[\d.,-]*").all()
        if not is_number or has("id|code|zone|location|station|site|meter|member|number|sequence", label):
            apart = conflicts[keys].assign(kind=text.reindex(conflicts.index))
            if apart.duplicated().mean() < 0.1:
                found.append((is_number, label))
    return min(found, key=lambda item: item[0])[1] if found else None
