"""Open-Meteo's archive of single runs, and its weighted quota."""

import pandas as pd
import pytest

from gridmargin.home.quota import Quota
from gridmargin.home.store.archive import Archive
from gridmargin.jobs.ingest.fetch import fetch
from tests.providers import Answer
from tests.providers.open_meteo import refusal

WEATHER = {"kind": "open-meteo", "past_run_days": 6}
BROKEN = "Unexpected error while streaming data: "


def known(zone, day, variable="temperature"):
    """The run that the forecast of that day in February 2026 would use."""
    at = zone.zone.clock.issue_time(pd.Timestamp(2026, 2, day).date())
    return Archive(zone.store, variable).newest("North", at)


def problems(receipts):
    return [receipt.problem for receipt in receipts.values() if receipt.problem]


@pytest.mark.parametrize(("issue_at", "start"), [("09:00", "07T00:00Z"), ("08:00", "06T12:00Z")])
def test_each_past_day_gets_the_run_that_had_been_released_and_no_ensemble_is_replaced(fed, issue_at, start):
    zone = fed(WEATHER | {"variables": ["temperature", "humidity"]}, days=6, issue_at=issue_at)
    assert problems(zone.fetch()) == []
    for variable in ("temperature", "humidity"):
        run = known(zone, 7, variable)
        assert (run.issue_time, list(run.members)) == (pd.Timestamp(f"2026-02-{start}"), ["m00"])
        assert run.known_at == run.issue_time + pd.Timedelta(hours=8)
    asked = len(zone.providers.asked("/v1/forecast"))
    zone.fetch(hours=6)
    assert len(zone.providers.asked("/v1/forecast")) == asked
    assert (
        Archive(zone.store, "temperature").newest("North", pd.Timestamp("2026-02-10T08:00Z")).members.shape[1]
        == 11
    )


def test_a_missing_run_is_a_gap_and_a_broken_stream_is_asked_for_again(fed):
    zone = fed(WEATHER, days=6)
    zone.providers.fail("run': '2026-02-06", Answer(BROKEN + "modelRunUnavailable"), forever=True)
    zone.providers.fail(
        "run': '2026-02-05", Answer(refusal("The requested model run is not available."), 400)
    )
    zone.providers.fail("run': '2026-02-08", lambda good: Answer(good.body[:900] + BROKEN + "timeoutReached"))
    assert problems(zone.fetch()) == []
    zone.fetch(hours=1)
    assert [len(zone.providers.asked(f"run': '2026-02-0{day}")) for day in (5, 6, 8)] == [1, 1, 2]
    assert (known(zone, 6), known(zone, 8).issue_time.day) == (None, 8)


def test_a_server_that_ignores_the_run_is_refused(fed):
    zone = fed(WEATHER, days=6)
    zone.providers.fail("/v1/forecast", lambda good: Answer(good.body.replace("2026-02", "2026-03")))
    assert "is not the run of" in zone.fetch()["open-meteo past runs"].problem


@pytest.mark.slow
def test_a_backfill_stops_short_of_the_quota_without_an_alert_and_resumes(fed, caplog):
    zone = fed(WEATHER | {"calls_per_hour": 20}, days=6)
    zone.providers.members = 51
    assert problems(zone.fetch()) == []
    assert 14 < zone.providers.calls <= 18
    assert "this hour's quota" in caplog.text
    assert (known(zone, 9).issue_time.day, known(zone, 5)) == (9, None)
    zone.fetch(hours=1)
    assert known(zone, 5).issue_time.day == 5
    assert len(zone.providers.asked("/v1/forecast")) == 5


@pytest.mark.slow
def test_on_a_tight_quota_every_other_run_is_taken_and_beyond_it_there_is_an_alert(fed):
    zone = fed({"kind": "open-meteo", "calls_per_day": 30}, days=1)
    assert [problems(zone.fetch(hours=hours)) for hours in (0, 6, 6)] == [[], [], []]
    assert len(zone.providers.asked("/v1/ensemble")) == 2
    Quota(zone.home, "open-meteo", 99, 99).spend(20, zone.providers.now, can_wait=False)  # another zone
    assert "this day's free quota" in problems(zone.fetch())[0]


def test_a_fetch_that_is_short_of_time_takes_what_is_fresh_and_leaves_the_backfill(fed):
    zone = fed(WEATHER | {"revise_days": 1}, days=6)
    receipts = fetch(zone.home, zone.zone, zone.providers.now, backfill_seconds=0)
    assert {receipt.subject for receipt in receipts} == {"temperature", "temperature ensemble"}
    assert (known(zone, 9), len(zone.stored("temperature"))) == (None, 24 + 9)
