"""From times as they are written to UTC."""

import datetime as dt

import numpy as np
import pandas as pd

from gridmargin.inputs.files.numbers import MISSING
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.stamps import NAT, Stamps, parse_stamps
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.zones import both_instants, second_pass, table_zone


def to_utc(
    table: Table, stamps: Stamps, groups: np.ndarray | None = None, *, ordered: bool = True
) -> np.ndarray:
    """UTC instants, with NaT for times that the clocks skip.

    In an `ordered` column, a repeated hour is told apart by the order of the rows within each of `groups`.
    Elsewhere it is the first of the two.
    """
    utc, later = np.full(len(stamps.wall), NAT), np.full(len(stamps.wall), NAT)
    timed = ~np.isnat(stamps.wall)
    for code in np.unique(stamps.zone[timed]):
        rows = timed & (stamps.zone == code)
        utc[rows], later[rows] = both_instants(stamps.wall[rows], zone_of_rows(table, stamps, rows))
    repeated = utc < later
    # Beside a stamp marked as summer time, one marked "CET" is the second of its two.
    marked = repeated & (stamps.zone >= 0) & (len(np.unique(stamps.zone[timed & (stamps.zone >= 0)])) > 1)
    if ordered:
        groups = np.zeros(len(utc), int) if groups is None else groups
        marked |= second_pass(table, stamps.wall, repeated & ~marked, groups)
    return np.where(marked, later, utc)


def zone_of_rows(table: Table, stamps: Stamps, rows: np.ndarray) -> dt.tzinfo:
    first = int(np.argmax(rows))
    if stamps.zone[first] >= 0:
        return stamps.zones[stamps.zone[first]]
    if (zone := table_zone(table, stamps.label)) is None:
        raise table.error(
            f"the time {quoted(table.cells[stamps.label].iloc[first])} has no time zone; "
            "name it with --timezone, such as Europe/Paris or UTC",
            table.cells.index[first],
        )
    table.note(f"Times without an offset are read as {zone}.")
    return zone


def refuse_skipped(table: Table, stamps: Stamps, skipped: np.ndarray) -> None:
    if skipped.any():
        first = int(np.argmax(skipped))
        zone = zone_of_rows(table, stamps, skipped)
        raise table.error(
            f"{pd.Timestamp(stamps.wall[first])} does not exist in {zone}, as the clocks go forward; "
            "if the file ignores summer time, give its offset with --timezone, such as UTC or UTC+1",
            table.cells.index[first],
        )


def utc_index(instants: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(instants.astype("datetime64[us]")).tz_localize("UTC")


def read_instants(table: Table, label: str) -> np.ndarray:
    """A column of moments, such as issue times, in UTC. Empty cells are NaT."""
    stamps = parse_stamps(table, label)
    for place in np.flatnonzero(np.isnat(stamps.wall)):
        cell = table.cells[label].iloc[place]
        if not pd.isna(cell) and str(cell).strip().lower() not in MISSING:
            raise table.error(
                f"{quoted(cell)} is not a valid time in column {quoted(label)}", table.cells.index[place]
            )
    utc = to_utc(table, stamps, ordered=False)
    refuse_skipped(table, stamps, np.isnat(utc) & ~np.isnat(stamps.wall))
    return utc
