"""The words of an alert: what happened, since when, what it means in MW, and what to do."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from monitoring.alerts.conditions import KINDS, one_line
from monitoring.alerts.state import Incident
from validation.figures import power

_LABELS = {"opened": "ALERT", "reminder": "REMINDER", "worsened": "WORSE", "recovered": "RECOVERED"}
_DIGEST_LINES = 20


@dataclass(frozen=True)
class Message:
    """Plain text. Whoever puts it in a page escapes it."""

    title: str
    body: str
    severity: Literal["failure", "warning", "success", "info"]


def describe(incident: Incident) -> Message:
    """The latest news of an incident, complete for a reader who has missed all the earlier news."""
    kind, lines = incident.condition.kind, [f"{key}: {text}" for key, text in particulars(incident).items()]
    if incident.recovered:
        # That a risk has passed does not mean that nothing came of it.
        rest = (
            "`gridmargin statement` says what was delivered"
            if kind in ("shortfall", "delivery")
            else "there is nothing more to do"
        )
        lines.insert(0, f"Incident {incident.id} is over; {rest}.")
    elif incident.acknowledged:
        lines.append(
            f"Acknowledged by {incident.acknowledged_by} at {_moment(incident, incident.acknowledged)}"
        )
    else:
        lines.append(f"Acknowledge: gridmargin alerts ack {incident.id}")
    lines += [f"Page: {one_line(incident.place.link, 2000)}"] if incident.place.link else []
    return Message(
        f"[gridmargin] {_LABELS[incident.event]} {headline(incident)}",
        "\n".join([*lines, f"Runbook: docs/guides/runbook.md#{kind}"]),
        "success" if incident.recovered else "failure" if KINDS[kind].urgent else "warning",
    )


def particulars(incident: Incident) -> dict[str, str]:
    condition, guidance = incident.condition, KINDS[incident.condition.kind]
    known = condition.megawatts is not None
    usual = guidance.impact.format(power(condition.megawatts)) if known else guidance.impact_unknown
    impact, since = condition.impact or usual, _moment(incident, condition.since or incident.opened)
    if incident.recovered:
        lasted = f"from {since} to {_moment(incident, incident.recovered)}"
        return {"What happened": condition.what, "Lasted": lasted, "Impact while it lasted": impact}
    action = condition.action or guidance.action
    return {"What happened": condition.what, "Since": since, "Impact": impact, "What to do": action}


def digest(incidents: Sequence[Incident]) -> Message:
    """One message for incidents that were over before a channel heard of them."""
    if len(incidents) == 1:
        return describe(incidents[0])
    lines = [
        f"{_moment(one, one.opened)} to {_moment(one, one.recovered or one.seen)}, {headline(one)}"
        for one in incidents[-_DIGEST_LINES:]
    ]
    lines.append("These are over; there is nothing more to do. The local alerts.log has each in full.")
    return Message(f"[gridmargin] RECOVERED {len(incidents)} past incidents", "\n".join(lines), "success")


def topic(incident: Incident) -> str:
    subject, text = one_line(incident.condition.subject, 60), KINDS[incident.condition.kind].headline
    return f"{text} ({subject})" if subject else text


def headline(incident: Incident) -> str:
    return title_safe(f"{one_line(incident.zone, 60)}: {topic(incident)}")


def title_safe(text: str) -> str:
    """Teams reads a title as Markdown, and Apprise escapes only the body: let no name become a link."""
    return one_line(text, 250).replace("](", "] (")


def _moment(incident: Incident, when: dt.date) -> str:
    """On the zone's own clock."""
    if isinstance(when, dt.datetime):
        return f"{when.astimezone(ZoneInfo(incident.place.timezone)):%Y-%m-%d %H:%M %Z}"
    return str(when)
