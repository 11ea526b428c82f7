"""The words of an alert: what happened, since when, what it means in MW, and what to do."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from monitoring.alerts.conditions import KINDS, one_line
from monitoring.alerts.state import Incident

_LABELS = {"opened": "ALERT", "reminder": "REMINDER", "worsened": "WORSE", "recovered": "RECOVERED"}
_DIGEST_LINES = 20


@dataclass(frozen=True)
class Message:
    """Plain text. Whoever puts it in a page escapes it."""

    title: str
    body: str
    severity: Literal["failure", "warning", "success"]


def describe(incident: Incident) -> Message:
    """The latest news of an incident, complete for a reader who has missed all the earlier news."""
    condition, guidance = incident.condition, KINDS[incident.condition.kind]
    usual = guidance.impact_unknown
    if condition.megawatts is not None:
        decimals = 0 if abs(condition.megawatts) >= 10 else 2
        usual = guidance.impact.format(f"{condition.megawatts:,.{decimals}f} MW")
    impact, since = condition.impact or usual, moment(condition.since or incident.opened)
    if incident.recovered:
        lines = [
            f"Incident {incident.id} is over; there is nothing more to do.",
            f"What happened: {condition.what}",
            f"Lasted: from {since} to {moment(incident.recovered)}",
            f"Impact while it lasted: {impact}",
        ]
    else:
        lines = [
            f"What happened: {condition.what}",
            f"Since: {since}",
            f"Impact: {impact}",
            f"What to do: {condition.action or guidance.action}",
            f"Acknowledged by {incident.acknowledged_by} at {moment(incident.acknowledged)}"
            if incident.acknowledged
            else f"Acknowledge: gridmargin alerts ack {incident.id}",
        ]
    return Message(
        f"[gridmargin] {_LABELS[incident.event]} {headline(incident)}",
        "\n".join([*lines, f"Runbook: docs/guides/runbook.md#{condition.kind}"]),
        "success" if incident.recovered else "failure" if guidance.urgent else "warning",
    )


def digest(incidents: Sequence[Incident]) -> Message:
    """One message for incidents that were over before a channel heard of them."""
    if len(incidents) == 1:
        return describe(incidents[0])
    lines = [
        f"{moment(incident.opened)} to {moment(incident.recovered or incident.seen)}, {headline(incident)}"
        for incident in incidents[-_DIGEST_LINES:]
    ]
    lines.append("These are over; there is nothing more to do. The local alerts.log has each in full.")
    return Message(f"[gridmargin] RECOVERED {len(incidents)} past incidents", "\n".join(lines), "success")


def topic(incident: Incident) -> str:
    subject, text = one_line(incident.condition.subject, 60), KINDS[incident.condition.kind].headline
    return f"{text} ({subject})" if subject else text


def headline(incident: Incident) -> str:
    # Teams reads a title as Markdown, and Apprise escapes only the body: let no name become a link.
    return f"{one_line(incident.zone, 60)}: {topic(incident)}".replace("](", "] (")


def moment(when: dt.date | None) -> str:
    if isinstance(when, dt.datetime):
        return f"{when:%Y-%m-%d %H:%M %Z}".strip()
    return str(when)
