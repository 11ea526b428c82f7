"""Tickets by which one scheduled step tells the next which zones are ready for it.

The asset event only wakes the next DAG. It cannot carry the zones: Airflow holds back an event that arrives
while another is queued until some later run, which may be tomorrow's.
"""

import datetime as dt
import hashlib
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from forecasting.core.errors import DamagedFile
from gridmargin.home import paths
from gridmargin.home.store.files import read_json, write_json

FORMAT_VERSION = 1
KEPT = dt.timedelta(days=7)  # for so long, a run that is cleared in Airflow finds its tickets again


class Work(TypedDict):
    """Plain JSON, so that it can pass between Airflow's tasks."""

    zone: str
    at: str  # the issue or update time, in ISO 8601


def hand_over(home: Path, step: str, work: Work) -> None:
    name = _digest(work["at"] + work["zone"])
    write_json(paths.tickets_folder(home, step) / f"{name}.json", {"format_version": FORMAT_VERSION, **work})


def claim(home: Path, step: str, run: str) -> list[Work]:
    """Take the waiting tickets. Each goes to one run, and a run that asks again gets its own again."""
    waiting = paths.tickets_folder(home, step)
    for folder in waiting.glob("run-*"):
        with suppress(FileNotFoundError):
            if time.time() - folder.stat().st_mtime > KEPT.total_seconds():
                shutil.rmtree(folder)
    mine = waiting / f"run-{_digest(run)}"
    mine.mkdir(parents=True, exist_ok=True)
    for ticket in waiting.glob("*.json"):
        with suppress(FileNotFoundError):  # another run was quicker
            ticket.replace(mine / ticket.name)
    claimed = []
    for ticket in mine.glob("*.json"):
        with suppress(DamagedFile):  # its zone is still due at the next ingest
            content = read_json(ticket)
            claimed.append(Work(zone=content["zone"], at=content["at"]))
    return claimed


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
