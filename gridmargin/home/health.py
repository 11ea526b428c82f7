"""A zone's health after verification: what `status`, the alerts, the metrics and the page show."""

import datetime as dt
from pathlib import Path

from pydantic import BaseModel

from forecasting.core.breaches import Doubts, Tally
from forecasting.risk.order import Order
from forecasting.risk.outlook import Outlook
from gridmargin.home.config import Zone
from gridmargin.home.paths import reports_folder
from gridmargin.home.store.files import read_model

FORMAT_VERSION = 1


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
    breaches: dict[str, Tally]  # by period, over the last year of day-ahead forecasts, hindcasts included
    published_days: int  # how many days of that year were live forecasts
    scores: dict[str, float]  # of the newest fully verified day-ahead forecast
    monitors: dict[str, Monitor]  # by variable
    data_age_hours: dict[str, float]  # of each series' newest value at the issue time
    outlook: Outlook | None  # None without a supply schedule
    order: Order | None = None  # likewise
    supply_stamp: str | None = None  # of the supply, trades and settings behind both
    doubts: Doubts | None = None  # of the load, over the same year as `breaches`; None in older files

    @property
    def too_doubtful(self) -> bool:
        """Whether so many doubtful values lay above a cover that the zone cannot be green."""
        return self.doubts is not None and self.doubts.too_many(self.breaches, self.risk)


def read_health(home: Path, zone: Zone, day: dt.date | None = None) -> Health | None:
    """That of an issue day, by default the newest."""
    paths = sorted(reports_folder(home, zone).glob(f"{day or '????-??-??'}.json"))
    return read_model(paths[-1], Health) if paths else None
