"""Homes that have logged to MLflow, for tests of the logbook, the champion and the review."""

import shutil
import socket
from dataclasses import replace

from gridmargin.home.config import load_zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.review.logbook import log_days
from gridmargin.jobs.verify.health import verify
from monitoring import registry, tracking
from monitoring.alerts import open_incidents
from tests.homes import DAY, site

SPARE_DAYS = 4


def stocked(home, days, **config):
    """A site whose data reaches SPARE_DAYS beyond its `day`, so that the next days need no ingest."""
    made = site(home, days + SPARE_DAYS, spare_days=3, **{"model": "seasonal-naive"} | config)
    return replace(made, day=made.day - SPARE_DAYS * DAY)


def copied(made, home):
    shutil.copytree(made.home, home)
    return replace(made, home=home)


def edited(made, old, new):
    path = made.home / "gridmargin.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return replace(made, zone=load_zone(made.home, None))


def work(made, offset=0):
    """Forecast, verify and log the day `offset` after the site's own. Returns the load's entry."""
    day = made.day + offset * DAY
    entries = forecast(zone_day := made.zone_day(day))
    verify(zone_day, entries, made.now(day))
    log_days(zone_day, made.now(day))
    return entries["load"]


def runs(made, experiment="daily"):
    """Oldest first."""
    client = tracking.connect(made.home)
    found = client.get_experiment_by_name(f"{made.zone.name} {experiment}")
    return client.search_runs([found.experiment_id], order_by=["attributes.start_time ASC"])


def holder(made, alias=registry.CHAMPION):
    return registry.aliased(tracking.connect(made.home), registry.model_name(made.zone.name), alias)


def tracking_alerts(made):
    incidents = open_incidents(IncidentBook(made.home))
    return [incident.condition.what for incident in incidents if incident.condition.kind == "tracking"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
