"""The Compose stack's services, commands, settings and health checks, run without containers."""

import os
import secrets
import shutil
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd
import psutil
import psycopg
import pytest
from filelock import FileLock

from gridmargin.home.paths import health_path
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.launch.processes import Processes
from tests import estates
from tests.docker.compose import FILE, SERVICES, Native
from tests.homes import snapshot

pytestmark = pytest.mark.services

WAIT = 900
WORKERS = [f"worker-{number}" for number in range(SERVICES["worker"]["deploy"]["replicas"])]
SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "AIRFLOW_PASSWORD", "AIRFLOW_SECRET", "GRIDMARGIN_TOKEN")
RUNNING_BATCHES = """
    select plan.value -> task.map_index -> 0 ->> 'zone', task.pid
    from task_instance task join xcom plan using (dag_id, run_id)
    where dag_id = 'gridmargin_forecast' and plan.task_id = 'plan' and plan.key = 'return_value'
    and task.task_id = 'batch' and task.state = 'running'
"""
DAILY_RUNS = """
    select experiments.name, status from runs join experiments using (experiment_id)
    where experiments.name like '% daily' order by 1
"""


@contextmanager
def postgres(native, logs):
    """What the image's entry point does. Yields a function that queries Airflow's database."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    settings, port = native.environment("postgres"), native.ports["5432"]
    user, password = settings["POSTGRES_USER"], settings["POSTGRES_PASSWORD"]

    def query(sql, database=settings["POSTGRES_DB"]):
        login = {"host": "127.0.0.1", "port": port, "user": user, "password": password, "dbname": database}
        with psycopg.connect(**login, autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    # It refuses to run as root, and nobody else may enter pytest's folder.
    with tempfile.TemporaryDirectory() as folder, Processes(logs, settings) as processes:
        options = {"cwd": folder} | ({"user": "nobody"} if os.getuid() == 0 else {})
        if "user" in options:
            shutil.chown(folder, "nobody")
        (Path(folder) / "password").write_text(password)
        (Path(folder) / "password").chmod(0o644)
        create = ["-D", "data", "-U", user, "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        processes.run("initdb", [programs / "initdb", *create], **options)
        serve = ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        processes.start("postgres", [programs / "postgres", *serve], **options)
        processes.wait_for(lambda: native.healthy("postgres"), "PostgreSQL", WAIT)
        query(f"create database {settings['POSTGRES_DB']}", "postgres")
        query(FILE.with_name("databases.sql").read_text())
        yield query


def start(processes, native, service, container=None):
    # Here the workers share a host name, which Celery would otherwise take for theirs.
    named = ["--celery-hostname", f"celery@{container}"] if container else []
    command, settings = native.command(service) + named, native.environment(service, container)
    (processes.run if service == "init" else processes.start)(container or service, command, env=settings)


def await_health(processes, native, service, container=None):
    processes.wait_for(lambda: native.healthy(service, container), container or service, WAIT)


def test_two_workers_share_the_zones_and_one_is_killed_in_mid_task(tmp_path):
    home, now = tmp_path / "volume" / "home", pd.Timestamp.now("UTC")
    places = {"delhi": "Asia/Kolkata", "tokyo": "Asia/Tokyo"}
    zones = estates.configure(home, {name: estates.just_due(place, now) for name, place in places.items()})
    for zone in zones.values():
        estates.fill(home, zone, now, days=200)
    undisturbed = shutil.copytree(home, tmp_path / "undisturbed")
    for zone in zones.values():
        forecast(open_day(undisturbed, zone, None, now))

    variables = {name: secrets.token_hex(32) for name in SECRETS}
    variables |= {"GRIDMARGIN_BATCH_SIZE": "1", "GRIDMARGIN_WORKER_TASKS": "1", "GRIDMARGIN_TASKS": "4"}
    native, logs = Native(home.parent, variables), tmp_path / "logs"
    # Holding the zones keeps each forecast in its worker until the test has seen both there.
    locks = {name: FileLock(home / "locks" / f"{name}.lock") for name in zones}
    for lock in locks.values():
        lock.acquire()

    with postgres(native, logs) as query, Processes(logs, {}) as processes:

        def tasks(dag, task, state):
            where = f"dag_id = 'gridmargin_{dag}' and task_id = '{task}' and state = '{state}'"
            return query(f"select count(*) from task_instance where {where}")[0][0]

        for service in ("redis", "init", "mlflow", "pages", "api-server", "dag-processor"):
            start(processes, native, service)
        for service in ("redis", "api-server", "mlflow", "pages"):
            await_health(processes, native, service)
        start(processes, native, "scheduler")
        processes.wait_for(
            lambda: tasks("watchdog", "watch", "success"), "the watchdog, with no worker", WAIT
        )
        for worker in WORKERS:
            start(processes, native, "worker", worker)

        processes.wait_for(lambda: len(query(RUNNING_BATCHES)) == 2, "a forecast in each worker", WAIT)
        busy = {zone: psutil.Process(pid) for zone, pid in query(RUNNING_BATCHES)}
        owner = {zone: name for zone in busy for name in WORKERS if busy[zone] in processes.family(name)}
        assert sorted(owner.values()) == WORKERS

        locks["delhi"].release()
        end = time.monotonic() + WAIT
        while not any(home.glob("store/delhi/ledger/load/*/*.parquet")) and time.monotonic() < end:
            time.sleep(0.005)
        busy["delhi"].suspend()  # in the middle of its hindcast
        processes.stop(owner["delhi"], grace=0)
        assert estates.issued(home, zones["delhi"]) == []
        locks["tokyo"].release()

        for service in ("scheduler", "dag-processor"):
            await_health(processes, native, service)
        await_health(processes, native, "worker", owner["tokyo"])
        processes.wait_for(lambda: tasks("verification", "batch", "success") >= 2, "both zones' day", WAIT)

        assert (tasks("forecast", "batch", "failed"), tasks("forecast", "alone", "success")) == (1, 1)
        assert query("select dag_id from dag_run where state = 'failed'") == []
        for name, zone in zones.items():
            day = zone.clock.issue_day(now)
            assert estates.issued(home, zone) == [day]
            assert health_path(home, zone, day).exists()
            ledgers = [snapshot(each / "store" / name / "ledger") for each in (home, undisturbed)]
            assert {path: digest for path, digest in ledgers[0].items() if path[-4:] != ".tmp"} == ledgers[1]
        assert snapshot(home / "forecasts").items() >= snapshot(undisturbed / "forecasts").items()
        assert query(DAILY_RUNS, "mlflow") == [("delhi daily", "FINISHED"), ("tokyo daily", "FINISHED")]
        assert not {kind for _, kind, _ in estates.incidents(home)} & {"task", "deadline", "tracking"}

        login = {"username": "admin", "password": variables["AIRFLOW_PASSWORD"]}
        address = f"http://127.0.0.1:{native.ports['8080']}/auth/token"
        assert httpx.post(address, json=login, timeout=120, trust_env=False).is_success
        names = ("redis", "mlflow", "pages", "api-server", "dag-processor", "scheduler", owner["tokyo"])
        listeners = estates.listening(process for name in names for process in processes.family(name))
        assert listeners == {
            ("127.0.0.1", int(native.ports[port])) for port in ("6379", "5000", "8000", "8080")
        }
