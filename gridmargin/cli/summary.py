"""A zone's standing in a few lines of text."""

import datetime as dt
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from forecasting.pipeline.tables import quality_text
from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.tested import Rate
from gridmargin.jobs.desk.order_words import delivered_words
from gridmargin.jobs.report.status import Standing, read_incidents, standing
from gridmargin.jobs.verify.rule import local_time
from monitoring.alerts import topic
from validation.figures import power

_LABEL, _WIDTH = 19, 100
_QUESTIONS = ("To buy", "Covered?", "Trusted?")


def describe(home: Path, zone: Zone, health: Health) -> str:
    """What `run` and `demo` print."""
    return details(standing(home, zone, dt.datetime.now(dt.UTC), read_incidents(home), health))


def details(one: Standing) -> str:
    """Empty for a zone without a forecast."""
    if (zone := one.zone) is None or (health := one.health) is None:
        return ""
    peak, rates = health.peak, one.tested.rates if one.tested else {}
    lines = [
        f"{zone.name}: issued {local_time(zone, health.issue_time)} by {health.model}, "
        f"quality {quality_text(health.quality)}"
    ]
    for question, answer in zip(_QUESTIONS, one.answers, strict=True):
        lines.append(_row(question, f"{answer.headline}. {answer.detail}"))
    if health.order_id and health.order and (health.order.lines or health.order.reserve):
        lines.append(_row("Order id", health.order_id))
    if health.yesterday:
        lines.append(_row("Yesterday", delivered_words(health.yesterday, zone)))
    lines.append(_row("Tomorrow's peak", f"{power(peak.median)} on {local_time(zone, peak.time)}"))
    for period, cover in peak.covers.items():
        lines.append(_row(f"cover_{period}", f"{power(cover)} at the peak{_breaches(health, period, rates)}"))
    lines += [_row("Revised", change) for change in health.changes]
    if health.doubts and health.doubts.values:
        lines.append(_row("Left out", str(health.doubts)))
    notes = [note for part in (health.outlook, health.order) if part for note in part.notes]
    lines += [_row("Note", note) for note in dict.fromkeys(notes)]
    for incident in one.incidents or ():
        taken = f", acknowledged by {incident.acknowledged_by}" if incident.acknowledged else ""
        lines.append(_row(f"Open alert {incident.id}", topic(incident) + taken))
    if one.page:
        lines.append(f"{'  Page':<{_LABEL}}{one.page}")  # unwrapped, so that it can be copied
    return "\n".join(lines)


def verdicts(zones: Sequence[Standing]) -> str:
    """The status's last line."""
    troubled, green = sum(bool(one.problems) for one in zones), sum(one.light == "green" for one in zones)
    if green == len(zones):
        return "All is well."
    if len(zones) == 1:
        return "Someone must act." if troubled else "Nobody has to act, but the zone is not green."
    counts = f"Trouble in {troubled}" if troubled else f"Nobody has to act, but green are only {green}"
    return f"{counts} of {len(zones)} zones; --zone NAME shows one in full."


def _breaches(health: Health, period: str, rates: Mapping[str, Rate]) -> str:
    published, hindcast = health.breaches[period], (health.hindcast_breaches or {}).get(period)
    if hindcast and not published.periods and period in rates:
        return f"; {period}s breached in hindcasts: {rates[period]}"
    counts = [f"{published} as published"] * bool(published.periods and hindcast)
    counts += [f"{hindcast} in hindcasts"] * bool(hindcast and hindcast.periods)
    text = f"; {period}s breached: {', '.join(counts)}" * bool(counts)
    return text + (f"; the model's whole record: {rates[period]}" if period in rates else "")


def _row(label: str, text: str) -> str:
    first = f"  {label} ".ljust(_LABEL)
    return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * _LABEL)
