"""The net position of each step in local time, as a desk nominates it."""

import datetime as dt

import pandas as pd

from gridmargin.home.store.zone import Store
from gridmargin.jobs.desk.position import holdings


def nomination(store: Store, first: dt.date, last: dt.date, now: pd.Timestamp) -> pd.DataFrame:
    """`period` counts a local day's steps from 1, so it tells the two hours of an autumn night apart."""
    clock = store.zone.clock
    found = holdings(store, first, last, now, as_ordered=last < clock.local_day(now))
    starts = found.steps.times.tz_convert(clock.timezone)
    return pd.DataFrame(
        {
            "day": starts.strftime("%Y-%m-%d"),
            "period": pd.Series(found.steps.day).groupby(found.steps.day).cumcount() + 1,
            "start": [time.isoformat() for time in starts],
            "end": [time.isoformat() for time in starts + clock.step],
            "position_mw": found.position,
            "supply_mw": found.supply,
            "traded_mw": found.traded,
            "reserve_mw": found.reserve,
        }
    )
