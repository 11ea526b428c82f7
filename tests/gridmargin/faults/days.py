"""A live zone, and its next day's work in this process or in one that can be killed."""

import os
import shutil
import signal
import threading
from dataclasses import replace

from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.ledger import published
from gridmargin.jobs.day import run
from monitoring.alerts import open_incidents
from monitoring.tracking import connect
from tests.homes import DAY, site, snapshot
from tests.kills import die_at

FEEDS = {"series": ("load", "temperature", "price"), "ensembles": ("temperature", "price")}


def live_site(home):
    made = site(home, 45, **FEEDS, ensemble_days=5, extra="[zones.test.supply]\nfirm_mw = 20000\n")
    run(made.zone_day(), made.now())
    return made


def next_day(yesterday, home):
    shutil.copytree(yesterday.home, home)
    return replace(yesterday, home=home, day=yesterday.day + DAY)


def work(made, **feeds):
    made.feed(made.day, **(FEEDS | feeds))
    return run(made.zone_day(), made.now())


def work_until_killed(made, file_event=None, seconds=None, counter=None):
    """Dies by SIGKILL just before the n-th write to the home or its journal, or after some seconds."""
    seen = die_at(made.home, file_event)
    if seconds is not None:
        timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGKILL))
        timer.daemon = True
        timer.start()
    work(made)
    if counter is not None:
        counter.value = seen()


def lasting_files(made):
    """What must come out the same, however the day went."""
    files = snapshot(made.home / "store") | snapshot(made.home / "forecasts")
    return {
        name: digest for name, digest in files.items() if "/cache/" not in name and not name.endswith(".tmp")
    }


def logged_runs(made):
    client = connect(made.home)
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    return sorted((one.info.run_name, one.info.status) for one in runs)


def incidents(made):
    return sorted(
        (one.condition.kind, one.condition.subject) for one in open_incidents(IncidentBook(made.home))
    )


def load_issue(made):
    return published(made.store, "load", made.day).forecast
