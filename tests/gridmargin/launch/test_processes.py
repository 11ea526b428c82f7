import os
import subprocess
import sys
import time

import psutil
import pytest

from gridmargin.launch.processes import Processes, ServiceError

STUBBORN = """
import pathlib, signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for own_session in (False, True):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=own_session)
pathlib.Path("started").touch()
time.sleep(600)
"""


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def stubborn(tmp_path):
    with Processes(tmp_path, os.environ) as processes:
        processes.start("stubborn", [sys.executable, "-c", STUBBORN])
        processes.wait_for((tmp_path / "started").exists, "its children", 120)
        yield processes


def test_a_child_that_ignores_the_request_is_killed_with_its_family(stubborn):
    family = stubborn.family("stubborn")
    stubborn.stop("stubborn", grace=0.1)
    assert len(family) == 3 and all(map(gone, family))


def test_a_dead_child_is_reported_and_its_orphans_are_stopped(stubborn):
    family = stubborn.family("stubborn")
    next(process for process in family if process.ppid() == os.getpid()).kill()
    with pytest.raises(ServiceError, match=r"stubborn ended with status -9: see .*stubborn\.log"):
        stubborn.wait_for(lambda: False, "nothing", 120)
    stubborn.stop("stubborn")
    assert all(map(gone, family))


def test_a_failed_command_and_a_wait_in_vain_name_the_logs(tmp_path):
    with Processes(tmp_path, os.environ) as processes:
        with pytest.raises(ServiceError, match="in vain for a miracle"):
            processes.wait_for(lambda: False, "a miracle", 0)
        with pytest.raises(ServiceError, match="migrate ended with status 1"):
            processes.run("migrate", [sys.executable, "-c", "raise SystemExit('no room')"])
    assert "no room" in processes.log("migrate").read_text()


PARENT = f"""
import os, pathlib, sys, time
from gridmargin.launch.processes import Processes
with Processes(pathlib.Path(sys.argv[1]), os.environ) as processes:
    processes.start("stubborn", [sys.executable, "-c", {STUBBORN!r}])
    processes.wait_for(pathlib.Path(sys.argv[1], "started").exists, "its children", 120)
    print(flush=True)
    time.sleep(600)
"""


def test_the_children_end_when_their_parent_is_killed_outright(tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT, tmp_path], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    end = time.monotonic() + 60
    while not all(map(gone, family)) and time.monotonic() < end:
        time.sleep(0.1)
    assert len(family) == 4 and all(map(gone, family))
