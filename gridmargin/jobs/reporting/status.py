"""How a zone stands now, from what its last run left behind. It changes nothing and takes no lock."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone, chosen_zones
from gridmargin.home.health import Health, read_health
from gridmargin.home.paths import alerts_folder, page_path
from gridmargin.jobs.reporting.answers import Tested, local_time, read_tested
from monitoring.alerts import AlertError, Incident, open_incidents, topic
from monitoring.page import amount, percent

State = Literal["ok", "attention", "unreadable"]


@dataclass(frozen=True)
class Standing:
    name: str
    state: State
    problems: list[str]  # empty if the state is ok
    zone: Zone | None = None  # None if its settings cannot be used
    health: Health | None = None
    tested: Tested | None = None
    page: Path | None = None
    incidents: tuple[Incident, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "zone": self.name,
            "state": self.state,
            "problems": self.problems,
            "page": self.page and str(self.page),
            "alerts": [incident.to_dict() for incident in self.incidents],
            "tests": self.tested and self.tested.model_dump(),
            "health": self.health and self.health.model_dump(mode="json"),
        }


def standings(home: Path, only: str | None, now: dt.datetime) -> list[Standing]:
    zones, faults = chosen_zones(home, only)
    unusable = [Standing(name, "unreadable", [fault]) for name, fault in faults.items()]
    return [standing(home, zone, now) for zone in zones] + unusable


def standing(home: Path, zone: Zone, now: dt.datetime, health: Health | None = None) -> Standing:
    """By default from the newest health. A file that cannot be read is this zone's problem, not an error."""
    unreadable: list[str] = []
    incidents: list[Incident] = []
    try:
        health = health or read_health(home, zone)
    except (InputError, OSError) as error:
        unreadable.append(str(error))
    try:
        incidents = open_incidents(alerts_folder(home), zone.name)
    except (AlertError, OSError) as error:
        unreadable.append(str(error))
    if health is None:
        found = {} if unreadable else {"deadline": "No forecast has been made: run `gridmargin run`."}
    else:
        found = _problems(zone, health, now)
    alerts = [
        f"Alert {one.id} is open: {topic(one)}." for one in incidents if one.condition.kind not in found
    ]
    problems = [*unreadable, *found.values(), *alerts]
    state: State = "unreadable" if unreadable else "attention" if problems else "ok"
    if health is None:
        return Standing(zone.name, state, problems, zone, incidents=tuple(incidents))
    path, tested = page_path(home, zone, health.day), read_tested(home, zone, health.day)
    page = path if path.exists() else None
    return Standing(zone.name, state, problems, zone, health, tested, page, tuple(incidents))


def next_deadline(zone: Zone, health: Health) -> dt.datetime:
    return zone.deadline(health.day + dt.timedelta(days=1))


def _problems(zone: Zone, health: Health, now: dt.datetime) -> dict[str, str]:
    """By kind of alert. They come from the health itself, so they show even if alerting is broken."""
    found = {}
    if now > (deadline := next_deadline(zone, health)):
        found["deadline"] = f"The forecast is out of date: the next was due by {local_time(zone, deadline)}."
    if (outlook := health.outlook) and outlook.above_limit:
        found["shortfall"] = (
            f"The shortfall risk of {percent(outlook.probability)} is above the limit of "
            f"{percent(outlook.limit)}: {amount(outlook.extra_mwh)} MWh are missing."
        )
    if alarms := [f"{name} ({one.cause})" for name, one in health.monitors.items() if one.alarm]:
        found["calibration"] = f"The calibration alarm stands for {' and '.join(alarms)}."
    if "fallback" in health.quality:
        found["fallback"] = f"A fallback, {health.model}, made the forecast."
    return found
