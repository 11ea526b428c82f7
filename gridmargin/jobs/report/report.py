"""The report job: the tests of the year, the operator's page and the Prometheus metrics."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from forecasting.core.variables import LOAD
from gridmargin.home.health import Health
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.pages import saved_page, write_details, write_page
from gridmargin.home.paths import metrics_folder
from gridmargin.home.store.ledger import Entry
from gridmargin.home.tested import write_tested
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.forecast.zone_day import ZoneDay
from gridmargin.jobs.report.page import page_content, summarise
from gridmargin.jobs.report.status import judged, read_incidents
from gridmargin.jobs.report.views import gauges, heading, receipts
from gridmargin.jobs.verify.facts import read_facts
from monitoring.alerts import Condition, Incident
from monitoring.metrics import write_metrics
from monitoring.page import render_details, render_zone

log = logging.getLogger(__name__)

_SUBJECT = "page"  # of this job's own incident


def report(zone_day: ZoneDay, health: Health, entries: Mapping[str, Entry], now: pd.Timestamp) -> None:
    """`write_report` for a run, in which a failure is an alert and not an error: the forecast is out."""
    home, zone = zone_day.store.home, zone_day.zone
    try:
        write_report(zone_day, health, entries[LOAD], now)
    except Exception as error:
        what = f"The page or the metrics could not be written ({str(error).rstrip('.') or repr(error)})."
        log.warning("%s: %s", zone.name, what)
        impact = "None: the forecast is published, and `gridmargin status` has its figures."
        action = "Run `gridmargin report` to see the error, remove its cause, and run the day again."
        failure = Condition("task", _SUBJECT, what, impact=impact, action=action)
        announce(home, zone, [failure], ["task"], now, [_SUBJECT])
    else:
        incidents = read_incidents(home)
        if isinstance(incidents, list) and any(_is_own(one) and one.zone == zone.name for one in incidents):
            announce(home, zone, [], ["task"], now, [_SUBJECT])


def write_report(zone_day: ZoneDay, health: Health, load: Entry, now: pd.Timestamp) -> Path:
    """Returns the page's path. A past day's page stays as the operator saw it, and has no metrics.

    Page and metrics judge the zone as of its issue time, and say when that expires.
    """
    home, zone = zone_day.store.home, zone_day.zone
    with zone_day.store.lock():
        newest = zone_day.day >= published_days(zone_day.store.journal)[-1]
        if not newest and (path := saved_page(home, zone, zone_day.day)):
            return path
        incidents, checked = read_incidents(home) if newest else [], receipts(home, zone)
        if isinstance(incidents, list):  # if the page is read at all, its own incident is over
            incidents = [incident for incident in incidents if not _is_own(incident)]
        content = page_content(zone_day, health, load, checked)
        write_tested(home, zone, zone_day.day, summarise(content.verdict))
        standing = judged(read_facts(zone_day.store, health, now), health.issue_time, incidents)
        details = render_details(content)
        page = render_zone(heading(standing if newest else replace(standing, incidents=None)), details)
        path = write_page(home, zone, zone_day.day, page)
        if newest:
            write_page(home, zone, None, page)
            write_details(home, zone, health, details)
            write_metrics(metrics_folder(home), zone.name, gauges(standing, checked))
    return path


def _is_own(incident: Incident) -> bool:
    return (incident.condition.kind, incident.condition.subject) == ("task", _SUBJECT)
