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
import sqlalchemy as sa

from gridmargin.home.journal.incidents import IncidentBook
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

pytestmark = pytest.mark.usefixtures("database")


def events(book):
    write_log(book)
    return [json.loads(line)["event"] for line in (book.folder / "alerts.log").read_text().splitlines()]


def test_an_incident_opens_once_reminds_daily_and_recovers(book):
    for later in (0, 0, 1, 23, 24):
        reconcile(book, "north", [STALE], ["data"], NOW + later * HOUR)
    for _ in range(2):
        reconcile(book, "north", [], ["data"], NOW + 2 * DAY)

    assert events(book) == ["opened", "reminder", "recovered"]
    assert open_incidents(book) == []


def test_a_job_closes_only_its_own_zone_kinds_and_subjects(book):
    failed = [Condition("task", name, "It failed.") for name in ("ingest", "forecast")]
    reconcile(book, "north", [STALE, *failed], ["data", "task"], NOW)
    reconcile(book, "south", failed[:1], ["task"], NOW)

    reconcile(book, "north", [], ["task"], NOW, subjects=["ingest"])

    assert [incident.key for incident in open_incidents(book)] == [
        ("north", "task", "forecast"),
        ("south", "task", "ingest"),
        ("north", "data", "load"),
    ]


def test_a_condition_that_no_job_would_close_is_refused(book):
    with pytest.raises(ValueError, match="data"):
        reconcile(book, "north", [STALE], ["task"], NOW)


def test_two_reports_on_one_subject_are_both_told(book):
    spike = Condition("data", "load", "Three values are quarantined.")
    (incident,) = reconcile(book, "north", [STALE, spike, STALE], ["data"], NOW)
    assert incident.condition.what == f"{STALE.what} {spike.what}"


def test_replaying_a_past_day_neither_closes_nor_reopens(book):
    reconcile(book, "north", [STALE], ["data"], NOW)
    assert reconcile(book, "north", [], ["data"], NOW - DAY) == []
    reconcile(book, "north", [], ["data"], NOW + DAY)
    assert reconcile(book, "north", [STALE], ["data"], NOW) == []


def test_acknowledgement_stops_reminders_but_not_the_recovery(book):
    (incident,) = reconcile(book, "north", [STALE], ["data"], NOW)
    acknowledge(book, incident.id, "first", NOW)
    assert acknowledge(book, incident.id, "second", NOW).acknowledged_by == "first"
    reconcile(book, "north", [STALE], ["data"], NOW + 3 * DAY)
    reconcile(book, "north", [], ["data"], NOW + 4 * DAY)

    assert events(book) == ["opened", "acknowledged", "recovered"]


def test_a_shortfall_that_doubles_overrides_its_acknowledgement(book):
    def report(megawatts):
        return reconcile(book, "north", [Condition("shortfall", "", "Short.", None, megawatts)], KINDS, NOW)

    acknowledge(book, report(100)[0].id, "someone", NOW)
    assert report(150) == []
    (worse,) = report(900)
    assert (worse.event, worse.acknowledged) == ("worsened", None)
    assert report(900) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("megawatts", [np.float32(1234.4), None, float("nan")])
def test_every_alert_says_what_since_when_how_many_mw_and_what_to_do(book, kind, megawatts):
    condition = Condition(kind, "load", "It broke.", dt.date(2024, 1, 12), megawatts)
    body = describe(reconcile(book, "north", [condition], [kind], NOW)[0]).body
    runbook = (Path(__file__).parents[3] / "docs" / "guides" / "runbook.md").read_text()

    assert "It broke." in body and "Since: 2024-01-12\n" in body and KINDS[kind].action in body
    assert ("1,234 MW" if isinstance(megawatts, np.float32) else "MW") in body and "nan" not in body
    assert f"\n## {re.search(r'runbook.md#(.*)', body)[1]}\n" in runbook.lower()


@pytest.mark.parametrize(
    "since", [dt.date(2024, 1, 12), dt.datetime(2024, 1, 12, tzinfo=ZoneInfo("Europe/Paris")), None]
)
def test_incidents_survive_a_move_of_the_home(tmp_path, since):
    (home := tmp_path / "a").mkdir()
    opened = reconcile(
        IncidentBook(home), "north", [Condition("data", "load", "Late.", since)], ["data"], NOW
    )
    assert open_incidents(IncidentBook(home.rename(tmp_path / "b"))) == opened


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


def test_a_damaged_file_is_kept_and_alerts_go_on(book):
    book.folder.mkdir()
    (book.folder / "incidents.json").write_text('{"format": 1, "incid')
    with pytest.raises(AlertError, match="damaged"):
        open_incidents(book)

    assert len(reconcile(book, "north", [STALE], ["data"], NOW)) == 1
    assert (book.folder / "incidents.json").read_text() == '{"format": 1, "incid'
    assert len(open_incidents(book)) == 1


def test_a_newer_format_is_left_untouched(book):
    book.folder.mkdir()
    (book.folder / "incidents.json").write_text('{"format": 2}')
    with pytest.raises(AlertError, match="format 2"):
        reconcile(book, "north", [STALE], ["data"], NOW)
    assert (book.folder / "incidents.json").read_text() == '{"format": 2}'


def run_together(target, count):
    processes = [multiprocessing.get_context("fork").Process(target=target, args=(n,)) for n in range(count)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


def test_concurrent_processes_lose_and_repeat_nothing(book):
    def work(worker):
        for zone in ["shared", *(f"zone {worker}.{number}" for number in range(5))]:
            reconcile(book, zone, [STALE], ["data"], NOW)
            write_log(book)

    assert run_together(work, 4) == [0] * 4
    assert len({incident.id for incident in open_incidents(book)}) == 21
    assert events(book) == ["opened"] * 21


@pytest.mark.parametrize("fatal_commit", [1, 2, 3])
def test_a_killed_process_loses_and_repeats_nothing(book, fatal_commit):
    """The commits are those of the schema, the incident and the log."""

    def work(_):
        commits = iter(range(1, 9))
        sa.event.listen(
            sa.Engine,
            "commit",
            lambda _: next(commits) == fatal_commit and os.kill(os.getpid(), signal.SIGKILL),
        )
        reconcile(book, "north", [STALE], ["data"], NOW)
        write_log(book)

    assert run_together(work, 1) == [-signal.SIGKILL]
    reconcile(book, "north", [STALE], ["data"], NOW)
    assert events(book) == ["opened"]
