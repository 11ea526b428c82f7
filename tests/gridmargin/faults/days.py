"""A live zone, and its next day's work in this process or in one that can be killed."""

import multiprocessing
import os
import shutil
import signal
import sys
import threading
from dataclasses import replace

from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.ledger import published
from gridmargin.jobs.day import run
from monitoring.alerts import open_incidents
from monitoring.tracking import connect
from tests.homes import DAY, site, snapshot

FEEDS = {"series": ("load", "temperature", "price"), "ensembles": ("temperature", "price")}
_FILE_EVENTS = ("os.mkdir", "os.rename", "os.remove")

# Children fork from a process that has the libraries imported, and so start at once.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload([__name__, "great_expectations", "mlflow", "forecasting.models.additive"])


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
    """Dies by SIGKILL just before the n-th change to a file of the home, or after some seconds."""
    seen = 0

    def count(event, arguments):
        nonlocal seen
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _FILE_EVENTS) and str(arguments[0]).startswith(str(made.home)):
            seen += 1
            if seen == file_event:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    if seconds is not None:
        timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGKILL))
        timer.daemon = True
        timer.start()
    work(made)
    if counter is not None:
        counter.value = seen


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
