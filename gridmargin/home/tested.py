"""The verdict of `gridmargin check` on a zone's year of day-ahead forecasts, as kept beside its health."""

import datetime as dt
from pathlib import Path

from pydantic import BaseModel, ValidationError

from gridmargin.home.config import Zone
from gridmargin.home.paths import tested_path
from gridmargin.home.store.files import write_json


class Rate(BaseModel, from_attributes=True):
    """A `validation.verdict.BreachRate`."""

    breached: int
    periods: int
    low: float
    high: float
    detectable: float | None

    def __str__(self) -> str:
        blind = "any true rate" if self.detectable is None else f"a true rate under {self.detectable:.1%}"
        return (
            f"{self.breached:,} of {self.periods:,} ({self.breached / max(self.periods, 1):.1%}, "
            f"95% interval {self.low:.1%} to {self.high:.1%}); {blind} could go unnoticed"
        )


class Tested(BaseModel):
    format_version: int = 1
    status: str
    summary: str
    findings: list[str]
    rates: dict[str, Rate] = {}  # by cover's period; none while the record is too short to test


def read_tested(home: Path, zone: Zone, day: dt.date) -> Tested | None:
    """None if the report job has not left one that can be read."""
    try:
        return Tested.model_validate_json(tested_path(home, zone, day).read_bytes())
    except (OSError, ValidationError):
        return None


def write_tested(home: Path, zone: Zone, day: dt.date, tested: Tested) -> None:
    write_json(tested_path(home, zone, day), tested.model_dump())
