"""`gridmargin up` as a process of the test's."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from gridmargin.home.paths import airflow_folder
from gridmargin.launch.local import Stack
from tests.estates import free_ports

PROGRAM = Path(sys.executable).with_name("gridmargin")


def stack_for(home):
    airflow, mlflow, pages = free_ports(3)
    return Stack(home, airflow, mlflow, 2, airflow_folder(home), pages)


def started_for(home):
    """Running processes that `up` started for this home. They all work in one folder of it."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()).is_relative_to(home.resolve()):
                found.append(process)
    return found


def until(condition, up, seconds=900):
    end = time.monotonic() + seconds
    while not condition():
        assert up.poll() is None, up.output.read_text()
        assert time.monotonic() < end, up.output.read_text()
        time.sleep(2)


@contextmanager
def running_up(stack, program=PROGRAM, **variables):
    ports = ["--airflow-port", str(stack.airflow_port), "--mlflow-port", str(stack.mlflow_port)]
    command = [program, "up", "--home", stack.home, *ports, "--port", str(stack.page_port)]
    settings = {
        key: value for key, value in os.environ.items() if key not in ("MLFLOW_TRACKING_URI", "PYTHONPATH")
    } | variables
    output = stack.home.parent / "up.txt"
    with output.open("w") as file:
        up = subprocess.Popen(command, stdout=file, stderr=file, env=settings, cwd=stack.home.parent)
    up.output = output
    try:
        until(lambda: "The schedule is running" in output.read_text(), up)
        yield up
    finally:
        up.terminate()
        up.wait(300)


def logged_in(stack):
    client = httpx.Client(base_url=stack.airflow_url, timeout=120, trust_env=False)
    token = client.post("/auth/token", json={"username": "admin", "password": stack.password()})
    client.headers["Authorization"] = f"Bearer {token.json()['access_token']}"
    return client
