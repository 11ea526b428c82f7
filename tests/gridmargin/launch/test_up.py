import os
import socket
import sqlite3
from contextlib import closing

import httpx
import pandas as pd
import pytest
from filelock import FileLock

from gridmargin.home.config import load_zone
from gridmargin.home.paths import health_path, page_path
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store, is_replaying
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.upkeep.demo import demo
from gridmargin.launch.local import environment
from tests import estates
from tests.estates import DAY, issued
from tests.gridmargin.launch.running import logged_in, running_up, stack_for, started_for, until
from tests.receivers import SECRET, WebhookReceiver


@pytest.fixture
def home(tmp_path):
    estates.configure(tmp_path / "a home", {"z": {"timezone": "UTC"}})
    return tmp_path / "a home"


@pytest.mark.parametrize("flag", ["--airflow-port", "--mlflow-port", "--port"])
def test_a_busy_port_is_named_before_anything_starts(gridmargin, home, flag, monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        ports = dict(zip(["--airflow-port", "--mlflow-port"], estates.free_ports(2), strict=True))
        ports[flag] = busy.getsockname()[1]
        outcome = gridmargin("up", "--home", home, *(word for pair in ports.items() for word in pair))
    assert outcome.status == 2
    assert f"Port {ports[flag]} cannot be used" in outcome.err and flag in outcome.err
    assert not list(home.rglob("*.db"))


def test_a_home_runs_once(gridmargin, home):
    airflow, mlflow = estates.free_ports(2)
    with FileLock(home / "airflow" / "up.lock"):
        outcome = gridmargin("up", "--home", home, "--airflow-port", airflow, "--mlflow-port", mlflow)
    assert outcome.status == 2 and "already running" in outcome.err


def test_a_folder_that_is_no_home_is_left_alone(gridmargin, tmp_path):
    outcome = gridmargin("up", "--home", tmp_path)
    assert outcome.status == 2 and "gridmargin init" in outcome.err
    assert not list(tmp_path.iterdir())


def test_another_airflows_settings_are_not_inherited(home):
    inherited = {
        "AIRFLOW_CONFIG": "/theirs.cfg",
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC": "theirs",
        "KEY": "1",
    }
    settings = environment(stack_for(home), inherited)
    assert settings.keys() & inherited.keys() == {"KEY"}


def mlflow_runs(stack):
    with httpx.Client(base_url=f"{stack.mlflow_url}/api/2.0/mlflow", timeout=120, trust_env=False) as client:
        experiments = client.post("/experiments/search", json={"max_results": 10}).json()["experiments"]
        found = client.post(
            "/runs/search", json={"experiment_ids": [e["experiment_id"] for e in experiments]}
        )
        return [run["info"] for run in found.json().get("runs", [])]


@pytest.mark.services
def test_the_scheduler_runs_the_demo_zones_day(tmp_path):
    stack = stack_for(tmp_path / "demo home")
    home = stack.home
    (before,) = demo(home, pd.Timestamp.now("UTC") - 2 * DAY, drift=False)
    estates.add_to_configuration(home, f"{estates.BROKEN}[defaults]\nreview = {{ challengers = [] }}\n")
    zone = load_zone(home, "demo")

    with WebhookReceiver() as hook, running_up(stack, GRIDMARGIN_ALERT_URLS=hook.url) as up:
        airflow = logged_in(stack)

        def succeeded(name):
            runs = airflow.get(f"/api/v2/dags/gridmargin_{name}/dagRuns").json().get("dag_runs", [])
            return any(run["state"] == "success" for run in runs)

        until(lambda: all(map(succeeded, ("verification", "forecast", "ingest", "watchdog"))), up)
        day = issued(home, zone)[1]
        assert day > before.day
        assert (home / "forecasts" / "demo" / f"{day}-load.csv").exists()
        assert health_path(home, zone, day).with_suffix(".html").exists()
        assert any(str(day) in run["run_name"] and run["status"] == "FINISHED" for run in mlflow_runs(stack))
        assert any("broken" in title for title in hook.titles)
        assert [dag["is_paused"] for dag in airflow.get("/api/v2/dags").json()["dags"]] == [False] * 8
        assert httpx.get(f"{stack.airflow_url}/api/v2/dags", trust_env=False, timeout=120).status_code == 401
        assert "Simulated" in httpx.get(f"{stack.page_url}/zones/demo", trust_env=False, timeout=120).text
        ports = (stack.airflow_port, stack.mlflow_port, stack.page_port)
        assert estates.listening(started_for(home)) == {("127.0.0.1", port) for port in ports}

    assert up.returncode == 0
    assert started_for(home) == []
    assert stack.password_file.stat().st_mode & 0o077 == 0
    printed = up.output.read_text()
    assert all(str(part) in printed for part in (stack.airflow_url, stack.mlflow_url, stack.password_file))
    for log in (up.output, *stack.folder.rglob("*.log")):
        assert stack.password() not in log.read_text() and SECRET not in log.read_text()


@pytest.mark.services
def test_the_scheduler_replays_a_new_record_and_prunes(tmp_path):
    stack, now = stack_for(tmp_path / "home"), pd.Timestamp.now("UTC")
    home, settings = stack.home, estates.just_due("Asia/Tokyo", now)
    (zone,) = estates.configure(home, {"z": settings}).values()
    today = zone.clock.issue_day(now)
    estates.fill(home, zone, now, days=200)
    forecast(open_day(home, zone, today - DAY, now))
    estates.configure(home, {"z": settings | {"risk": 0.02}})
    estates.add_to_configuration(home, "retention = { pages_days = 9, mlflow_days = 9, airflow_days = 9 }\n")
    zone, long_ago = load_zone(home, "z"), now - 30 * DAY
    old = [page_path(home, zone, long_ago.date()), stack.folder / "logs" / "dag_id=old" / "attempt=1.log"]
    for path in old:
        path.parent.mkdir(parents=True)
        path.touch()
        os.utime(path, (long_ago.timestamp(),) * 2)

    with running_up(stack) as up:
        airflow = logged_in(stack)

        def states(name):
            runs = airflow.get(f"/api/v2/dags/gridmargin_{name}/dagRuns").json().get("dag_runs", [])
            return {run["dag_run_id"]: run["state"] for run in runs}

        def triggered(name):
            asked = {"dag_run_id": "asked", "logical_date": None}
            airflow.post(f"/api/v2/dags/gridmargin_{name}/dagRuns", json=asked).raise_for_status()
            until(lambda: states(name)["asked"] in ("success", "failed"), up)
            return states(name)["asked"]

        until(lambda: "success" in states("verification").values(), up)
        interim = published(Store(home, zone), "load", today)
        assert "short-record" in interim.forecast.quality
        assert triggered("replay") == "success"
        whole = home / "store/z/ledger/load" / interim.ledger.name.removesuffix("-interim")
        assert len(list(whole.glob("*.hindcast.parquet"))) > 150 and not is_replaying(home, zone)

        with closing(sqlite3.connect(stack.folder / "airflow.db", timeout=60)) as database, database:
            query = "UPDATE dag_run SET start_date = ? WHERE run_id = 'asked'"
            database.execute(query, [f"{long_ago:%Y-%m-%d %H:%M:%S.%f}"])
        assert triggered("prune") == "success"
        assert "asked" not in states("replay") and states("verification")
        assert not any(path.exists() for path in old) and page_path(home, zone, today).exists()
        assert not [key for key in estates.incidents(home) if key[1] == "task"]
