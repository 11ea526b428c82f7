"""Runs `gridmargin` in a process of its own, and says what that cost."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    processor: float  # seconds
    wall: float
    megabytes: float  # at the peak


def gridmargin(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    command, began = [Path(sys.executable).with_name("gridmargin"), *map(str, arguments)], time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in statuses:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss / 1000)
