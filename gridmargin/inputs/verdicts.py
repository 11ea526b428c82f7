"""Turns arriving values into versions of a series, each verdict known from the arrival that decided it.

A version has `time`, `known_at`, the `value` to use, and, while it is kept out, the `doubtful` value with
its `reason`. However the same arrivals are split into batches, every issue time sees the same series.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock, Integers
from forecasting.core.timeline import microseconds
from validation.data_checks.readings import Readings
from validation.data_checks.series import REASONS, Profile, judge

_OWN_FAULTS = ("range", "unique")
MINUTE = 60_000_000  # microseconds


def reported(versions: pd.DataFrame) -> pd.Series:
    """The values as they came, used or not."""
    return versions["doubtful"].fillna(versions["value"])


def failed_as_row(versions: pd.DataFrame) -> pd.Series:
    """Whether a value is out for a fault of its own, which no later value can clear."""
    return versions["reason"].str.startswith(_OWN_FAULTS, na=False)


def unseen(steps: pd.DataFrame, versions: pd.DataFrame) -> pd.DataFrame:
    """The `steps` (time, value, known_at or NaT, reason) that the stored `versions` do not hold already."""
    pairs = steps.reset_index().merge(
        versions.assign(newest=~versions["time"].duplicated(keep="last"), value=reported(versions)),
        on="time",
        suffixes=("", "_stored"),
    )
    last_known = pairs.groupby("time")["known_at_stored"].transform("max")
    same = np.isclose(pairs["value"], pairs["value_stored"], rtol=1e-12, atol=0)
    # Under other `limits`, the same value is judged anew.
    alike = pairs["reason"].notna() == pairs["reason_stored"].str.startswith(_OWN_FAULTS, na=False)
    settled = pairs["decision"].notna() | (alike & (pairs["newest"] | (pairs["known_at"] <= last_known)))
    return steps.drop(pairs.loc[same & settled, "index"])


def settle(stored: pd.DataFrame, arrivals: pd.DataFrame, profile: Profile, clock: Clock) -> pd.DataFrame:
    """The versions that `arrivals` (time, value, known_at, reason) add to the `stored` newest ones."""
    earliest = arrivals["time"].map(stored["known_at"]) if len(stored) else arrivals["known_at"]
    arrivals = arrivals.assign(known_at=arrivals["known_at"].mask(arrivals["known_at"] < earliest, earliest))
    arrivals = arrivals.sort_values(["known_at", "time"], kind="stable")
    times = stored.index.union(pd.DatetimeIndex(arrivals["time"].unique()))
    state = _State(stored.reindex(times), profile, clock.step_minutes)
    place, known = times.get_indexer(arrivals["time"]), microseconds(arrivals["known_at"])
    values, reasons = arrivals["value"].to_numpy(float), arrivals["reason"].fillna("").to_numpy(object)
    parts = [
        part
        for rows in _rounds(place, known, times.get_indexer(stored.index).max(initial=-1), clock)
        for part in state.take(place[rows], known[rows], values[rows], reasons[rows])
    ]
    place, known, value, doubtful, reasons = map(np.concatenate, zip(*parts, strict=True))
    # A verdict on a step's old value may be dated after its backdated correction, which must still come last.
    known_at = pd.to_datetime(pd.Series(known).groupby(place).cummax().to_numpy(), unit="us", utc=True)
    versions = pd.DataFrame(
        {"time": times[place], "known_at": known_at, "value": value, "doubtful": doubtful}
    )
    return versions.assign(reason=pd.Series(reasons, dtype="str").where(versions["doubtful"].notna()))


def _rounds(place: Integers, known: Integers, newest: int, clock: Clock) -> Iterator[slice]:
    """Values that arrive in time order are judged at once; with any other, those between two issue times."""
    disordered = place <= np.maximum.accumulate(np.append(newest, place[:-1]))
    first, last = (clock.issue_day(pd.Timestamp(at, unit="us", tz="UTC")) for at in known[[0, -1]])
    days = range((last - first).days + 1 if disordered.any() else 0)
    issue_times = pd.DatetimeIndex([clock.issue_time(first + dt.timedelta(days=day)) for day in days])
    period = microseconds(issue_times).searchsorted(known)
    bounds = period.searchsorted(np.append(period[disordered], period[disordered] + 1))
    edges = np.unique([0, *bounds, len(place)])
    yield from map(slice, edges[:-1], edges[1:])


class _State:
    """The newest version of each step."""

    def __init__(self, stored: pd.DataFrame, profile: Profile, step: int) -> None:
        self.profile, self.step, self.minutes = profile, step, microseconds(stored.index) // MINUTE
        self.known = microseconds(stored["known_at"]).copy()
        self.reported = reported(stored).to_numpy(float, copy=True)
        self.used = stored["value"].to_numpy(float, copy=True)
        self.quarantined = stored["doubtful"].notna().to_numpy(copy=True)
        # Neither an operator's decision nor a row's own fault is judged again.
        self.final = (stored["decision"].notna() | failed_as_row(stored)).to_numpy(copy=True)

    def take(
        self, place: Integers, known: Integers, values: np.ndarray, faults: np.ndarray
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Yields columns of place, known-at time, value, doubtful value and reason."""
        faulty = faults != ""
        # A fault is out at once; and a value that is revised before the next issue time needs no verdict.
        unjudged = faulty | pd.Index(place).duplicated("last")
        used = np.where(faulty, self.used[place], values)
        yield tuple(each[unjudged] for each in (place, known, used, np.where(faulty, values, np.nan), faults))
        self.reported[place], self.known[place] = values, known
        self.quarantined[place], self.final[place] = faulty, faulty
        fresh = place[~unjudged]
        place, moment, quarantined, reason = self._changes(fresh, known[0])
        arriving = np.isin(place, fresh) & (np.diff(place, prepend=-1) != 0)
        changed = arriving | (
            quarantined
            != np.where(np.diff(place, prepend=-1) != 0, self.quarantined[place], np.roll(quarantined, 1))
        )
        # A revision that is doubtful from the start leaves the value before it in use.
        used = np.where(quarantined, np.where(arriving, self.used[place], np.nan), self.reported[place])
        doubtful = np.where(quarantined, self.reported[place], np.nan)
        yield tuple(each[changed] for each in (place, moment, used, doubtful, REASONS[reason]))
        self.used[place[changed]], self.quarantined[place[changed]] = used[changed], quarantined[changed]

    def _changes(self, fresh: Integers, start: int) -> tuple[np.ndarray, ...]:
        """Place, known-at time, whether quarantined and why, by place and time; none before `start`."""
        judged = np.flatnonzero(~np.isnan(self.reported) & ~(self.final & self.quarantined))
        verdicts = judge(Readings(self.minutes[judged], self.reported[judged], self.step), self.profile)
        # Each value starts as let in. Its verdicts follow, and the last of one instant stands.
        opened = np.append(fresh, judged[self.quarantined[judged]])
        place = np.append(opened, judged[verdicts.position])
        cause = np.append(opened, judged[verdicts.moment])
        quarantined = np.append(np.zeros(len(opened), bool), verdicts.held)
        reason = np.append(np.zeros(len(opened), int), verdicts.reason)
        order = np.argsort(place, kind="stable")
        order = order[~self.final[place[order]]]
        place, cause, quarantined, reason = place[order], cause[order], quarantined[order], reason[order]
        moment = np.maximum(np.maximum(self.known[place], self.known[cause]), start)
        moment = pd.Series(moment).groupby(place).cummax().to_numpy()
        last = (np.diff(place, append=-1) != 0) | (np.diff(moment, append=0) != 0)
        return place[last], moment[last], quarantined[last], reason[last]
