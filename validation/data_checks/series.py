"""What an observed series must look like: each row by itself, and each value beside the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validation.data_checks import climate, habits
from validation.data_checks.profiles import PROFILES, Profile, profile_of
from validation.data_checks.readings import NEVER, Integers, Mask, Readings
from validation.data_checks.suite import Inspection, Rule, inspect

__all__ = ["PROFILES", "Profile", "check_habits", "check_rows", "check_series", "judge", "profile_of"]

# The rules of habit keep their own limits; these two stand for programs that import them.
SPIKE_STEPS, LEVEL_FACTOR = habits.SPIKE_JUMPS, habits.HIGH
STALE_HOURS = 24

_JUDGES = {
    "level: far above the stored level; check the unit": habits.high_levels,
    "level: near zero or below, outside this series' habits": habits.low_levels,
    "climate: not the weather of this place and season": climate.out_of_season,
    "climate: light at night, or none by day": climate.wrong_daylight,
    "stuck: unchanged for much longer than usual": habits.stuck,
    "stuck: almost unchanged for much longer than usual": habits.quiet,
    "spike: far from its neighbours": habits.spikes,
}
REASONS = np.array(list(_JUDGES), dtype=object)


@dataclass(frozen=True)
class Verdicts:
    """With the arrival of the value at `moment`, that at `position` is kept out or let in.

    Sorted by position and then moment. A value that is not named is let in from its own arrival.
    """

    position: Integers
    moment: Integers
    held: Mask  # True if the value is quarantined from that moment, False if it is let in
    reason: Integers  # in `REASONS`


def judge(series: Readings, profile: Profile) -> Verdicts:
    """The verdicts up to any moment are the same whatever comes after it."""
    found = [
        (*hold, n) for n, rule in enumerate(_JUDGES.values()) if len(series) for hold in rule(series, profile)
    ]
    holds = np.array(found, dtype=np.int64).reshape(-1, 5)
    sizes = np.minimum(holds[:, 1], len(series)) - holds[:, 0]
    first, _, since, until, reason = np.repeat(holds, sizes, axis=0).T
    position = first + np.arange(len(first)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    second_day = series.day_starts[1:2].min(initial=NEVER)  # the first is judged by itself, once it is over
    since = np.maximum(np.maximum(since, position), second_day)
    position, since, until, reason = (column[since < until] for column in (position, since, until, reason))
    # Holds may overlap: a value is out while more of them have begun than ended.
    events, event = np.unique(
        np.tile(position, 2) * (NEVER + 1) + np.append(since, until), return_inverse=True
    )
    quarantined = np.cumsum(np.bincount(event, np.repeat([1, -1], len(since)), len(events))) > 0
    reasons = np.zeros(len(series), dtype=np.int64)
    longest_last = np.lexsort((-reason, np.minimum(until, len(series))))
    reasons[position[longest_last]] = reason[longest_last]
    position, moment = np.divmod(events, NEVER + 1)
    come = moment < len(series)
    return Verdicts(position[come], moment[come], quarantined[come], reasons[position[come]])


def check_series(
    series: str, rows: pd.DataFrame, profile: Profile, now: pd.Timestamp, earlier: pd.Series | None = None
) -> Inspection:
    """Judge `rows` (time, value, minutes; in time order). `earlier` holds the accepted values before them."""
    alone = check_rows(series, rows, profile, now)
    if rows.empty:
        return alone
    values = rows[alone.faults(len(rows)).isna().to_numpy()].set_index("time")["value"]
    values = values if earlier is None or earlier.empty else pd.concat([earlier.dropna(), values])
    minutes = pd.DatetimeIndex(values.index).as_unit("s").asi8 // 60
    verdicts = judge(
        Readings(minutes, values.to_numpy(float), max(int(rows["minutes"].median()), 1)), profile
    )
    reasons = pd.Series(REASONS[verdicts.reason], values.index[verdicts.position]).where(verdicts.held)
    return alone + check_habits(
        series, reasons[~reasons.index.duplicated("last")].reindex(rows["time"]), profile
    )


def check_rows(series: str, rows: pd.DataFrame, profile: Profile, now: pd.Timestamp) -> Inspection:
    """The checks that need no history. Rows may have a `known_at`, and a `complete_at` other than `time`."""
    rules = [
        Rule("readable", "value", "not a number"),
        Rule("unique", "version", "two different values for one time", unique=True),
        Rule("regular", "seconds_off_grid", "the time is off the series' steps", high=0),
        Rule(
            "future", "hours_early", "measured before its interval had ended; check the known-at time", high=0
        ),
        Rule("range", "value", f"outside {profile.low:g} to {profile.high:g}", profile.low, profile.high),
        Rule("gaps", "missing_before", "values are missing", high=0, quarantines=False),
        Rule(
            "freshness",
            "age_hours",
            "the newest value is over a day old",
            high=STALE_HOURS,
            quarantines=False,
        ),
    ]
    rules = [rule for rule in rules if not (profile.known_ahead and rule.check == "future")]
    return inspect(series, _measure(rows, now) if len(rows) else rows, ["time", "value", "minutes"], rules)


def check_habits(series: str, reasons: pd.Series, profile: Profile) -> Inspection:
    """The account of `judge`: `reasons` has, for each row, why it is kept out, or NaN."""
    applies = {
        "level": profile.relative,
        "climate": profile.climate or profile.sunlit,
        "stuck": profile.stuck_hours,
        "spike": profile.spike,
    }
    rules, table = [], pd.DataFrame(index=range(len(reasons)))
    for check in filter(applies.get, applies):
        own = [reason for reason in REASONS if reason.startswith(check)]
        table[check] = (failed := reasons.isin(own).to_numpy()).astype(int)
        rules.append(Rule(check, check, [*reasons[failed][:1], *own][0].partition(": ")[2], high=0))
    if not rules or table.empty:
        return Inspection((), {})
    inspection = inspect(series, table, list(table), rules)
    return Inspection(
        inspection.findings[2:], inspection.results
    )  # the table's shape is `check_rows`' to judge


def _measure(rows: pd.DataFrame, now: pd.Timestamp) -> pd.DataFrame:
    """The quantities that the rules bound, one column each."""
    step, hour = pd.to_timedelta(rows["minutes"], unit="min"), pd.Timedelta(hours=1)
    known = rows["known_at"].fillna(now).clip(upper=now) if "known_at" in rows else now
    # Steps are aligned to the series' commonest phase, since some zones' hours start at half past in UTC.
    phase = (rows["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds() % (
        60 * rows["minutes"].clip(upper=60)
    )
    usual_phase = phase.groupby(rows["minutes"]).transform(lambda values: values.mode().iloc[0])
    return rows[["time", "value", "minutes"]].assign(
        version=rows.groupby(list(rows.filter(["time", "known_at"])), dropna=False).ngroup(),
        seconds_off_grid=(phase - usual_phase).abs(),
        missing_before=(rows["time"].diff() / step.shift() - 1).fillna(0),
        age_hours=np.where(np.arange(len(rows)) == len(rows) - 1, (now - rows["time"]) / hour, np.nan),
        hours_early=(rows.get("complete_at", rows["time"]) - known) / hour,
    )
