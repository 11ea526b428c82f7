import datetime as dt
import json
import multiprocessing
import os
import re
import signal
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitoring.alerts import (
    KINDS,
    AlertError,
    Condition,
    acknowledge,
    describe,
    open_incidents,
    reconcile,
    write_log,
)

NOW = dt.datetime(2024, 1, 15, 8, tzinfo=dt.UTC)
HOUR, DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
STALE = Condition("data", "load", "No load has arrived for 30 hours.")


def events(folder):
    write_log(folder)
    return [json.loads(line)["event"] for line in (folder / "alerts.log").read_text().splitlines()]


def test_an_incident_opens_once_reminds_daily_and_recovers(tmp_path):
    for later in (0, 0, 1, 23, 24):
        reconcile(tmp_path, "north", [STALE], ["data"], NOW + later * HOUR)
    for _ in range(2):
        reconcile(tmp_path, "north", [], ["data"], NOW + 2 * DAY)

    assert events(tmp_path) == ["opened", "reminder", "recovered"]
    assert open_incidents(tmp_path) == []


def test_a_job_closes_only_its_own_zone_kinds_and_subjects(tmp_path):
    failed = [Condition("task", name, "It failed.") for name in ("ingest", "forecast")]
    reconcile(tmp_path, "north", [STALE, *failed], ["data", "task"], NOW)
    reconcile(tmp_path, "south", failed[:1], ["task"], NOW)

    reconcile(tmp_path, "north", [], ["task"], NOW, subjects=["ingest"])

    assert [incident.key for incident in open_incidents(tmp_path)] == [
        ("north", "task", "forecast"),
        ("south", "task", "ingest"),
        ("north", "data", "load"),
    ]


def test_a_condition_that_no_job_would_close_is_refused(tmp_path):
    with pytest.raises(ValueError, match="data"):
        reconcile(tmp_path, "north", [STALE], ["task"], NOW)


def test_two_reports_on_one_subject_are_both_told(tmp_path):
    spike = Condition("data", "load", "Three values are quarantined.")
    (incident,) = reconcile(tmp_path, "north", [STALE, spike, STALE], ["data"], NOW)
    assert incident.condition.what == f"{STALE.what} {spike.what}"


def test_replaying_a_past_day_neither_closes_nor_reopens(tmp_path):
    reconcile(tmp_path, "north", [STALE], ["data"], NOW)
    assert reconcile(tmp_path, "north", [], ["data"], NOW - DAY) == []
    reconcile(tmp_path, "north", [], ["data"], NOW + DAY)
    assert reconcile(tmp_path, "north", [STALE], ["data"], NOW) == []


def test_acknowledgement_stops_reminders_but_not_the_recovery(tmp_path):
    (incident,) = reconcile(tmp_path, "north", [STALE], ["data"], NOW)
    acknowledge(tmp_path, incident.id, "first", NOW)
    assert acknowledge(tmp_path, incident.id, "second", NOW).acknowledged_by == "first"
    reconcile(tmp_path, "north", [STALE], ["data"], NOW + 3 * DAY)
    reconcile(tmp_path, "north", [], ["data"], NOW + 4 * DAY)

    assert events(tmp_path) == ["opened", "acknowledged", "recovered"]


def test_a_shortfall_that_doubles_overrides_its_acknowledgement(tmp_path):
    def report(megawatts):
        return reconcile(
            tmp_path, "north", [Condition("shortfall", "", "Short.", None, megawatts)], KINDS, NOW
        )

    acknowledge(tmp_path, report(100)[0].id, "someone", NOW)
    assert report(150) == []
    (worse,) = report(900)
    assert (worse.event, worse.acknowledged) == ("worsened", None)
    assert report(900) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("megawatts", [np.float32(1234.4), None, float("nan")])
def test_every_alert_says_what_since_when_how_many_mw_and_what_to_do(tmp_path, kind, megawatts):
    condition = Condition(kind, "load", "It broke.", dt.date(2024, 1, 12), megawatts)
    body = describe(reconcile(tmp_path, "north", [condition], [kind], NOW)[0]).body
    runbook = (Path(__file__).parents[3] / "docs" / "guides" / "runbook.md").read_text()

    assert "It broke." in body and "Since: 2024-01-12\n" in body and KINDS[kind].action in body
    assert ("1,234 MW" if isinstance(megawatts, np.float32) else "MW") in body and "nan" not in body
    assert f"\n## {re.search(r'runbook.md#(.*)', body)[1]}\n" in runbook.lower()


@pytest.mark.parametrize(
    "since", [dt.date(2024, 1, 12), dt.datetime(2024, 1, 12, tzinfo=ZoneInfo("Europe/Paris")), None]
)
def test_incidents_survive_a_move_of_the_folder(tmp_path, since):
    opened = reconcile(tmp_path / "a", "north", [Condition("data", "load", "Late.", since)], ["data"], NOW)
    assert open_incidents((tmp_path / "a").rename(tmp_path / "b")) == opened


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        ("https://feed.example/api?securityToken=hunter2", "https://feed.example/…"),
        ("https://me:hunter2@feed.example/", "https://feed.example/…"),
        ("https://me:hunter2/x@feed.example/", "https://…"),
        ("postgresql+psycopg://me:hunter2@db/x", "postgresql+psycopg://…"),
        ("slack://hunter2/b/c", "slack://…"),
    ],
)
def test_credentials_in_a_quoted_url_are_dropped(url, kept):
    assert Condition("task", "ingest", f"Cannot reach '{url}'.").what == f"Cannot reach '{kept}'."


def test_a_damaged_file_is_kept_and_alerts_go_on(tmp_path):
    (tmp_path / "incidents.json").write_text('{"format": 1, "incid')
    with pytest.raises(AlertError, match="damaged"):
        open_incidents(tmp_path)

    assert len(reconcile(tmp_path, "north", [STALE], ["data"], NOW)) == 1
    assert [path.read_text() for path in tmp_path.glob("*.damaged-*")] == ['{"format": 1, "incid']


def test_a_newer_format_is_left_untouched(tmp_path):
    (tmp_path / "incidents.json").write_text('{"format": 2}')
    with pytest.raises(AlertError, match="format 2"):
        reconcile(tmp_path, "north", [STALE], ["data"], NOW)
    assert (tmp_path / "incidents.json").read_text() == '{"format": 2}'


def run_together(target, count):
    processes = [multiprocessing.get_context("fork").Process(target=target, args=(n,)) for n in range(count)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


def test_concurrent_processes_lose_and_repeat_nothing(tmp_path):
    def work(worker):
        for zone in ["shared", *(f"zone {worker}.{number}" for number in range(5))]:
            reconcile(tmp_path, zone, [STALE], ["data"], NOW)
            write_log(tmp_path)

    assert run_together(work, 4) == [0] * 4
    assert len({incident.id for incident in open_incidents(tmp_path)}) == 21
    assert events(tmp_path) == ["opened"] * 21


@pytest.mark.parametrize("fatal_sync", [1, 2, 3])
def test_a_killed_process_loses_and_repeats_nothing(tmp_path, fatal_sync):
    def work(_):
        syncs = iter(range(1, 9))
        os.fsync = lambda _: next(syncs) == fatal_sync and os.kill(os.getpid(), signal.SIGKILL)
        reconcile(tmp_path, "north", [STALE], ["data"], NOW)
        write_log(tmp_path)

    assert run_together(work, 1) == [-signal.SIGKILL]
    reconcile(tmp_path, "north", [STALE], ["data"], NOW)
    assert events(tmp_path) == ["opened"]
