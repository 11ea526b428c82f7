"""Airflow, an MLflow server and the pages for one home: on loopback, on SQLite."""

import json
import os
import secrets
import socket
import sys
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from forecasting.core.errors import InputError
from gridmargin.launch.processes import Processes

HOST = "127.0.0.1"
USER = "admin"
WATCHDOG_POOL = "gridmargin_watchdog"
START_SECONDS = 600


def dags_folder() -> Path:
    """In a checkout `dags`; a wheel installs it as `gridmargin_dags`."""
    root = Path(__file__).resolve().parents[2]
    return root / ("dags" if (root / "dags" / "gridmargin_day.py").exists() else "gridmargin_dags")


@dataclass(frozen=True)
class Stack:
    home: Path  # absolute
    airflow_port: int
    mlflow_port: int | None  # None: MLFLOW_TRACKING_URI names one that is already there
    tasks: int  # at a time, besides the watchdog
    folder: Path  # for Airflow's files and all logs
    page_port: int

    @property
    def page_url(self) -> str:
        return f"http://{HOST}:{self.page_port}"

    @property
    def password_file(self) -> Path:
        return self.folder / "passwords.json"

    @property
    def airflow_url(self) -> str:
        return f"http://{HOST}:{self.airflow_port}"

    @property
    def mlflow_url(self) -> str | None:
        return f"http://{HOST}:{self.mlflow_port}" if self.mlflow_port else None

    def password(self) -> str:
        return json.loads(self.password_file.read_text())[USER]


@contextmanager
def running(stack: Stack, prepare_mlflow: Callable[[Path], str]) -> Iterator[Processes]:
    """Yields once everything answers, and leaves no process behind.

    `prepare_mlflow` makes a home's MLflow database ready.
    """
    stack.folder.mkdir(exist_ok=True)
    stack.folder.chmod(0o700)
    try:
        lock = FileLock(stack.folder / "up.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"`gridmargin up` is already running for {stack.home}.") from None
    airflow = [sys.executable, "-m", "airflow"]
    with lock, Processes(stack.folder / "services", environment(stack, os.environ)) as processes:
        _require_free_ports(stack)
        _write_password(stack)
        serve = ["-c", "from gridmargin.cli import main; main()", "serve", "--port", str(stack.page_port)]
        processes.start("pages", [sys.executable, *serve])
        if stack.mlflow_port:
            prepare_mlflow(stack.home)
            # The jobs write to its database directly, so the home works alike with and without the server.
            server = ["-m", "monitoring.tracking_server", str(stack.home), HOST, str(stack.mlflow_port)]
            processes.start("mlflow", [sys.executable, *server])
        processes.run("migrate", [*airflow, "db", "migrate"])
        processes.run("pools", [*airflow, "pools", "import", str(_write_pools(stack))])
        processes.start("api-server", [*airflow, "api-server"])
        processes.start("dag-processor", [*airflow, "dag-processor"])
        health = f"{stack.airflow_url}/api/v2/monitor/health"
        processes.wait_for(lambda: _answer(health), "Airflow's API", START_SECONDS)
        # Only now, since its tasks need the API. Its log server would listen on every interface.
        processes.start("scheduler", [*airflow, "scheduler", "--skip-serve-logs"])
        processes.wait_for(lambda: _scheduling(health), "Airflow's scheduler", START_SECONDS)
        if stack.mlflow_url:
            processes.wait_for(lambda: _answer(f"{stack.mlflow_url}/health"), "MLflow", START_SECONDS)
        processes.wait_for(lambda: _answer(f"{stack.page_url}/healthz"), "the pages", START_SECONDS)
        yield processes


def environment(stack: Stack, inherited: Mapping[str, str]) -> dict[str, str]:
    """Inherited Airflow settings are dropped: they may name another Airflow's database."""
    settings = {
        "core__dags_folder": dags_folder(),
        "core__load_examples": False,
        "core__dags_are_paused_at_creation": False,
        "core__executor": "LocalExecutor",
        "core__parallelism": stack.tasks + 1,
        "core__hostname_callable": "socket.gethostname",
        "core__simple_auth_manager_users": f"{USER}:admin",
        "core__simple_auth_manager_passwords_file": stack.password_file,
        "database__sql_alchemy_conn": f"sqlite:///{stack.folder / 'airflow.db'}?timeout=60",
        "logging__base_log_folder": stack.folder / "logs",
        "logging__dag_processor_child_process_log_directory": stack.folder / "logs" / "dag_processor",
        "api__host": HOST,
        "api__port": stack.airflow_port,
        "api__base_url": stack.airflow_url,
        "api__instance_name": "gridmargin",
        "api_auth__jwt_secret": secrets.token_hex(32),
        # Poll gently, and be patient with a machine that is busy forecasting.
        "scheduler__scheduler_idle_sleep_time": 2,
        "dag_processor__min_file_process_interval": 120,
        "dag_processor__parsing_processes": 1,
        "dag_processor__print_stats_interval": 0,
        "dag_processor__dag_file_processor_timeout": 240,
        "dag_processor__stale_dag_threshold": 240,
        "core__dagbag_import_timeout": 180,
        "workers__execution_api_timeout": 60,
    }
    own = {f"AIRFLOW__{key.upper()}": str(value) for key, value in settings.items()}
    own |= {
        "AIRFLOW_HOME": str(stack.folder),
        "GRIDMARGIN_HOME": str(stack.home),
        "GRIDMARGIN_URL": inherited.get("GRIDMARGIN_URL") or stack.page_url,
        "GRIDMARGIN_WATCHDOG_POOL": WATCHDOG_POOL,
        "GRIDMARGIN_WATCHDOG_EXECUTOR": "LocalExecutor",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # a dozen processes that nothing here uses
        "no_proxy": ",".join(filter(None, [inherited.get("no_proxy") or inherited.get("NO_PROXY"), HOST])),
    }
    if further := inherited.get("MLFLOW_SERVER_ALLOWED_HOSTS"):  # alone, they would shut out loopback
        own["MLFLOW_SERVER_ALLOWED_HOSTS"] = f"localhost:*,{HOST}:*,{further}"
    return {key: value for key, value in inherited.items() if not key.startswith("AIRFLOW")} | own


def free_port(wished: int, taken: Container[int]) -> int:
    """The wished one if it can be had, so that a second home needs no further option."""
    with suppress(OSError), socket.create_server((HOST, wished)):
        if wished not in taken:
            return wished
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def _require_free_ports(stack: Stack) -> None:
    ports = {
        "--airflow-port": stack.airflow_port,
        "--mlflow-port": stack.mlflow_port,
        "--port": stack.page_port,
    }
    if len(set(ports.values())) < len(ports):
        raise InputError("--airflow-port, --mlflow-port and --port must differ.")
    for flag, port in ports.items():
        try:
            socket.create_server((HOST, port or 0)).close()
        except OSError as error:
            why = os.strerror(error.errno or 0).lower()
            raise InputError(f"Port {port} cannot be used ({why}): choose another with {flag}.") from None


def _write_password(stack: Stack) -> None:
    """Left to itself, Airflow would print the password in its log and store it for all to read."""
    stack.password_file.touch(0o600)
    stack.password_file.chmod(0o600)
    try:
        stack.password()
    except (ValueError, KeyError, TypeError):
        stack.password_file.write_text(json.dumps({USER: secrets.token_urlsafe(18)}))


def _write_pools(stack: Stack) -> Path:
    """The watchdog has a slot of its own, so that it runs when all the others are taken."""
    pools = {
        "default_pool": {"slots": stack.tasks, "description": "The day's work"},
        WATCHDOG_POOL: {"slots": 1, "description": "Kept free for the deadline watchdog"},
    }
    (path := stack.folder / "pools.json").write_text(json.dumps(pools))
    return path


def _answer(url: str) -> httpx.Response | None:
    try:
        return httpx.get(url, timeout=10, trust_env=False).raise_for_status()
    except httpx.HTTPError:
        return None


def _scheduling(health: str) -> bool:
    parts = answer.json() if (answer := _answer(health)) else {}
    return all(parts.get(part, {}).get("status") == "healthy" for part in ("scheduler", "dag_processor"))
