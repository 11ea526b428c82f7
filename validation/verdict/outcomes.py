"""From a forecast table to what it says for certain: between which quantiles each outcome fell."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validation.samples import Flags, Floats

Integers = NDArray[np.int64]

_TIMES = ["valid_time", "issue_time"]
_PERCENTILES = np.arange(1, 100) / 100


class UnusableTable(ValueError):
    """Not a forecast table, for the reason given."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Verified rows, each table's in order of valid time. Bin b lies between levels b − 1 and b."""

    table: pd.DataFrame
    levels: Floats
    lowest: Integers  # the outcome's bin; an outcome equal to a quantile could be in any of lowest..highest
    highest: Integers
    error: Floats  # outcome minus the quantile nearest the median
    local: pd.DatetimeIndex  # valid times on the local clock
    day: Integers
    lead_hours: Floats
    # 0 for the first day that a forecast covers, 1 for the next, whatever the time zone
    lead_day: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    source: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # which of the pooled tables
    names: tuple[str, ...] = ()  # of those tables

    def __post_init__(self) -> None:
        if len(self.source) != len(self.day):  # one table
            object.__setattr__(self, "lead_day", _lead_days(self.lead_hours, self.table["issue_time"]))
            object.__setattr__(self, "source", np.zeros_like(self.day))


def read_outcomes(table: pd.DataFrame, timezone: str | dt.tzinfo, notes: list[str]) -> Outcomes:
    """Rows that cannot be judged are left out, each kind with a sentence in `notes`."""
    levels = _quantile_levels(table)
    table = table.assign(
        **{name: _times(table[name]) for name in _TIMES},
        **{name: numbers(table[name]) for name in ("observed", *levels) if table[name].dtype != float},
    )
    table = table[table["observed"].notna()]
    levels = {name: level for name, level in levels.items() if table[name].notna().any()} or levels
    columns = list(levels)

    def without(rows: "Flags | pd.Series", reason: str) -> pd.DataFrame:
        if rows.any():
            notes.append(f"Rows left out because {reason}: {rows.sum():,}.")
        return table[~rows]

    table = without(table[_TIMES].isna().any(axis=1), "a time is missing")
    finite = np.isfinite(table[["observed", *columns]].to_numpy()).all(axis=1)
    table = without(~finite, "a quantile is missing or a value is infinite")
    table = without(table["valid_time"] < table["issue_time"], "they were issued after their valid time")
    table = without(table.duplicated(), "they repeat another row")
    table = without(
        _certain(table, columns), "they forecast one value for certain, as for solar power at night"
    )
    table = table.sort_values(_TIMES, ignore_index=True)
    if shared := table.duplicated(_TIMES).sum():
        notes.append(f"Rows with the times of another row, judged together as one forecast: {shared:,}.")

    observed, quantiles = table[["observed"]].to_numpy(), table[columns].to_numpy()
    if crossing := (np.diff(quantiles, axis=1) < 0).any(axis=1).sum():
        notes.append(f"Rows whose quantiles cross, and were sorted: {crossing:,}.")
        quantiles = np.sort(quantiles, axis=1)
    grid = np.array(list(levels.values()))
    lowest, highest = (quantiles < observed).sum(axis=1), (quantiles <= observed).sum(axis=1)
    error = observed[:, 0] - quantiles[:, np.abs(grid - 0.5).argmin()]
    if (tied := (lowest < highest).sum()) > 0.01 * len(table):
        notes.append(f"Outcomes equal to a quantile, counted in the forecast's favour: {tied:,}.")
    elif (pit := _consistent_pit(table, grid, lowest, highest, notes)) is not None:
        grid = _PERCENTILES
        lowest, highest = np.searchsorted(grid, pit, "left"), np.searchsorted(grid, pit, "right")

    local = pd.DatetimeIndex(table["valid_time"]).tz_convert(timezone).tz_localize(None)
    lead = (table["valid_time"] - table["issue_time"]).to_numpy() / np.timedelta64(1, "h")
    day = local.to_numpy().astype("datetime64[D]").astype(np.int64)
    return Outcomes(table, grid, lowest, highest, error, local, day, lead)


def pool(parts: Mapping[str, Outcomes]) -> Outcomes:
    """Several tables as one, on the levels that they share. The tests sum a day's rows over all of them."""
    each = list(parts.values())
    levels = reduce(np.intersect1d, [part.levels.round(9) for part in each])
    if not len(levels):
        raise UnusableTable("the tables have no quantile in common")
    columns = []
    for source, part in enumerate(each):
        shared = np.flatnonzero(np.isin(part.levels.round(9), levels))
        bins = np.searchsorted(shared, [part.lowest, part.highest])
        rank = pd.Series(part.error).rank(pct=True).to_numpy()  # as zones differ in size
        columns.append([*bins, rank, part.day, part.lead_hours, part.lead_day, part.source + source])
    lowest, highest, error, *when = map(np.concatenate, zip(*columns, strict=True))
    table = pd.concat([part.table.filter(regex=r"^(?!q\d)") for part in each], ignore_index=True)
    local = pd.DatetimeIndex(np.concatenate([part.local for part in each]))
    day, lead, lead_day, sources = when
    return Outcomes(table, levels, lowest, highest, error, local, day, lead, lead_day, sources, tuple(parts))


def _lead_days(lead: Floats, issue_time: pd.Series) -> Integers:
    """A day is counted from a forecast's first step; the last hour of a 25-hour day stays with its day."""
    if not len(lead):
        return np.empty(0, dtype=np.int64)
    first = pd.Series(lead).groupby(issue_time).transform("min").median()
    index = np.maximum((lead - first) // 24, 0).astype(np.int64)
    counts = np.bincount(index)
    return np.minimum(index, np.flatnonzero(counts >= 0.01 * counts.max())[-1])


def numbers(column: pd.Series) -> pd.Series:
    try:
        return pd.to_numeric(column).astype(float)
    except (TypeError, ValueError):
        raise UnusableTable(f"the column {column.name} holds something other than numbers") from None


def _quantile_levels(table: pd.DataFrame) -> dict[str, float]:
    if table.columns.has_duplicates:
        raise UnusableTable(f"the column {table.columns[table.columns.duplicated()][0]} occurs twice")
    if missing := [name for name in (*_TIMES, "observed") if name not in table]:
        raise UnusableTable(f"there is no column {' and no '.join(missing)}")
    levels = {name: float(name[1:]) / 100 for name in table if re.fullmatch(r"q\d\d(\.\d*[1-9])?", str(name))}
    levels.pop("q00", None)
    if not levels:
        raise UnusableTable("there is no quantile column, such as q05, q50 or q99")
    return dict(sorted(levels.items(), key=lambda item: item[1]))


def _times(column: pd.Series) -> pd.Series:
    """Times without an offset are UTC, as everywhere inside the program."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column
    try:
        if pd.api.types.is_numeric_dtype(column) and len(column):
            raise TypeError
        return pd.to_datetime(column, utc=True, format="ISO8601", cache=False)
    except (TypeError, ValueError):
        raise UnusableTable(f"the column {column.name} holds something other than times") from None


def _certain(table: pd.DataFrame, columns: list[str]) -> Flags:
    """Rows with all quantiles equal, if that certainty is borne out. They would only dilute the others."""
    quantiles, observed = table[columns].to_numpy(), table["observed"].to_numpy()
    if len(columns) > 1:
        flat = (quantiles == quantiles[:, :1]).all(axis=1)
    else:
        flat = quantiles[:, 0] == observed.min(initial=np.inf)
    missed = observed[flat] != quantiles[flat, 0]
    return flat & (missed.sum() <= 0.02 * len(missed))


def _consistent_pit(
    table: pd.DataFrame, levels: Floats, lowest: Integers, highest: Integers, notes: list[str]
) -> Floats | None:
    """The `pit` column, if it agrees with the quantiles and says more than they do."""
    if "pit" not in table or table["pit"].isna().all():
        return None
    pit = pd.to_numeric(table["pit"], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    edges = np.concatenate([[0], levels, [1]])
    low, high = edges[lowest], edges[highest + 1]
    agrees = (low - 0.001 <= pit) & (pit <= high + 0.001)
    if np.isnan(pit).any() or agrees.mean() < 0.999:
        notes.append("The pit column does not agree with the quantiles, and was ignored.")
        return None
    # A rounded PIT, or the rank in a small ensemble, is not uniform on percentiles however good the forecast.
    if len(levels) >= 9 or len(np.unique(pit)) < 0.8 * min(len(pit), 2000):
        return None
    notes.append("The pit column agrees with the quantiles, and was used to judge all percentiles.")
    return np.clip(pit, low + 1e-9, high - 1e-9)
