"""What the page shows, as plain values. Whoever fills them in escapes nothing: the template does."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from monitoring.alerts import Incident
from validation.verdict import Verdict

Tone = Literal["good", "warning", "bad", "action", "plain"]


@dataclass(frozen=True)
class Answer:
    question: str
    tone: Tone
    headline: str
    detail: str


@dataclass(frozen=True)
class Alarm:
    raised: dt.date
    cleared: dt.date | None
    cause: str


@dataclass(frozen=True)
class Heading:
    """How a zone stands: the part of its page that is worked out when it is asked for."""

    name: str
    light: str  # red, unknown, amber or green
    answers: Sequence[Answer]  # none without a forecast
    problems: Sequence[str]
    cautions: Sequence[str]
    incidents: Sequence[Incident] | None  # None if they are not known
    issued: str = ""
    valid_until: str = ""
    expires: dt.datetime | None = None
    model: str = ""
    simulated: bool = False


class Details(BaseModel):
    """The rest of a zone's page, as HTML, and the figures behind the charts that can be explored."""

    ahead: str
    behind: str
    charts: dict[str, Any]


@dataclass(frozen=True)
class Content:
    """Tables are indexed by the start of each step, in the zone's time zone. Power is in MW."""

    labels: Sequence[str]  # of the forecast's quality, in words
    risk: float
    step: pd.Timedelta
    currency: str | None
    # q01, q10, q50, q90, q99, cover_day and cover_week; with a supply also `supply` and `extra`.
    forecast: pd.DataFrame
    recent_load: pd.Series
    yesterday: pd.DataFrame | None  # as `forecast`, a day ahead, with `observed`
    changes: Mapping[str, Any]  # by comparison: total, weather, calendar, level
    order: Mapping[str, Any] | None  # its `lines`, `missing` and `notes`
    outlook: Mapping[str, Any] | None  # the week's totals, its `days` and its `notes`
    # The last year's verified day-ahead forecasts: observed, q50, pit, raw_pit and the three covers.
    record: pd.DataFrame
    delivered: str  # what yesterday came to, in words; empty if that is not known
    rates: Mapping[str, str]  # of breaches by period in the model's whole record, in words
    published: Mapping[str, str]  # by period, how many of the published ones were breached
    hindcast: Mapping[str, str]  # the same for the rest of the year
    doubts: str  # the values that the record leaves out, in words
    published_days: int  # the rest of the record is hindcast
    verdict: Verdict
    alarms: Sequence[Alarm]  # of the load, in that year
    monitors: Mapping[str, Mapping[str, Any]]  # by variable: alarm, since, cause, evidence, days
    # By series or ensemble: subject, source, checks, quarantined, faults, warnings.
    receipts: Sequence[Mapping[str, Any]]
    data_age_hours: Mapping[str, float]
