"""A desk's commands, as functions that a child process can import."""

import pandas as pd

from gridmargin import Home
from tests.desks import ISSUE
from tests.homes import DAY


def trade(home):
    Home(home).add_trades(order=f"test-{ISSUE}-r1", who="Ana")


def enter_event(home):
    Home(home).add_event("change", ISSUE + DAY, megawatts=3000, who="Ana")


def lose_supply(home):
    Home(home).ingest(pd.DataFrame({"name": ["plant"], "megawatts": [500]}), "supply")


def run_next_day(home):
    Home(home).run(date=ISSUE + DAY)


def look(home):
    Home(home).status()


def account(home):
    """All that a user is told of the desk's record, without the times at which it was written."""
    desk = Home(home)
    tables = desk.trades(cancelled=True), desk.events(removed=True), desk.order(history=True), desk.forecast()
    tables += (desk.history(ISSUE, ISSUE + 9 * DAY),)
    return [table.drop(columns=["at", "when"], errors="ignore").to_csv() for table in tables]
