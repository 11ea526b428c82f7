"""A zone's standing in a few lines of text."""

import datetime as dt
import textwrap
from pathlib import Path

from forecasting.pipeline.tables import megawatts, quality_text
from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.jobs.reporting.answers import answers, local_time
from gridmargin.jobs.reporting.status import Standing, standing
from monitoring.alerts import topic

_LABEL, _WIDTH = 19, 100
_QUESTIONS = ("Covered?", "To buy", "Trusted?")


def describe(home: Path, zone: Zone, health: Health) -> str:
    """What `run` and `demo` print."""
    return details(zone, health, standing(home, zone, dt.datetime.now(dt.UTC), health))


def details(zone: Zone, health: Health, standing: Standing) -> str:
    peak = health.peak
    lines = [
        f"{zone.name}: issued {local_time(zone, health.issue_time)} by {health.model}, "
        f"quality {quality_text(health.quality)}"
    ]
    for question, answer in zip(_QUESTIONS, answers(health, standing.tested), strict=True):
        lines.append(_row(question, f"{answer.headline}. {answer.detail}"))
    lines.append(_row("Tomorrow's peak", f"{megawatts(peak.median)} on {local_time(zone, peak.time)}"))
    for period, cover in peak.covers.items():
        tally = health.breaches[period]
        record = f"; {period}s breached: {tally}" if tally.periods else ""
        lines.append(_row(f"cover_{period}", f"{megawatts(cover)} at the peak{record}"))
    lines += [_row("Note", note) for note in (health.outlook.notes if health.outlook else ())]
    for incident in standing.incidents:
        taken = f", acknowledged by {incident.acknowledged_by}" if incident.acknowledged else ""
        lines.append(_row(f"Open alert {incident.id}", topic(incident) + taken))
    if standing.page:
        lines.append(f"{'  Page':<{_LABEL}}{standing.page}")  # unwrapped, so that it can be copied
    return "\n".join(lines)


def _row(label: str, text: str) -> str:
    first = f"  {label} ".ljust(_LABEL)
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * _LABEL)
