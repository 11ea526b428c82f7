import datetime as dt

import pandas as pd
import pytest

from gridmargin.jobs.schedule.timetable import HOURLY, crons, latest_slot
from tests.estates import BROKEN, add_to_configuration, configure

TODAY = dt.date(2026, 1, 15)


def test_each_zone_keeps_its_own_times_in_both_seasons(tmp_path):
    paris = {"timezone": "Europe/Paris", "updates_at": ["15:00"]}
    configure(tmp_path, {"paris": paris, "delhi": {"timezone": "Asia/Kolkata"}})
    add_to_configuration(tmp_path, BROKEN)
    assert crons(tmp_path, TODAY) == ["0 7,8,13,14 * * *", "30 3 * * *"]


@pytest.mark.parametrize("timezone", ["Europe/Paris", "Australia/Lord_Howe", "Africa/Casablanca"])
@pytest.mark.parametrize("issue_at", ["02:15", "00:00", "23:59:30"])
def test_a_tick_meets_every_issue_day_of_a_year(tmp_path, timezone, issue_at):
    zone = configure(tmp_path, {"z": {"timezone": timezone, "issue_at": issue_at}})["z"]
    lines = [line.split() for line in crons(tmp_path, TODAY)]
    ticks = {(int(hour), int(minute)) for minute, hours, *_ in lines for hour in hours.split(",")}
    for day in pd.date_range(TODAY, periods=365).date:
        tick = zone.clock.issue_time(day).ceil("min")
        assert (tick.hour, tick.minute) in ticks
        assert zone.clock.issue_day(latest_slot(zone, tick)) == day


@pytest.mark.parametrize("text", ["[zones", BROKEN])
def test_without_a_usable_zone_it_looks_again_every_hour(tmp_path, text):
    (tmp_path / "gridmargin.toml").write_text(text)
    assert crons(tmp_path, TODAY) == [HOURLY]
