"""The schedule's logic, driven as the DAGs drive it but without Airflow."""

import datetime as dt
import itertools
import json
import os
import shutil
import time

import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.config import load_zones
from gridmargin.home.handover import claim
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs import day as day_job
from gridmargin.jobs.alerts.tasks import failed
from gridmargin.jobs.ingest import fetch as fetch_job
from gridmargin.jobs.review.review import Outcome
from gridmargin.jobs.schedule import planning, scheduled, watchdog
from tests import estates
from tests.estates import BROKEN, DAY, add_to_configuration, incidents, issued
from tests.homes import snapshot
from tests.receivers import WebhookReceiver

FRIDAY = dt.date(2026, 3, 27)  # Paris changes its clock on the Sunday
NINE = pd.Timestamp("2026-03-27 08:00", tz="UTC")  # in Paris; in Tokyo it was at 00:00 UTC
MINUTE = pd.Timedelta(minutes=1)
ZONES = {
    "lyon": {"timezone": "Europe/Paris"},
    "paris": {"timezone": "Europe/Paris", "updates_at": ["15:00"]},
    "tokyo": {"timezone": "Asia/Tokyo"},
}


class Scheduler:
    def __init__(self, home):
        self.home, self.now, self.runs = home, NINE, itertools.count()
        self.zones = {zone.name: zone for zone in load_zones(home)}

    def plan(self, step="ingest", run_type="scheduled", moment=None):
        return planning.plan(
            self.home, step, run_type, f"{next(self.runs)}", moment or self.now, self.now, 10
        )

    def step(self, *arguments):
        """One DAG run, up to the zones that are left to a task of their own."""
        batches = self.plan(*arguments)
        return planning.left_over(batches, [scheduled.run_batch(self.home, arguments[0], b) for b in batches])

    def day(self, run_type="scheduled", moment=None):
        return [
            *self.step("ingest", run_type, moment),
            *self.step("forecast", "asset_triggered"),
            *self.step("verification", "asset_triggered"),
        ]

    def issued(self):
        return {name: issued(self.home, zone) for name, zone in self.zones.items()}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    home = tmp_path_factory.mktemp("estate")
    for zone in estates.configure(home, ZONES).values():
        estates.fill(home, zone, NINE + 9 * DAY, days=32)
    return home


@pytest.fixture
def scheduler(filled, tmp_path, monkeypatch):
    made = Scheduler(shutil.copytree(filled, tmp_path / "home"))
    monkeypatch.setattr(scheduled, "_now", lambda: made.now)
    # The page and MLflow are slow, and have their part in the tests with Airflow.
    monkeypatch.setattr(day_job, "report", lambda *_: None)
    monkeypatch.setattr(day_job, "publish_energy", lambda *_: None)
    monkeypatch.setattr(day_job, "log_days", lambda *_: None)
    return made


def names(work):
    return [each["zone"] for each in work]


def failing_for(monkeypatch, job, name, fault):
    module = fetch_job if job == "fetch" else day_job
    real = getattr(module, job)

    def wrapped(*arguments, **options):
        zone = arguments[1] if job == "fetch" else arguments[0].store.zone
        return fault() if zone.name == name else real(*arguments, **options)

    monkeypatch.setattr(module, job, wrapped)


def refuse():
    raise InputError("The source answered 503.")


def test_zones_keep_their_own_issue_times_and_updates(scheduler):
    scheduler.now = NINE - MINUTE
    assert scheduler.day() == []
    assert scheduler.issued() == {"lyon": [FRIDAY - DAY], "paris": [FRIDAY - DAY], "tokyo": [FRIDAY]}
    assert scheduler.plan() == []

    scheduler.now = NINE
    assert [names(batch) for batch in scheduler.plan()] == [["lyon", "paris"]]
    scheduler.day()
    update = scheduler.home / "forecasts" / "paris" / f"{FRIDAY}-update-1500.csv"
    assert not update.exists()

    scheduler.now = NINE + pd.Timedelta(hours=6)
    assert [names(batch) for batch in scheduler.plan()] == [["paris"]]
    assert scheduler.day() == []
    assert update.exists()
    assert scheduler.plan() == []


def test_every_kind_of_run_gives_one_delivery_day_and_one_calibration_update(scheduler, filled, tmp_path):
    scheduler.day()
    once = snapshot(scheduler.home / "store")
    scheduler.now = NINE + 90 * MINUTE
    for run_type, moment in [("manual", None), ("scheduled", NINE), ("backfill", NINE)]:
        assert scheduler.day(run_type, moment) == []
    assert scheduler.step("forecast", "manual") == []
    assert snapshot(scheduler.home / "store") == once

    on_time = snapshot(scheduler.home / "forecasts" / "lyon")
    scheduler.home, scheduler.now = shutil.copytree(filled, tmp_path / "later"), NINE + 5 * DAY
    scheduler.day("backfill", NINE)
    assert scheduler.issued() == {name: [FRIDAY] for name in ZONES}
    assert snapshot(scheduler.home / "forecasts" / "lyon") == on_time


def test_catch_up_across_a_clock_change_gives_one_issue_a_day_and_few_alerts(scheduler, monkeypatch):
    estates.configure(scheduler.home, {"lyon": ZONES["lyon"]})
    scheduler.day()
    scheduler.now = NINE + 4 * DAY + 180 * MINUTE
    with WebhookReceiver() as hook:
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", hook.url)
        assert watchdog.watch(scheduler.home, scheduler.now) == ["lyon"]
        scheduler.day()
        assert scheduler.issued()["lyon"] == [FRIDAY, FRIDAY + 4 * DAY]
        for days, hour in itertools.product(range(5), (-1, 0)):
            scheduler.day("backfill", NINE + days * DAY + hour * 60 * MINUTE)
    assert scheduler.issued()["lyon"] == [FRIDAY + days * DAY for days in range(-1, 5)]
    assert len(hook.titles) == 2  # the deadline, and its recovery
    assert incidents(scheduler.home) == set()


@pytest.mark.parametrize("fault", [refuse, lambda: time.sleep(600)], ids=["raises", "hangs"])
def test_one_zone_holds_up_no_other(scheduler, monkeypatch, fault):
    add_to_configuration(scheduler.home, BROKEN)
    failing_for(monkeypatch, "fetch", "lyon", fault)
    if fault is not refuse:
        limits = {"lyon": pd.Timedelta(milliseconds=50)}
        shares = (limits.get(name, 5 * MINUTE) for name in ["tokyo", "lyon", *["any"] * 9])
        real = scheduled.time_limit
        monkeypatch.setattr(scheduled, "time_limit", lambda _: real(next(shares)))
    assert names(scheduler.day()) == ["lyon"]
    assert scheduler.issued() == {"lyon": [], "paris": [FRIDAY], "tokyo": [FRIDAY]}
    assert incidents(scheduler.home) == {("broken", "task", "configuration")}


def test_a_failed_task_alerts_and_its_next_success_closes_the_incident(scheduler, monkeypatch):
    with monkeypatch.context() as patch:
        failing_for(patch, "forecast", "lyon", refuse)
        (work,) = scheduler.day()
        with pytest.raises(InputError) as raised:
            scheduled.run_alone(scheduler.home, "forecast", work, NINE, last_try=True)
    failed(scheduler.home, "forecast", "lyon", raised.value, scheduler.now)
    assert incidents(scheduler.home) == {("lyon", "task", "forecast")}
    assert [names(batch) for batch in scheduler.plan()] == [["lyon"]]
    scheduler.day()
    assert incidents(scheduler.home) == set()


def test_a_failed_update_does_not_keep_the_forecast_from_being_verified(scheduler, monkeypatch):
    failing_for(monkeypatch, "update", "paris", refuse)
    assert names(scheduler.day()) == ["paris"]
    assert (scheduler.home / "reports" / "paris" / f"{FRIDAY}.json").exists()


def test_a_batch_that_died_is_left_over_whole(scheduler):
    tokyo, france = scheduler.plan()
    assert planning.left_over([tokyo, france], [tokyo, None]) == france


def test_a_failing_feed_is_retried_until_halfway_to_the_deadline(scheduler, monkeypatch):
    failing_for(monkeypatch, "fetch", "lyon", refuse)
    (work,) = scheduler.day()
    scheduler.now = NINE + 29 * MINUTE
    with pytest.raises(InputError, match="503"):
        scheduled.run_alone(scheduler.home, "ingest", work, NINE, last_try=False)
    assert claim(scheduler.home, "forecast", "early") == []

    scheduler.now = NINE + 30 * MINUTE
    scheduled.run_alone(scheduler.home, "ingest", work, NINE, last_try=False)
    assert scheduler.step("forecast", "asset_triggered") == []
    assert scheduler.issued()["lyon"] == [FRIDAY]
    assert incidents(scheduler.home) == {("lyon", "data", "ingest")}


def test_a_real_source_that_fails_is_retried_and_alerts_once(scheduler):
    home = scheduler.home
    estates.configure(home, {"lyon": ZONES["lyon"]})
    add_to_configuration(home, 'sources = [{ kind = "folder", path = "inbox" }]\n')
    (home / "inbox").mkdir()
    (home / "inbox" / "load.csv").write_text("<html>Service unavailable</html>")
    os.utime(home / "inbox" / "load.csv", (0, 0))
    (work,) = scheduler.day()
    scheduled.run_alone(home, "ingest", work, NINE, last_try=True)
    scheduler.step("forecast", "asset_triggered")
    assert scheduler.issued()["lyon"] == [FRIDAY]
    ((_, kind, subject),) = incidents(home)
    assert kind == "data" and subject.startswith("source ")


def test_the_archive_fetches_the_zones_with_sources_and_starts_no_forecast(scheduler):
    add_to_configuration(scheduler.home, 'sources = [{ kind = "folder", path = "missing" }]\n')
    assert [names(batch) for batch in scheduler.plan("archive")] == [["tokyo"]]
    assert scheduler.step("archive") == []
    assert incidents(scheduler.home) == {("tokyo", "data", "source folder")}
    assert claim(scheduler.home, "forecast", "any") == []


def test_a_hanging_feed_is_cut_off_in_time(scheduler, monkeypatch):
    failing_for(monkeypatch, "fetch", "lyon", lambda: time.sleep(600))
    scheduler.now = NINE + 30 * MINUTE - pd.Timedelta(milliseconds=50)
    with pytest.raises(TimeoutError):
        scheduled.run_alone(scheduler.home, "ingest", {"zone": "lyon", "at": NINE.isoformat()}, NINE, False)


@pytest.mark.parametrize("arrives", [True, False])
def test_a_feed_that_answers_with_old_rows_is_waited_for(scheduler, arrives):
    home, lyon = scheduler.home, estates.configure(scheduler.home, {"lyon": ZONES["lyon"]})["lyon"]
    scheduler.now = began = NINE + 11 * DAY
    (work,) = scheduler.day()
    with pytest.raises(InputError, match="The load is late"):
        scheduled.run_alone(home, "ingest", work, began, last_try=False)
    if arrives:
        estates.fill(home, lyon, began, days=34)
    scheduled.run_alone(home, "ingest", work, began, last_try=not arrives)
    scheduler.step("forecast", "asset_triggered")
    quality = published(Store(home, lyon), "load", FRIDAY + 11 * DAY).forecast.quality
    assert ("stale-load" in quality) != arrives


def test_a_store_of_a_newer_format_fails_only_its_own_zone(scheduler):
    (scheduler.home / "store" / "lyon" / "format.json").write_text(json.dumps({"format_version": 99}))
    assert names(scheduler.day()) == ["lyon"]
    assert issued(scheduler.home, scheduler.zones["paris"]) == [FRIDAY]


def test_the_review_is_for_every_zone_and_fails_on_a_broken_challenger(scheduler, monkeypatch):
    seen = []

    def review(zone_day, now):
        seen.append((zone_day.zone.name, zone_day.day))
        return [Outcome("forest", "failed" if zone_day.zone.name == "lyon" else "refused", "a reason")]

    monkeypatch.setattr("gridmargin.jobs.review.review.review", review)
    assert names(scheduler.step("review", "scheduled")) == ["lyon"]
    assert sorted(seen) == [(name, FRIDAY) for name in ZONES]
