"""A limit on the time that a model, or one zone's share of a task, may take."""

import datetime as dt
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from gridmargin.home.config import Zone

# Of the time until the deadline, for one day's forecast. A judgement: it leaves the fallback ample time.
MODELS_SHARE = 1 / 4


class TimeLimitError(TimeoutError):
    """The block of a `time_limit` ran out of time."""


class _Overrun(BaseException):
    """Not an Exception, which a job would take for a failed model and answer with its fallback."""


@contextmanager
def time_limit(limit: dt.timedelta) -> Iterator[None]:
    """Interrupt the block, if it runs in the main thread. Airflow's own timer runs on afterwards."""
    seconds, began = max(limit.total_seconds(), 0.001), time.monotonic()
    outer = signal.getitimer(signal.ITIMER_REAL)[0]
    if 0 < outer <= seconds or threading.current_thread() is not threading.main_thread():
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
        raise TimeLimitError(f"Not finished after {seconds:.0f} s.") from None
    finally:
        signal.signal(signal.SIGALRM, handler)
        if outer:
            signal.setitimer(signal.ITIMER_REAL, max(outer - (time.monotonic() - began), 0.001))


def model_time_limit(zone: Zone) -> AbstractContextManager[None]:
    return time_limit(MODELS_SHARE * dt.timedelta(minutes=zone.deadline_minutes))
