"""Alerts on the schedule itself: a missed deadline, an order that is still not traded, or unusable settings.

The watchdog only reads the zones' files and journal, and takes no zone's lock.
"""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD
from gridmargin.home.config import Zone, sift_zones
from gridmargin.home.health import read_health
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.alerts.announce import announce, whereabouts
from gridmargin.jobs.alerts.tasks import ALL_ZONES, open_subjects
from gridmargin.jobs.report.morning import send_morning_messages
from gridmargin.jobs.verify.facts import read_facts
from gridmargin.jobs.verify.rule_alerts import by_the_rule
from monitoring import alerts
from monitoring.alerts import Condition, Kind

log = logging.getLogger(__name__)

DAY = dt.timedelta(days=1)


def watch(home: Path, now: dt.datetime) -> list[str]:
    """Open and close the deadline incidents, and send every alert that is waiting. Returns the late zones."""
    try:
        zones = usable_zones(home, now)
    except InputError:
        return []  # it has alerted on this, and no deadline can be known
    late = {zone.name: missed for zone in zones if (missed := _missed_deadline(home, zone, now))}
    _settle(home, late, "deadline", "forecast", now, {zone.name: zone for zone in zones})
    for zone in zones:
        _alert_untraded_order(home, zone, now)
    alerts.deliver(IncidentBook(home), now)
    send_morning_messages(home, now)
    return list(late)


def usable_zones(home: Path, now: dt.datetime) -> list[Zone]:
    """The zones whose settings can be used. Each of the others has an incident until it is mended."""
    try:
        zones, faults = sift_zones(home)
    except InputError as error:
        announce(home, ALL_ZONES, [_unusable(str(error))], ["task"], now, ["configuration"])
        raise
    named = {name if name.isprintable() else ascii(name): _unusable(why) for name, why in faults.items()}
    _settle(home, named, "task", "configuration", now)
    # No job will look again at a zone that has left the configuration.
    for removed in {key[0] for key in open_subjects(home)} - {*zones, *named, ALL_ZONES}:
        announce(home, removed, [], list(alerts.KINDS), now)
    return list(zones.values())


def _missed_deadline(home: Path, zone: Zone, now: dt.datetime) -> Condition | None:
    """About the last deadline that has passed, unless a newer forecast is already out."""
    day = zone.clock.issue_day(now - dt.timedelta(minutes=zone.deadline_minutes))
    what = f"The forecast for {day + DAY}, due {zone.deadline_minutes} minutes after {zone.issue_at:%H:%M} "
    what += f"{zone.timezone} on {day}, has not been published."
    try:
        store = Store(home, zone)
        if any(published(store, LOAD, issued) for issued in {day, zone.clock.issue_day(now)}):
            return None
        return Condition("deadline", "forecast", what, zone.deadline(day), _standing_cover(store, day))
    except (InputError, OSError) as error:
        return Condition("deadline", "forecast", f"{what} {error}", zone.deadline(day))


def _alert_untraded_order(home: Path, zone: Zone, now: dt.datetime) -> None:
    """A waiting order becomes an alert as its deadline nears. Recording it closes the alert."""
    try:
        health = read_health(home, zone, zone.clock.issue_day(now))
        if not (health and health.order and not health.order.covered) or (
            zone.name,
            "shortfall",
            "supply",
        ) in open_subjects(home):
            return
        facts = replace(read_facts(Store(home, zone), health, now), changed=())
        if found := [each for each in by_the_rule(facts, now) if each.subject == "supply"]:
            alerts.reconcile(
                IncidentBook(home),
                zone.name,
                found,
                ["shortfall"],
                now,
                subjects=["supply"],
                place=whereabouts(home, zone),
            )
    except (InputError, OSError, alerts.AlertError) as error:
        log.warning("The order of %s cannot be watched: %s", zone.name, error)


def _standing_cover(store: Store, day: dt.date) -> float | None:
    """The highest weekly cover for the day after `day`, in the newest earlier forecast that reaches it."""
    for back in range(1, store.zone.horizon_days):
        entry = published(store, LOAD, day - back * DAY)
        if entry and (rows := entry.forecast.targets.lead == back + 1).any():
            return float(entry.forecast.notes["cover_week"][rows].max())
    return None


def _unusable(why: str) -> Condition:
    action = "Correct gridmargin.toml, then trigger gridmargin_ingest in Airflow if a forecast is missing."
    return Condition("task", "configuration", f"Nothing is forecast, because {why}", action=action)


def _settle(
    home: Path,
    found: Mapping[str, Condition],
    kind: Kind,
    subject: str,
    now: dt.datetime,
    examined: Mapping[str, Zone] | None = None,
) -> None:
    """Make one subject's incidents agree with `found`, touching only the zones that have any."""
    affected = {key[0] for key in open_subjects(home) if key[1:] == (kind, subject)}
    try:
        for zone in {*found, *(affected if examined is None else affected.intersection(examined))}:
            conditions = [found[zone]] if zone in found else []
            place = whereabouts(home, examined[zone]) if examined else None
            alerts.reconcile(
                IncidentBook(home), zone, conditions, [kind], now, subjects=[subject], place=place
            )
    except (OSError, alerts.AlertError) as error:
        log.warning("The alerts cannot be recorded: %s", error)
