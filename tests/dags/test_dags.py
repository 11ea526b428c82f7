"""The DAGs in the real Airflow, without its services."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from gridmargin.home.paths import health_path
from gridmargin.launch.local import Stack, environment
from tests import estates
from tests.estates import DAY, incidents, issued

STEPS = ("ingest", "forecast", "verification", "archive", "review", "replay")


def in_airflow(home, *arguments):
    settings = environment(Stack(home, *estates.free_ports(1), None, 1, home / "airflow", 8000), os.environ)
    settings.pop("MLFLOW_TRACKING_URI", None)
    done = subprocess.run(
        [sys.executable, *arguments], env=settings, cwd=home, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def drive(home, *runs):
    in_airflow(home, Path(__file__).with_name("drive.py"), home / "result.json", *runs)
    return json.loads((home / "result.json").read_text())


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    home = tmp_path_factory.mktemp("parsed")
    estates.configure(home, {"paris": {"timezone": "Europe/Paris"}, "delhi": {"timezone": "Asia/Kolkata"}})
    estates.add_to_configuration(home, estates.BROKEN)
    return drive(home)


def test_the_dags_load_without_the_heavy_libraries(bag):
    assert bag["errors"] == {}
    assert set(bag["dags"]) == {f"gridmargin_{name}" for name in (*STEPS, "watchdog", "prune")}
    assert bag["heavy"] == []


def test_the_day_begins_at_the_issue_times_and_is_linked_by_assets(bag):
    ingest, forecast, verification, *_ = (bag["dags"][f"gridmargin_{name}"] for name in STEPS)
    assert ingest["crons"] == ["0 7,8 * * *", "30 3 * * *"]
    for before, after in ((ingest, forecast), (forecast, verification)):
        assert before["tasks"]["batch"]["outlets"] == before["tasks"]["alone"]["outlets"] == after["assets"]
        assert after["assets"]
    assert bag["dags"]["gridmargin_watchdog"]["assets"] == []


def test_every_task_has_a_time_out_and_a_way_to_be_retried_and_heard_of(bag):
    for dag in bag["dags"].values():
        assert dag["doc"] and not dag["catchup"]
        for name, task in dag["tasks"].items():
            assert task["limited"]
            assert task["mapped"] == (name in ("batch", "alone"))
            assert name == "batch" or (task["retries"] and task["alerts"])


@pytest.mark.slow
def test_runs_with_and_without_a_logical_date(tmp_path):
    now, hostile = pd.Timestamp.now("UTC"), "{{ 1/0 }} <b>"
    zones = estates.configure(tmp_path, dict.fromkeys(["good", hostile], estates.just_due("Asia/Tokyo", now)))
    good, today = zones["good"], zones["good"].clock.issue_day(now)
    estates.fill(tmp_path, good, now)  # the other zone has no data, so its forecast fails
    in_airflow(tmp_path, "-m", "airflow", "db", "migrate")
    earlier = good.clock.issue_time(today - 3 * DAY).isoformat()
    runs = ["ingest=", "forecast=", "verification=", f"forecast={earlier}", "review=", "watchdog="]
    result = drive(tmp_path, *(f"gridmargin_{run}" for run in runs))

    states = [run["state"] for run in result["runs"]]
    assert states == ["success", "failed", "success", "failed", "success", "success"]
    assert ["alone", hostile, "success", 2] in result["runs"][0]["tasks"]
    assert ["alone", hostile, "failed", 2] in result["runs"][1]["tasks"]
    assert issued(tmp_path, good) == [today - 3 * DAY, today]
    assert health_path(tmp_path, good, today).with_suffix(".html").exists()
    expected = {("data", "ingest"), ("task", "forecast"), ("deadline", "forecast")}
    assert incidents(tmp_path) == {(hostile, *key) for key in expected}
