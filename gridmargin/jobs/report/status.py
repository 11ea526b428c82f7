"""How a zone stands now, from what its last run left behind. It changes nothing and takes no lock."""

import datetime as dt
from collections.abc import Container, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from forecasting.core.errors import InputError, JournalError
from gridmargin.home.config import Zone, chosen_zones
from gridmargin.home.health import Health
from gridmargin.home.journal.database import Database
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.journal.watch import JournalWatch
from gridmargin.home.pages import saved_page
from gridmargin.home.store.zone import Store
from gridmargin.home.tested import Tested
from gridmargin.jobs.report.answers import answers
from gridmargin.jobs.verify.facts import newest_facts, read_facts
from gridmargin.jobs.verify.rule import LIGHTS, Facts, Light, concerns, worst
from monitoring.alerts import KINDS, AlertError, Incident, open_incidents, topic
from monitoring.page import Answer

FORMAT_VERSION = 1

State = Literal["ok", "attention", "unreadable"]


@dataclass(frozen=True)
class Standing:
    """`state` says whether someone must act. Only a green `light` says that all is well."""

    name: str
    state: State
    problems: list[str]  # empty if the state is ok
    light: Light = "unknown"
    cautions: Sequence[str] = ()  # what else keeps it from being green
    answers: Sequence[Answer] = ()
    zone: Zone | None = None  # None if its settings cannot be used
    health: Health | None = None
    tested: Tested | None = None
    expires: dt.datetime | None = None
    page: Path | None = None
    incidents: tuple[Incident, ...] | None = ()  # None if they cannot be read

    @property
    def rank(self) -> tuple[bool, int]:
        """Sorts the worst first."""
        return self.state == "ok", LIGHTS.index(self.light)

    def to_dict(self) -> dict[str, Any]:
        return {
            "zone": self.name,
            "state": self.state,
            "light": self.light,
            "problems": self.problems,
            "cautions": list(self.cautions),
            "answers": [asdict(answer) for answer in self.answers],
            "expires": self.expires and self.expires.isoformat(),
            "page": self.page and str(self.page),
            "alerts": [incident.to_dict() for incident in self.incidents or ()],
            "tests": self.tested and self.tested.model_dump(),
            "health": self.health and self.health.model_dump(mode="json"),
        }


def as_json(zones: Sequence[Standing]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "zones": [zone.to_dict() for zone in zones]}


def standings(home: Path, only: str | None, now: dt.datetime) -> list[Standing]:
    zones, faults = chosen_zones(home, only)
    incidents = read_incidents(home)
    unusable = [Standing(name, "unreadable", [fault]) for name, fault in faults.items()]
    try:
        watch = JournalWatch(Database.of_home(home))
    except JournalError:
        watch = None  # each zone will say why
    return [standing(home, zone, now, incidents, watch=watch) for zone in zones] + unusable


def read_incidents(home: Path) -> list[Incident] | str:
    """The open incidents of all zones, or why they cannot be read."""
    try:
        return open_incidents(IncidentBook(home))
    except (AlertError, OSError) as error:
        return str(error)


def standing(
    home: Path,
    zone: Zone,
    now: dt.datetime,
    incidents: list[Incident] | str,
    health: Health | None = None,
    watch: JournalWatch | None = None,
) -> Standing:
    """By default from the newest health. A file that cannot be read is this zone's problem, not an error."""
    try:
        facts = read_facts(Store(home, zone), health, now) if health else newest_facts(home, zone, now, watch)
    except (InputError, OSError) as error:
        return _with_alerts(Standing(zone.name, "unreadable", [str(error)], zone=zone), incidents)
    if facts is None:
        never = ["No forecast has been made: run `gridmargin run`."]
        return _with_alerts(Standing(zone.name, "attention", never, zone=zone), incidents, {"deadline"})
    return replace(judged(facts, now, incidents), page=saved_page(home, zone, facts.health.day))


def judged(facts: Facts, now: dt.datetime, incidents: list[Incident] | str) -> Standing:
    """The concerns come from the health itself, so they show even if alerting is broken."""
    found = concerns(facts, now)
    problems = [concern.text for concern in found if concern.kind]
    alone = Standing(
        facts.zone.name,
        "attention" if problems else "ok",
        problems,
        # Nothing is known to be red either, once the figures are void.
        "unknown" if any(c.about == "all" for c in found) else worst(c.light for c in found),
        [concern.text for concern in found if not concern.kind],
        answers(facts, found),
        facts.zone,
        facts.health,
        facts.tested,
        facts.expires,
    )
    told = {c.subject if c.kind == "data" else c.kind for c in found}
    return _with_alerts(alone, incidents, told)


def _with_alerts(
    alone: Standing, incidents: list[Incident] | str, told: Container[str | None] = ()
) -> Standing:
    """An open alert is a problem too, unless its kind or subject has been `told` already."""
    if isinstance(incidents, str):
        problems, light = [incidents, *alone.problems], worst([alone.light, "unknown"])
        return replace(alone, state="unreadable", problems=problems, light=light, incidents=None)
    own = tuple(incident for incident in incidents if incident.zone == alone.name)
    news = [one for one in own if one.condition.kind not in told and one.condition.subject not in told]
    lights: list[Light] = ["red" if KINDS[one.condition.kind].urgent else "amber" for one in news]
    return replace(
        alone,
        state="attention" if own and alone.state == "ok" else alone.state,
        problems=alone.problems + [f"Alert {one.id} is open: {topic(one)}." for one in news],
        light=worst([alone.light, *lights]),
        incidents=own,
    )
