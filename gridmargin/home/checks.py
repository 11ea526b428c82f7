"""What the data checks last said of each series and ensemble."""

from pathlib import Path
from typing import Any

from gridmargin.home.config import Zone, slug
from gridmargin.home.paths import checks_folder
from gridmargin.home.store.files import read_json, write_json


def write_checks(home: Path, zone: Zone, subject: str, receipt: dict[str, Any]) -> None:
    write_json(checks_folder(home, zone) / f"{slug(subject)}.json", receipt)


def latest_checks(home: Path, zone: Zone) -> list[dict[str, Any]]:
    """The newest `Receipt` of each series and ensemble, as dictionaries."""
    return [read_json(path) for path in sorted(checks_folder(home, zone).glob("*.json"))]
