"""A zone's saved pages, and the costly part of the newest, which the server puts under a fresh heading."""

import datetime as dt
from pathlib import Path

from pydantic import BaseModel, ValidationError

from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.paths import details_path, page_path
from gridmargin.home.store.files import write_if_changed
from monitoring.page import Details


class StoredDetails(BaseModel):
    """Only the newest day's are kept."""

    format_version: int = 1
    day: dt.date
    supply_stamp: str | None
    details: Details


def saved_page(home: Path, zone: Zone, day: dt.date) -> Path | None:
    return path if (path := page_path(home, zone, day)).exists() else None


def write_page(home: Path, zone: Zone, day: dt.date | None, page: str) -> Path:
    """Without a day, the copy of the newest page."""
    write_if_changed(path := page_path(home, zone, day), page.encode())
    return path


def write_details(home: Path, zone: Zone, health: Health, details: Details) -> None:
    stored = StoredDetails(day=health.day, supply_stamp=health.supply_stamp, details=details)
    write_if_changed(details_path(home, zone), stored.model_dump_json().encode())


def read_details(home: Path, zone: Zone, health: Health) -> Details | None:
    """None unless they belong to this health."""
    try:
        stored = StoredDetails.model_validate_json(details_path(home, zone).read_bytes())
    except (OSError, ValidationError):
        return None
    same = (stored.format_version, stored.day, stored.supply_stamp) == (1, health.day, health.supply_stamp)
    return stored.details if same else None
