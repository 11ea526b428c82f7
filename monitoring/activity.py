"""What the process is busy with, for whoever waits at the command. Without `reporting`, nothing is shown."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Judgements: a longer silence looks like a hang, and a line more often than this floods a log.
FIRST_SECONDS, REPEAT_SECONDS = 2.0, 10.0

_doing: list[str | None] = []


@contextmanager
def activity(description: str | None) -> Iterator[None]:
    """The innermost one is shown. None: the block shows its own progress."""
    _doing.append(description)
    try:
        yield
    finally:
        _doing.pop()


@contextmanager
def reporting(description: str) -> Iterator[None]:
    """While the block lasts, a plain line on standard error says what takes the time."""
    over, began = threading.Event(), time.monotonic()

    def report() -> None:
        shown, due = None, 0.0
        while not over.wait(FIRST_SECONDS):
            doing, seconds = "".join(filter(None, _doing[-1:])), time.monotonic() - began
            if doing and (doing != shown or seconds >= due):
                print(f"{doing}... ({seconds:.0f} s)", file=sys.stderr, flush=True)
                shown, due = doing, seconds + REPEAT_SECONDS

    with activity(description):
        (thread := threading.Thread(target=report, daemon=True)).start()
        try:
            yield
        finally:
            over.set()
            thread.join()
