"""What stood published for each step when it began. The promise is judged on this, whatever came later."""

import datetime as dt

import numpy as np
import pandas as pd

from forecasting.core.variables import LOAD
from gridmargin.home.journal.forecasts import FIGURES, published_figures
from gridmargin.home.store.series import latest, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.position import holdings

_DAY = dt.timedelta(days=1)
_LONGEST_HORIZON = 15 * _DAY  # that a zone may have had


def in_force(store: Store, first: dt.date, last: dt.date) -> pd.DataFrame:
    """By time, the steps of these local days for which a forecast was published before they began.

    Each has the figures of the newest such forecast: the day before's, or after an outage an older one.
    """
    clock, published = (
        store.zone.clock,
        published_figures(store.journal, first - _LONGEST_HORIZON, last - _DAY),
    )
    start, end = (clock.instant(day).timestamp() * 1e6 for day in (first, last + _DAY))
    figures = {name: np.concatenate([[], *(each[name] for _, each in published)]) for name in FIGURES}
    source = np.repeat(np.arange(len(published)), [len(each["time"]) for _, each in published])
    times = figures.pop("time")
    since = np.array([each.published_at.timestamp() * 1e6 for each, _ in published])[source]
    counted = np.flatnonzero((times >= since) & (times >= start) & (times < end))[::-1]
    rows = counted[np.unique(times[counted], return_index=True)[1]]  # the last of each time, in time order
    about = pd.DataFrame(
        [(each.issue_time, each.quality, each.model, each.revision) for each, _ in published],
        columns=["issue_time", "quality", "model", "revision"],
    ).astype({"issue_time": "datetime64[us, UTC]"})
    steps = about.iloc[source[rows]].assign(**{name: values[rows] for name, values in figures.items()})
    return steps.set_axis(pd.DatetimeIndex(times[rows].astype(np.int64).astype("datetime64[us]"), tz="UTC"))


def history(store: Store, first: dt.date, last: dt.date, now: pd.Timestamp) -> pd.DataFrame:
    """`in_force`, with the load as it is known now and the MW that were held."""
    steps, clock = in_force(store, first, last), store.zone.clock
    steps["observed"] = latest(read_versions(store, LOAD))["value"].reindex(steps.index)
    steps["position_mw"] = steps["reserve_mw"] = np.nan
    if len(steps):
        held = holdings(store, clock.local_day(steps.index[0]), clock.local_day(steps.index[-1]), now)
        rows = held.steps.times.get_indexer(steps.index)
        steps["position_mw"], steps["reserve_mw"] = held.position[rows], held.reserve[rows]
    columns = [
        "issue_time",
        "observed",
        *FIGURES[1:],
        "quality",
        "position_mw",
        "reserve_mw",
        "model",
        "revision",
    ]
    return steps[columns].rename_axis("valid_time").reset_index()
