"""The morning message: order, risk, trust and a link, once a day, also when all is well."""

import datetime as dt
import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from gridmargin.home.config import Zone, sift_zones
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.tested import read_tested
from gridmargin.jobs.alerts.announce import link, site
from gridmargin.jobs.desk.order_words import delivered_words
from gridmargin.jobs.report.status import Standing, read_incidents, standing
from monitoring.alerts import AlertError, Message, bulletins, title_safe
from monitoring.page.words import LIGHTS, plain

log = logging.getLogger(__name__)

_MOST_IN_FULL = 5  # zones; the others get a line each


def send_morning_messages(home: Path, now: dt.datetime) -> None:
    """Each goes out once all its zones are reported on or overdue. Safe to repeat; never fails a job."""
    if not bulletins.wanted():
        return
    groups: dict[str, list[Zone]] = {}
    for zone in sift_zones(home)[0].values():
        if zone.morning_message != "none":
            joint = zone.morning_message == "joint"
            groups.setdefault(
                f"{zone.issue_at} {zone.timezone}" if joint else f"zone {zone.name}", []
            ).append(zone)
    due = {}
    for topic, zones in groups.items():
        day = zones[0].clock.issue_day(now)
        if all(now > zone.deadline(day) or read_tested(home, zone, day) for zone in zones):
            due[topic] = day, partial(_compose, home, zones, now)
    try:
        problems = bulletins.send_daily(IncidentBook(home), due)
    except (AlertError, OSError) as error:
        problems = [f"The morning message cannot be sent: {error}"]
    for problem in problems:
        log.warning("%s", problem)


def _compose(home: Path, zones: Sequence[Zone], now: dt.datetime) -> Message:
    incidents = read_incidents(home)
    ranked = sorted((standing(home, zone, now, incidents) for zone in zones), key=lambda one: one.rank)
    parts = [_in_full(home, one) for one in ranked[:_MOST_IN_FULL]]
    if rest := ranked[_MOST_IN_FULL:]:
        parts.append("\n".join(map(_in_brief, rest)))
    if len(ranked) == 1:
        title = _in_brief(ranked[0])
    else:
        counts = Counter(LIGHTS[one.light][1].lower() for one in ranked)
        title = f"{len(ranked)} zones: " + ", ".join(f"{count} {name}" for name, count in counts.items())
        parts += [f"All zones: {site()}/"] if site() else []
    return Message(f"[gridmargin] MORNING {title_safe(title)}", "\n\n".join(parts), "info")


def _in_brief(one: Standing) -> str:
    order = f". To buy: {one.answers[0].headline}" if one.answers else ""
    return f"{one.name}: {LIGHTS[one.light][1]}{order}"


def _in_full(home: Path, one: Standing) -> str:
    answers = [plain(f"{each.question} {each.headline}. {each.detail}") for each in one.answers]
    more = [text for text in one.problems if not answers or text.startswith("Alert")]
    if one.zone and one.health and one.health.yesterday:
        answers.append(delivered_words(one.health.yesterday, one.zone))
    page = [f"Page: {link(home, one.zone)}"] if one.zone else []
    return "\n".join([f"{one.name}: {LIGHTS[one.light][1]}", *answers, *more, *page])
