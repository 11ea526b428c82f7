"""The run history and the logs of the Airflow that `up` starts."""

import datetime as dt
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from forecasting.core.errors import InputError
from gridmargin.launch.local import Stack, environment

_TABLES = "dag_run,task_instance,task_instance_history,task_reschedule,xcom,asset_event,job,log"


def old_logs(folder: Path, before: dt.datetime) -> list[Path]:
    logs = (folder / "logs").rglob("*.log")
    return [path for path in logs if path.is_file() and path.stat().st_mtime < before.timestamp()]


def count_runs(folder: Path, before: dt.datetime) -> int:
    if not (path := folder.resolve() / "airflow.db").exists():
        return 0
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=60, uri=True)) as database:
            query = "SELECT count(*) FROM dag_run WHERE start_date < ?"
            return database.execute(query, [f"{before:%Y-%m-%d %H:%M:%S}"]).fetchone()[0]
    except sqlite3.Error as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


def clean_runs(home: Path, folder: Path, before: dt.datetime) -> None:
    """By Airflow's own command, which keeps each DAG's last scheduled run."""
    # Inside a task, variables such as these would bar the command from the database.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("_AIRFLOW")}
    settings = environment(Stack(home.resolve(), 0, None, 1, folder.resolve(), 0), inherited)
    command = [sys.executable, "-m", "airflow", "db", "clean", "--yes", "--skip-archive", "--tables", _TABLES]
    command += ["--error-on-cleanup-failure", "--clean-before-timestamp", before.isoformat()]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"`airflow db clean` failed: {(done.stderr or done.stdout).strip()[-300:]}")
