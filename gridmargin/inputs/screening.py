"""Checks the rows of a series and puts those that pass on a zone's steps, for ingest and backtest alike."""

from dataclasses import dataclass

import pandas as pd

from forecasting.core.clock import Clock
from forecasting.core.variables import variable_of
from gridmargin.inputs.files import to_step
from validation.data_checks.series import Profile, check_series
from validation.data_checks.suite import Inspection

CONTEXT = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Screened:
    accepted: pd.Series  # by the start of each step, without gaps' NaN
    rejected: pd.DataFrame  # the rows as read, with a `reason`
    inspection: Inspection

    def faults(self, source: str) -> list[str]:
        """One line for each check that failed, with its first row."""
        lines = []
        for _, rows in self.rejected.groupby(self.rejected["reason"].str.split(":").str[0], sort=False):
            first, more = rows.iloc[0], f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            lines.append(
                f"{source}, row {first['row']} ({first['time']:%Y-%m-%d %H:%M} UTC){more}: {first['reason']}"
            )
        return lines


def screen(
    series: str,
    rows: pd.DataFrame,
    clock: Clock,
    profile: Profile,
    now: pd.Timestamp,
    stored: pd.Series | None = None,
) -> Screened:
    """`rows` come from `read_series`; `stored` values give the first of them their neighbours."""
    rows = rows.sort_values("time", kind="stable", ignore_index=True)
    start, earlier = rows["time"].min(), None
    if stored is not None:
        earlier = stored[(stored.index >= start - CONTEXT) & (stored.index < start)].dropna()
    inspection = check_series(series, rows, profile, now, earlier)
    reasons = inspection.faults(len(rows))
    if "fault" in rows:
        reasons = reasons.mask(rows["fault"].notna() & rows["value"].isna(), reasons + ": " + rows["fault"])
    accepted = to_step(
        rows[reasons.isna()],
        clock.step_minutes,
        instantaneous=variable_of(series).instantaneous,
        timezone=clock.timezone,
    )
    return Screened(accepted.dropna(), rows.assign(reason=reasons)[reasons.notna()], inspection)
