"""Checks the rows of a series one by one and puts them on a zone's steps, for ingest and backtest alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock
from forecasting.core.timeline import microseconds
from forecasting.core.variables import Variable
from gridmargin.home.store.series import TICK
from gridmargin.inputs.files import to_step
from gridmargin.inputs.verdicts import failed_as_row
from validation.data_checks.series import check_rows
from validation.data_checks.suite import Inspection


@dataclass(frozen=True)
class Screened:
    rows: pd.DataFrame  # as read, in time order, with the `reason` that a row failed for
    steps: pd.DataFrame  # time, value, known_at (NaT if not stated) and reason; a revision is a further row
    inspection: Inspection


def screen(series: str, rows: pd.DataFrame, clock: Clock, variable: Variable, now: pd.Timestamp) -> Screened:
    """`rows` come from `read_series`, with a `known_at` that may be NaT."""
    rows = rows.sort_values(["time", "known_at", "value"], ignore_index=True)
    inspection = check_rows(
        series, rows.assign(complete_at=complete_at(rows, variable)), variable.checks, now
    )
    reasons = inspection.faults(len(rows))
    if "fault" in rows:
        reasons = reasons.mask(rows["fault"].notna() & rows["value"].isna(), reasons + ": " + rows["fault"])
    rows = rows.assign(reason=reasons)
    # These may have happened, so they stay as doubtful values; of two for one time, the higher.
    placed = rows[reasons.isna() | (reasons.str.startswith(("range", "unique")) & np.isfinite(rows["value"]))]
    placed = placed.drop_duplicates(["time", "known_at"], keep="last")
    version = placed.groupby("time").cumcount()
    layers = [
        _steps(placed[version <= number].drop_duplicates("time", keep="last"), clock, variable)
        for number in range(version.max() + 1 if len(placed) else 1)
    ]
    return Screened(rows, pd.concat(layers).drop_duplicates(ignore_index=True), inspection)


def complete_at(rows: pd.DataFrame, variable: Variable) -> pd.Series:
    """When each row can first have been measured."""
    return rows["time"] + pd.to_timedelta(rows["minutes"] * (not variable.instantaneous), unit="min")


def kept_out(
    screened: Screened, before: pd.DataFrame, after: pd.DataFrame, clock: Clock
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows that are out of use, and for each row the reason that its step is.

    `before` and `after` are the newest versions around the batch. A stored value that the batch has
    shown to be a fault is given as row 0. What an operator has decided is no fault any more.
    """
    rows = screened.rows
    steps = after.reindex(rows["time"], method="ffill", tolerance=clock.step - TICK).set_axis(rows.index)
    reasons = steps["reason"].mask(steps["decision"].notna() | failed_as_row(steps))
    reasons = reasons.mask(rows["time"].duplicated(keep="last") | rows["reason"].notna())
    rows = rows.assign(reason=rows["reason"].mask(steps["decision"].notna()).fillna(reasons))
    withdrawn = after[after["doubtful"].notna() & before["doubtful"].reindex(after.index).isna()]
    withdrawn = withdrawn[~withdrawn.index.isin(screened.steps["time"])]
    withdrawn = withdrawn[["reason"]].assign(value=withdrawn["doubtful"], row=0).reset_index()
    return pd.concat([rows[rows["reason"].notna()], withdrawn], ignore_index=True), reasons


def fault_lines(rejected: pd.DataFrame, source: str) -> list[str]:
    """One line for each check that failed, with its first row."""
    lines = []
    for _, rows in rejected.groupby(rejected["reason"].str.split(":").str[0], sort=False):
        first, more = rows.iloc[0], f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        where = f"{source}, row {first['row']}" if first["row"] else "a stored value"
        lines.append(f"{where} ({first['time']:%Y-%m-%d %H:%M} UTC){more}: {first['reason']}")
    return lines


def _steps(rows: pd.DataFrame, clock: Clock, variable: Variable) -> pd.DataFrame:
    """A step is known with the last of the rows that it is made of, and shares the fault of any."""
    values = to_step(rows, clock.step_minutes, instantaneous=variable.instantaneous, timezone=clock.timezone)
    steps = values.dropna().reset_index()
    starts, times = microseconds(rows["time"]), microseconds(steps["time"])
    first = starts.searchsorted(times, "right") - 1
    if variable.instantaneous:
        stop = starts.searchsorted(times) + 1
    else:
        stop = starts.searchsorted(microseconds(steps["time"] + clock.step))
    spans = np.column_stack([first, stop]).ravel()
    known = np.maximum.reduceat(np.append(microseconds(rows["known_at"]), 0), spans)[::2]
    faulty = np.where(rows["reason"].notna(), np.arange(len(rows)), -1)
    fault = np.maximum.reduceat(np.append(faulty, -1), spans)[::2]
    steps["known_at"] = pd.DatetimeIndex(known.view("datetime64[us]"), tz="UTC")
    steps["reason"] = rows["reason"].array.take(fault, allow_fill=True)
    if "stage" in rows:
        steps["stage"] = rows["stage"].to_numpy()[first]
    return steps
