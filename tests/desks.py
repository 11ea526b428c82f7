"""A small zone with a desk, run by dates through the Python API, as a user would try one."""

import datetime as dt
import shutil

import pandas as pd

from gridmargin import Home
from tests.homes import DAY, configure
from tests.simulated import FIRST_DAY, simulation

ISSUE = FIRST_DAY + 50 * DAY  # the first issue day
SUPPLY = "supply = { firm_mw = 0 }\n"


def load(until):
    """The simulated load up to a day's issue time."""
    truth = simulation(70).truth["load"]
    return truth[truth.index < pd.Timestamp(dt.datetime.combine(until, dt.time(7)), tz="UTC")].to_frame()


def settle(path, extra=SUPPLY, **settings):
    return configure(path, extra=extra, **{"model": "seasonal-naive"} | settings)


def desk(path, days=1, extra=SUPPLY, **settings):
    """A home that has run so many issue days from `ISSUE` on."""
    settle(path, extra, **settings)
    (home := Home(path)).ingest(load(ISSUE + (days - 1) * DAY))
    for offset in range(days):
        home.run(date=ISSUE + offset * DAY)
    return home


def copy_of(home, path):
    """If the journal is to be in PostgreSQL, the copy moves it there when it is first opened."""
    return Home(shutil.copytree(home.path, path))
