"""A limit on one zone's share of a task's time."""

import datetime as dt
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Overrun(BaseException):
    """Not an Exception, which a job would take for a failed model and answer with its fallback."""


@contextmanager
def time_limit(limit: dt.timedelta) -> Iterator[None]:
    """Interrupt the block with TimeoutError. Main thread only; Airflow's own timer runs on afterwards."""
    seconds, began = max(limit.total_seconds(), 0.001), time.monotonic()
    outer = signal.getitimer(signal.ITIMER_REAL)[0]
    if 0 < outer <= seconds:
        yield
        return

    def interrupt(*_: object) -> None:
        raise _Overrun

    handler = signal.signal(signal.SIGALRM, interrupt)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _Overrun:
        raise TimeoutError(f"Not finished after {seconds:.0f} s.") from None
    finally:
        signal.signal(signal.SIGALRM, handler)
        if outer:
            signal.setitimer(signal.ITIMER_REAL, max(outer - (time.monotonic() - began), 0.001))
