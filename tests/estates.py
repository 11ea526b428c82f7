"""Homes with several zones, and what the tests of the schedule ask of them."""

import datetime as dt
import json
import socket
from contextlib import ExitStack
from zoneinfo import ZoneInfo

import psutil

from gridmargin.home.config import load_zones
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.zone import Store
from gridmargin.inputs.simulator import Simulation
from gridmargin.jobs.ingest.simulate import ingest_simulation
from monitoring.alerts import open_incidents

DAY = dt.timedelta(days=1)
BROKEN = '\n[zones.broken]\ntimezone = "Mars/Olympus"\n'


def configure(home, zones):
    """`zones` gives each name's settings."""
    home.mkdir(parents=True, exist_ok=True)
    text = '[defaults]\nmodel = "seasonal-naive"\nhorizon_days = 2\nreview = { challengers = [] }\n'
    for name, settings in zones.items():
        text += f"[zones.{json.dumps(name)}]\n"
        text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
    (home / "gridmargin.toml").write_text(text)
    return {zone.name: zone for zone in load_zones(home)}


def fill(home, zone, now, days=30, series=("load",)):
    """Ingest the simulated history that is known by `now`."""
    today = zone.clock.local_day(now)
    world = Simulation(today - days * DAY, today + 3 * DAY, zone.clock)
    ingest_simulation(home, zone, world, now, series)


def just_due(timezone, now):
    """Settings of a zone whose issue time has just passed, and will not come again during a test."""
    at = (now - dt.timedelta(minutes=2)).astimezone(ZoneInfo(timezone))
    return {"timezone": timezone, "issue_at": f"{at:%H:%M}", "deadline_minutes": 600}


def issued(home, zone):
    return published_days(Store(home, zone).journal)


def incidents(home):
    return {incident.key for incident in open_incidents(IncidentBook(home))}


def add_to_configuration(home, text):
    with (home / "gridmargin.toml").open("a") as file:
        file.write(text)


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def listening(processes):
    """The (address, port) pairs on which any of these processes accepts connections."""
    found = set()
    for process in processes:
        try:
            found |= {tuple(c.laddr) for c in process.net_connections() if c.status == psutil.CONN_LISTEN}
        except (psutil.NoSuchProcess, psutil.AccessDenied):  # it has ended, or is ending
            continue
    return found
