"""What can be wrong, and what the operator should do about each kind of trouble."""

import datetime as dt
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Kind = Literal["shortfall", "deadline", "calibration", "task", "delivery", "data", "fallback", "tracking"]


@dataclass(frozen=True)
class Guidance:
    headline: str
    urgent: bool  # worth waking someone for
    impact: str  # what `megawatts` means for this kind
    impact_unknown: str
    action: str


# Most pressing first. Each kind has an entry of the same name in docs/guides/runbook.md.
KINDS: dict[Kind, Guidance] = {
    "shortfall": Guidance(
        "shortfall risk above the limit",
        True,
        "Securing {} more brings the risk back within the limit.",
        "Supply is below the cover by an unknown number of MW.",
        "Trade what `gridmargin order` shows, and record it with `gridmargin trades add`.",
    ),
    "deadline": Guidance(
        "no forecast by the deadline",
        True,
        "The newest forecast that exists calls for up to {}.",
        "No current figure in MW exists for the delivery day.",
        "Run `gridmargin run`. Until it succeeds, buy on the newest forecast that reaches the delivery day.",
    ),
    "calibration": Guidance(
        "calibration failure",
        True,
        "Covers are widened by up to {} while the alarm stands.",
        "No widening in MW is attributed to this alarm.",
        "Buy on the published covers. Look for a change in the data or in demand, and review the model.",
    ),
    "task": Guidance(
        "failed task",
        True,
        "The newest forecast that exists calls for up to {}.",
        "Covers already published keep their MW; newer ones may be missing.",
        "Read the task's log, remove the cause and run it again; running twice is safe.",
    ),
    "delivery": Guidance(
        "the zone ran short",
        False,
        "The load exceeded the position and the reserve by up to {}.",
        "The load exceeded the position and the reserve by an unknown number of MW.",
        "Record any trade that is missing, read `gridmargin statement` for that day, and acknowledge this.",
    ),
    "data": Guidance(
        "quarantined or stale data",
        False,
        "Forecasting without these values adds up to {} of margin.",
        "The forecast does without these values; the effect in MW is not known.",
        "Check the source, then ingest corrected values with `gridmargin ingest`.",
    ),
    "fallback": Guidance(
        "fallback in use",
        False,
        "The fallback adds up to {} of margin.",
        "The fallback's cover is wider than usual by an unknown number of MW.",
        "Buy on the published covers. Repair what failed before the next issue time.",
    ),
    "tracking": Guidance(
        "MLflow unreachable",
        False,
        "Covers differ by up to {}.",
        "No MW: forecasts are still published, but their runs are not recorded in MLflow.",
        "Restore MLflow, and promote no model until it is back.",
    ),
}


@dataclass(frozen=True)
class Condition:
    """Something that is wrong now. It is the same incident as long as zone, kind and subject are the same."""

    kind: Kind
    subject: str  # the series, source, model or task; nothing that changes from day to day
    what: str  # a sentence or two
    since: dt.datetime | dt.date | None = None  # None: since it was first reported
    megawatts: float | None = None  # in the sense of the kind's `impact`
    impact: str = ""  # replaces the kind's sentence on megawatts
    action: str = ""  # replaces the kind's advice
    gravity: float | None = None  # on any scale of the subject's own on which twice as much is news

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"unknown kind of alert {self.kind!r}")
        for name in ("subject", "what", "impact", "action"):
            object.__setattr__(self, name, one_line(_without_credentials(getattr(self, name)), 600))
        known = self.megawatts is not None and math.isfinite(self.megawatts)
        object.__setattr__(self, "megawatts", float(self.megawatts or 0) if known else None)


def one_line(text: str, limit: int) -> str:
    """Text that cannot start a mail header, forge a log line or steer a terminal."""
    printable = "".join(" " if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char for char in text)
    line = " ".join(printable.split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def _without_credentials(text: str) -> str:
    """Exceptions quote URLs, which carry secrets before the host, in the path and in the query."""

    def shorten(url: re.Match[str]) -> str:
        scheme, rest = url.groups()
        if scheme.lower() in ("file", "sqlite"):
            return url.group()
        # In an Apprise URL even the host can be a token.
        server = re.split(r"[/?#]", rest)[0] if scheme.lower() in ("http", "https") else ""
        host = server.rpartition("@")[2] if rest.count("@") == server.count("@") else ""
        return f"{scheme}://{host}/…" if host else f"{scheme}://…"

    return re.sub(r"([A-Za-z][A-Za-z0-9+]{0,30})://(\S*[^\s.,;:)'\"])", shorten, text)
