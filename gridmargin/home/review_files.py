"""What the reviews and the logbook keep of a zone beside MLflow. All of it can be made again."""

from pathlib import Path
from typing import Any

from forecasting.core.errors import DamagedFile
from gridmargin.home import paths
from gridmargin.home.config import Zone
from gridmargin.home.store.files import read_json, write_atomically, write_json

FORMAT_VERSION = 1


def read_tuned(home: Path, zone: Zone) -> dict[str, Any]:
    """The settings that tuning found, by day and model."""
    return read_json(path)["settings"] if (path := paths.tuned_path(home, zone)).exists() else {}


def write_tuned(home: Path, zone: Zone, settings: dict[str, Any]) -> None:
    write_json(paths.tuned_path(home, zone), {"format_version": FORMAT_VERSION, "settings": settings})


def write_review_page(home: Path, zone: Zone, trial: str, page: bytes) -> None:
    write_atomically(paths.review_path(home, zone, trial), page)


def read_logged(home: Path, zone: Zone) -> set[str]:
    """The days in MLflow. It only saves asking: MLflow's own runs keep a day from being logged twice."""
    try:
        return set(read_json(paths.logged_path(home, zone))["days"])
    except (FileNotFoundError, DamagedFile, KeyError, TypeError):
        return set()


def write_logged(home: Path, zone: Zone, days: set[str]) -> None:
    write_json(paths.logged_path(home, zone), {"format_version": FORMAT_VERSION, "days": sorted(days)})
