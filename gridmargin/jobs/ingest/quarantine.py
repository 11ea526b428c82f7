"""Lists what the data checks keep out, holds it against the covers, and records the operator's decisions."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecasting.core.breaches import PERIODS, Doubts, count_doubts
from forecasting.core.clock import day_date, day_number
from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from gridmargin.home.store import quarantine as stored
from gridmargin.home.store.ledger import ModelLedger
from gridmargin.home.store.series import quarantined_names, read_quarantine, read_versions, series_names
from gridmargin.home.store.zone import Store
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.ingest.corrections import note_values

RECENT = pd.Timedelta(days=3)  # for so long, a doubtful value keeps its incident open
COLUMNS = ["series", "time", "value", "status", "reason", "decided_by", "decided_at"]


def listing(store: Store, series: Sequence[str], *, everything: bool) -> pd.DataFrame:
    """The doubtful values; with `everything`, also the decided ones and the rows that were refused."""
    names = sorted({*series_names(store), *quarantined_names(store)})
    if unknown := set(series) - set(names):
        raise InputError(f"The zone has no series {min(unknown)!r}: it has {', '.join(names) or 'none'}.")
    parts = []
    for name in series or names:
        rows = read_quarantine(store, name).assign(series=name, status="refused")
        if not name.endswith(" ensemble"):
            parts.append(_listed(name, stored.kept_out(store, name, END_OF_TIME)))
            rows = rows[rows["reason"].str.startswith(stored.NO_STEP)]
        parts.append(rows)
    table = (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=COLUMNS)
    table = table if everything else table[table["status"] == stored.DOUBTFUL]
    return table.sort_values(["series", "time"], kind="stable", ignore_index=True)


def decide(
    store: Store,
    series: str,
    decision: str,
    times: Sequence[pd.Timestamp],
    period: tuple[pd.Timestamp, pd.Timestamp] | None,
    who: str,
    now: pd.Timestamp,
) -> pd.DataFrame:
    """Decide on the doubtful values of a half-open `period`, and on `times`, even if decided before."""
    with store.lock(), store.journal.transaction():
        steps = stored.kept_out(store, series, END_OF_TIME)
        if missing := [time for time in times if time not in steps.index]:
            raise InputError(f"No {series} value of {missing[0]:%Y-%m-%d %H:%M} UTC is in quarantine.")
        doubtful, chosen = steps["status"] == stored.DOUBTFUL, steps.index.isin(times)
        if period:
            chosen |= doubtful & (steps.index >= period[0]) & (steps.index < period[1])
        if not chosen.any():
            raise InputError(f"No doubtful {series} value matches: see `gridmargin quarantine list`.")
        versions = read_versions(store, series)
        stored.add_decision(store, series, steps[chosen & (steps["status"] != decision)], decision, who, now)
        decided = stored.kept_out(store, series, END_OF_TIME).loc[steps.index[chosen]]
        note_values(store, series, versions, decided["value"], now, who)
    if not (doubtful & ~chosen & (steps["received_at"] > now - RECENT)).any():
        announce(store.home, store.zone, [], ["data"], now, [series])
    return _listed(series, decided)[COLUMNS]


def doubts(
    store: Store, ledger: ModelLedger, covered: pd.DataFrame, day: dt.date, days: int, now: pd.Timestamp
) -> Doubts:
    """The doubtful values of the `days` up to an issue day, against their covers.

    `covered` has the published covers by time. Any other step is set against the ledger's hindcast.
    """
    clock, names = store.zone.clock, [f"cover_{period}" for period in PERIODS]
    values = stored.doubtful_values(store, ledger.series, clock.issue_time(day), now)
    local = clock.locate(pd.DatetimeIndex(values.index)).day
    values, local = values[(judged := local > day_number(day) - days)], local[judged]
    covers = covered[names].reindex(values.index).to_numpy(float, copy=True)
    for number in np.unique(local[(unpublished := np.isnan(covers[:, 0]))]):
        if forecast := ledger.forecast(day_date(number - 1)):
            steps = unpublished & (local == number)
            rows = forecast.targets.steps.times.get_indexer(values.index[steps])
            covers[steps] = np.transpose([forecast.notes[name][rows] for name in names])
    return count_doubts(local, values.to_numpy(), dict(zip(PERIODS, covers.T, strict=True)))


def _listed(series: str, steps: pd.DataFrame) -> pd.DataFrame:
    decided_at = steps["received_at"].where(steps["decision"].notna())
    return steps.assign(series=series, value=steps["reported"], decided_at=decided_at).reset_index()
