"""What the process is busy with, for whoever waits at the command. Without `reporting`, nothing is shown."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# Judgements: a longer silence looks like a hang, and the same line more often than this floods a log.
FIRST_SECONDS, REPEAT_SECONDS = 2.0, 10.0


@dataclass(eq=False)
class Activity:
    description: str | None  # None: it shows its own progress
    detail: str = ""  # how far it has come


_doing: list[Activity] = []


@contextmanager
def activity(description: str | None) -> Iterator[Activity]:
    """The innermost one is shown."""
    _doing.append(doing := Activity(description))
    try:
        yield doing
    finally:
        _doing.remove(doing)


@contextmanager
def reporting(description: str) -> Iterator[None]:
    """While the block lasts, plain lines on standard error say what takes the time."""
    over, began = threading.Event(), time.monotonic()

    def report() -> None:
        shown, due = None, 0.0
        while not over.wait(FIRST_SECONDS):
            doing, seconds = _doing[-1], time.monotonic() - began
            if doing.description and (doing.description != shown or seconds >= due):
                print(f"{doing.description}{doing.detail}... ({seconds:.0f} s)", file=sys.stderr, flush=True)
                shown, due = doing.description, seconds + REPEAT_SECONDS

    with activity(description):
        (thread := threading.Thread(target=report, daemon=True)).start()
        try:
            yield
        finally:
            over.set()
            thread.join()
