"""Advice goes out with the verdict on its zone: an empty order of last month must not pass for cover."""

import datetime as dt

import pandas as pd

from gridmargin.home.store.zone import Store
from gridmargin.jobs.report.status import read_incidents, standing


def with_verdict(table: pd.DataFrame, store: Store, day: dt.date | None, now: pd.Timestamp) -> pd.DataFrame:
    """An issue day's table, by default the newest, with `light`, `problems` and `cautions` as attributes.

    They are those of `status`, but the light is unknown for any day but the newest.
    """
    found = standing(store.home, store.zone, now, read_incidents(store.home))
    is_newest = found.health is not None and day in (None, found.health.day)
    table.attrs |= {
        "light": found.light if is_newest else "unknown",
        "problems": found.problems,
        "cautions": list(found.cautions),
        "expires": found.expires,
    }
    return table
