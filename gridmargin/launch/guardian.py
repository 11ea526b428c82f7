"""A script that ends the services when their parent cannot, because it was killed outright.

Each line of its input lists the sessions that are running. The input closes however the parent ends.
"""

import os
import sys
from collections import deque
from contextlib import suppress

import psutil


def main() -> None:
    last = deque(sys.stdin, maxlen=1)
    sessions, doomed = set(map(int, "".join(last).split())), set()
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) in sessions:
                doomed |= {process, *process.children(recursive=True)}
    for process in doomed:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    main()
