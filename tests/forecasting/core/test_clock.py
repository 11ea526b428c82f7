import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.core.clock import Clock, day_number, week_number, weekday

ZONES = ["Europe/Paris", "America/Santiago", "Asia/Kolkata", "Australia/Sydney", "America/Havana", "UTC"]


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-10-25", 100), ("2026-06-01", 96)])
def test_every_quarter_hour_of_a_clock_change_appears_once(day, count):
    day = dt.date.fromisoformat(day)
    steps = Clock("Europe/Paris", 15).steps(day, day)
    assert len(steps) == steps.times.nunique() == count
    assert set(steps.day) == {day_number(day)}


@given(
    st.sampled_from(ZONES), st.sampled_from([15, 30, 60]), st.dates(dt.date(2015, 1, 1), dt.date(2030, 1, 1))
)
def test_local_days_tile_the_time_line(zone, minutes, first):
    clock, last = Clock(zone, minutes), first + dt.timedelta(days=200)
    steps = clock.steps(first, last)
    assert sorted(set(steps.day)) == list(range(day_number(first), day_number(last) + 1))
    assert steps.slot.max() == clock.slots - 1
    assert weekday(steps.day)[0] == first.weekday()


def test_weeks_run_from_monday_to_sunday():
    sunday = day_number(dt.date(2026, 12, 20))
    assert week_number(sunday - 6) == week_number(sunday) == week_number(sunday + 1) - 1


def test_the_issue_day_turns_at_the_local_issue_time():
    clock = Clock("America/New_York")
    assert clock.issue_day(pd.Timestamp("2026-03-08T12:59Z")) == dt.date(2026, 3, 7)
    assert clock.issue_day(pd.Timestamp("2026-03-08T13:00Z")) == dt.date(2026, 3, 8)
