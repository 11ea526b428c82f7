"""A zone's health after verification: what `status`, the alerts, the metrics and the page show."""

import datetime as dt
import re
import time
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from forecasting.core.breaches import Doubts, Tally
from forecasting.risk.order import Order, Period
from forecasting.risk.outlook import Outlook
from gridmargin.home.config import Zone
from gridmargin.home.paths import health_path, reports_folder
from gridmargin.home.store.files import read_model, write_if_changed
from gridmargin.home.store.objects import FolderObjects

FORMAT_VERSION = 1
SECOND_DAY = "second-day "  # before a variable's name, for its monitor of the day after tomorrow
_NAME = re.compile(r"\d{4}-\d\d-\d\d\.json")


class Peak(BaseModel):
    """Tomorrow's highest median load, in MW."""

    time: dt.datetime
    median: float
    covers: dict[str, float]  # by period: step, day, week


class Monitor(BaseModel):
    alarm: bool
    since: dt.date | None
    cause: str
    evidence: float  # as a share of what raises the alarm
    days: int  # verified in the last year


class Delivered(BaseModel):
    """What a metered day came to. A step is short if its load exceeded the position and the reserve."""

    day: dt.date
    steps: int  # that are metered
    short_steps: int
    shortfall_mwh: float
    shortfall_peak_mw: float
    short_mwh: float  # settled at the imbalance price
    long_mwh: float
    imbalance_cost: float | None  # None while a price is missing


class Health(BaseModel):
    format_version: int = FORMAT_VERSION
    zone: str
    day: dt.date  # of issue
    issue_time: dt.datetime
    risk: float
    model: str
    model_version: str | None
    quality: list[str]
    peak: Peak
    breaches: dict[str, Tally]  # by period, over the last year of published forecasts
    published_days: int  # how many days of that year were live forecasts
    scores: dict[str, float]  # of the newest fully verified day-ahead forecast
    monitors: dict[str, Monitor]  # by variable
    data_age_hours: dict[str, float]  # of each series' newest value at the issue time
    outlook: Outlook | None  # None without a supply schedule
    order: Order | None = None  # likewise
    yesterday: Delivered | None = None  # None if that day had no order, or is not metered yet
    intraday: list[Period] = []  # what must be bought for steps that were already ordered for
    order_id: str | None = None
    revision: int = 1  # of the forecast
    changes: list[str] = []  # why the forecast and the order were last revised, and by how many MW
    inputs: dict[str, Any] | None = None  # of the order, as the journal names them; None in older files
    supply_stamp: str | None = None  # a digest of the inputs
    hindcast_breaches: dict[str, Tally] | None = None  # of the year's other steps; None in older files
    doubts: Doubts | None = None  # of the load, over the same year as both; None in older files

    @property
    def too_doubtful(self) -> bool:
        """Whether so many doubtful values lay above a cover that the zone cannot be green."""
        tallies = [self.breaches, *filter(None, [self.hindcast_breaches])]
        judged = {period: sum(each[period].periods for each in tallies) for period in self.breaches}
        return self.doubts is not None and self.doubts.too_many(judged, self.risk)


def read_health(home: Path, zone: Zone, day: dt.date | None = None) -> Health | None:
    """That of an issue day, by default the newest."""
    paths = [health_path(home, zone, day)] if day else health_paths(home, zone)
    return read_model(paths[-1], Health) if paths and paths[-1].exists() else None


def health_paths(home: Path, zone: Zone) -> list[Path]:
    """Oldest first."""
    folder = reports_folder(home, zone)
    return [folder / name for name in FolderObjects(folder).names("") if _NAME.fullmatch(name)]


def has_health(home: Path, zone: Zone, day: dt.date) -> bool:
    return health_path(home, zone, day).exists()


def write_health(home: Path, zone: Zone, health: Health) -> None:
    write_if_changed(health_path(home, zone, health.day), health.model_dump_json().encode())


def reports_written(home: Path, zone: Zone) -> int | None:
    """When a report was last written; None if none was, or too lately to rely on.

    A file system's clock may tick only every two seconds, and a second write could share the first's time.
    """
    stat = FolderObjects(reports_folder(home, zone)).stat("")
    return stat.modified_ns if stat and time.time() - stat.modified_ns / 1e9 > 2 else None
