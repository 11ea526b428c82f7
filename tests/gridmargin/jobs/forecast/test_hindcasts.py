"""A changed setting in a live zone: forecasts go on, and the whole record takes over when it is built."""

import datetime as dt
import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from gridmargin import Home
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import is_replaying
from gridmargin.jobs.day import perform, stage
from gridmargin.jobs.forecast import hindcasts as job
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.reproduce import reproduce
from gridmargin.jobs.forecast.updates import published_updates, update_at
from gridmargin.jobs.schedule.planning import plan
from tests.homes import DAY, site
from tests.logbooks import copied, edited

SHORT = 6


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    made = site(tmp_path_factory.mktemp("live"), 48, model="seasonal-naive", issue_at="09:00")
    made.feed(made.day + 2 * DAY, ensembles=["temperature"], ensemble_days=20)
    forecast(made.zone_day())
    return made


@pytest.fixture
def changed(live, tmp_path, monkeypatch):
    monkeypatch.setattr("gridmargin.jobs.forecast.zone_day.INTERIM_DAYS", SHORT)
    monkeypatch.setattr(job, "LONG_DAYS", 2 * SHORT)
    return edited(copied(live, tmp_path / "home"), "09:00", "10:00")


def issue(made, offset):
    return forecast(made.zone_day(made.day + offset * DAY))


def planned(made):
    return plan(made.home, "replay", "scheduled", "run", made.now(), made.now(), 10)


def test_a_new_zone_earns_its_whole_record_at_once(live):
    entry = published(live.store, "load", live.day)
    assert "short-record" not in entry.forecast.quality
    assert len(entry.ledger.days(live.day)) > 2 * SHORT
    assert (job.notice(live.store), planned(live)) == (None, [])


def test_the_change_is_told_first_and_the_forecast_goes_out_on_a_short_record(changed, caplog):
    assert "days of load are replayed in the background" in job.notice(changed.store)
    for entry in issue(changed, 1).values():
        assert "short-record" in entry.forecast.quality
        assert len(entry.ledger.days(changed.day + DAY)) == SHORT
    assert "starts a new record" in caplog.text
    assert [work["zone"] for (work,) in planned(changed)] == ["test"]
    model = {"zone": "test", "kind": "seasonal-naive", "settings": {}, "registry_uri": ""}
    again = reproduce([str(changed.day + DAY)], registered_in=str(changed.home), **model)
    assert again.equals(Home(changed.home).forecast())


def test_a_replay_in_slices_ends_where_an_unbroken_one_does(changed, tmp_path, monkeypatch):
    with monkeypatch.context() as at_once:
        at_once.setattr(job, "LONG_DAYS", 1000)
        expected = issue(copied(changed, tmp_path / "at once"), 2)["load"].forecast
    issue(changed, 1)
    monkeypatch.setattr(job, "time", SimpleNamespace(monotonic=itertools.count().__next__))  # a day a second
    slices = next(count for count in range(1, 9) if job.replay(changed.store, 30))
    assert slices > 1 and not is_replaying(changed.home, changed.zone)
    found = issue(changed, 2)["load"].forecast
    assert found.quality == expected.quality
    np.testing.assert_array_equal(found.published.knots, expected.published.knots)
    np.testing.assert_array_equal(found.notes["cover_week"], expected.notes["cover_week"])


def test_the_command_builds_the_record_before_the_next_run_needs_it(changed, gridmargin):
    assert gridmargin("replay", "--home", changed.home).status == 0
    assert "short-record" not in issue(changed, 1)["load"].forecast.quality


@pytest.mark.parametrize("issue_at", ["09:00", "10:00"])
def test_the_updates_record_is_built_in_the_background_too(changed, issue_at):
    made = edited(changed, '"10:00"', f'"{issue_at}"\nupdates_at = ["14:00"]')

    def updated(offset):
        zone_day, now = made.zone_day(made.day + offset * DAY), made.now(made.day + 3 * DAY)
        assert perform(stage("forecast"), zone_day, now) == {}
        entry = update_at(zone_day, dt.time(14), now)
        assert len(published_updates(zone_day)) == 1
        return "short-record" in entry.forecast.quality, len(entry.ledger.days(zone_day.day))

    assert updated(1) == (True, SHORT)
    assert "days of load-update" in job.notice(made.store)
    assert job.replay(made.store)
    assert updated(1) == (True, SHORT)
    (whole,) = made.home.glob("store/test/ledger/load-update/*[!m]-1400")
    built = len(list(whole.iterdir()))
    assert built > 2 * SHORT and updated(2) == (False, built + 1)


def test_a_long_outage_is_no_new_record(changed):
    made = edited(changed, "10:00", "09:00")
    made.feed(made.day + 15 * DAY, ensembles=["temperature"])
    assert "short-record" not in issue(made, 15)["load"].forecast.quality
