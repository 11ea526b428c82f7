"""What holds for every service: backfill, revisions, limits, isolation and secrets."""

import json
import logging
import socket
import time
import zipfile

import pandas as pd
import pytest

from gridmargin.home.store.archive import Archive
from gridmargin.home.store.series import read_quarantine, read_versions
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from tests.homes import snapshot
from tests.providers import HANG, TOKEN, Answer

ODRE, ENTSOE = {"kind": "odre"}, {"kind": "entsoe"}


@pytest.mark.slow
def test_an_interrupted_backfill_resumes_and_then_asks_only_for_the_last_days(fed):
    def interrupt_after_two(tasks, title):
        yield from tasks[:2]
        raise KeyboardInterrupt

    # Wind, since consolidated load is realigned and so differs from the truth.
    zone = fed(ODRE | {"series": ["wind"]}, now="2026-07-20T08:00Z", days=100)
    with pytest.raises(KeyboardInterrupt):
        zone.fetch(interrupt_after_two)
    first = zone.stored("wind")
    assert first.index[-1] == pd.Timestamp("2026-07-20T07:00Z")
    assert 7 * 24 + 8 < len(first) < 100 * 24
    assert zone.fetch()["wind"].new == 100 * 24 + 8 - len(first)
    zone.assert_holds("wind", "2026-04-11T00:00Z", "2026-07-20T07:00Z")
    before = snapshot(zone.store.folder), snapshot(zone.home / "replies")
    zone.providers.requests.clear()
    assert zone.fetch()["wind"].new == 0
    assert [request.query["where"][:25] for request in zone.providers.requests] == [
        "date_heure >= '2026-07-13"
    ]
    assert (snapshot(zone.store.folder), snapshot(zone.home / "replies")) == before


@pytest.mark.slow
def test_the_days_of_an_outage_are_caught_up(fed):
    zone = fed(ODRE, days=20)
    zone.fetch()
    zone.fetch(days=12)
    zone.assert_holds("load", "2026-01-21T00:00Z", "2026-02-22T07:00Z")


def test_a_revision_is_a_new_version_known_from_its_arrival_and_its_reply_is_kept(fed):
    zone, hour = fed(ODRE, days=2), pd.Timestamp("2026-02-09T12:00Z")
    zone.fetch()
    zone.providers.truth.loc[hour, "load"] += 40
    assert zone.fetch(hours=3)["load"].revised == 1
    first, second = read_versions(zone.store, "load").query("time == @hour").itertuples()
    assert second.value - first.value == pytest.approx(40)
    assert first.known_at == hour + pd.Timedelta(hours=1)
    assert second.known_at >= zone.providers.now
    _, kept = sorted((zone.home / "replies/test/odre").rglob("*.zip"))
    with zipfile.ZipFile(kept) as archive:
        assert json.loads(archive.read("requests.json"))["requests"][0]["status"] == 200
        assert len(json.loads(archive.read("1.reply"))) == 4 * (2 * 24 + 11)


def test_an_old_day_of_zeros_is_flagged_and_fetched_again_at_lengthening_intervals(fed):
    zone = fed(ODRE | {"revise_days": 1}, days=9)
    truth, day = zone.providers.truth, slice("2026-02-07T00:00Z", "2026-02-07T23:00Z")
    true = truth.loc[day, "load"].copy()
    truth.loc[day, "load"] = 0.0
    assert zone.fetch()["load"].quarantined == 96
    assert "outside" in zone.incidents()["load"]
    assert zone.fetch(hours=24)["load"].quarantined == 96
    truth.loc[day, "load"] = true
    zone.fetch(hours=1)
    assert zone.stored("load")[day].isna().all()
    zone.fetch(hours=47)
    zone.assert_holds("load", day.start, day.stop)
    assert len(read_quarantine(zone.store, "load")) == 96
    assert zone.incidents() == {}


def test_a_429_during_a_backfill_is_waited_out_and_no_log_holds_the_token(fed, caplog):
    caplog.set_level(logging.DEBUG)
    zone, moments = fed(ENTSOE, days=12), []
    limited = Answer(f"Too many requests for {TOKEN}", 429, {"Retry-After": 1, "X-Token": TOKEN})
    zone.providers.fail("A65", None, limited, Answer("", 503))
    zone.providers.faults.append(lambda request, answer: moments.append(time.monotonic()) or answer)
    assert zone.fetch()["load"].new == 12 * 24 + 8
    assert moments[2] - moments[1] >= 0.9
    assert zone.incidents() == {}
    assert "s3cr3t" not in caplog.text
    assert b"s3cr3t" not in zone.written()
    logging.getLogger("httpx").info("another user of the library")
    assert "another user" in caplog.text


def test_a_ban_beyond_our_patience_ends_the_feed_until_the_next_fetch(fed):
    zone = fed(ENTSOE | {"revise_days": 2}, days=6)
    zone.providers.fail("A65", None, Answer("", 429, {"Retry-After": "Thu, 01 Jan 2099 00:00:00 GMT"}))
    assert zone.fetch()["entsoe load"].problem == "entsoe load answered HTTP 429."
    assert len(zone.providers.requests) == 2
    assert zone.fetch(minutes=15)["load"].new == 4 * 24
    assert zone.incidents() == {}


@pytest.mark.parametrize("status", [200, 400, 500])
def test_a_token_that_the_service_echoes_reaches_no_message_or_file(fed, status):
    zone = fed(ENTSOE | {"attempts": 1}, days=1)
    echo = f"<html>No route to /api?x={TOKEN.replace('+', '%2B').replace('/', '%2F')} for {TOKEN}</html>"
    zone.providers.fail("A65", Answer(echo, status))
    assert "No route to /api?x=*** for ***" in zone.fetch()["entsoe load"].problem
    assert b"No route" in zone.written()
    assert b"s3cr3t" not in zone.written()


def test_requests_keep_to_the_rate(fed):
    zone, started = fed(ENTSOE | {"requests_per_minute": 300, "attempts": 3}, days=1), time.monotonic()
    zone.providers.fail("A65", Answer("", 503), forever=True)
    assert "HTTP 503" in zone.fetch()["entsoe load"].problem
    assert len(zone.providers.requests) == 3
    assert time.monotonic() - started >= 0.39


def test_a_source_that_hangs_does_not_hold_up_another(fed):
    def watch(tasks, title):
        for task in tasks:
            yield task
            if len(zone.stored("load")) == 2 * 24 + 8:
                zone.providers.release()

    hanging = ENTSOE | {"series": ["price"], "attempts": 1, "timeout_seconds": 120}
    zone = fed(hanging, ODRE | {"revise_days": 1}, days=2)
    zone.providers.fail("A44", HANG, forever=True)
    assert "cut off" in zone.fetch(watch)["entsoe price"].problem  # by the release, so before its time-out
    assert list(zone.incidents()) == ["source entsoe price"]


def test_silence_and_a_closed_port_are_named_and_a_removed_source_closes_its_incident(fed):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        down = ODRE | {"name": "down", "url": f"http://127.0.0.1:{closed.getsockname()[1]}"}
        zone = fed(ODRE | {"timeout_seconds": 0.1, "attempts": 2}, down)
        zone.providers.fail("-tr", HANG, forever=True)
        zone.fetch()
    assert zone.incidents()["source odre"] == "odre did not answer within 0.1 seconds."
    assert zone.incidents()["source down"].startswith("down cannot be reached")
    zone.zone = zone.zone.model_copy(update={"sources": zone.zone.sources[:1]})
    zone.fetch(minutes=1)
    assert list(zone.incidents()) == ["source odre"]


def test_yesterdays_rows_raise_an_alert_and_label_the_forecast(fed):
    zone = fed(ODRE, days=25, model="seasonal-naive")
    zone.providers.delay = pd.Timedelta(hours=30)
    zone.fetch()
    assert zone.incidents() == {"source odre": "odre is late: its load ends at 2026-02-09 02:00 UTC."}
    zone_day = open_day(zone.home, zone.zone, None, zone.providers.now)
    assert "stale-load" in forecast(zone_day)["load"].forecast.quality


@pytest.mark.slow
def test_a_run_fetched_after_the_forecast_went_out_stays_unknown_to_its_replay(fed):
    zone = fed(ODRE, {"kind": "open-meteo", "history_days": 1}, days=25, model="seasonal-naive")
    zone.providers.fail("meta.json", Answer("", 404))
    zone.fetch()
    zone_day = open_day(zone.home, zone.zone, None, zone.providers.now)
    forecast(zone_day)
    assert zone.fetch(minutes=30)["temperature ensemble"].new == 2
    archive = Archive(zone.store, "temperature")
    assert archive.newest("North", zone_day.issue_time) is None
    assert archive.newest("North", zone.providers.now) is not None
