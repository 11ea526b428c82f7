import datetime as dt
import signal
import time
from contextlib import suppress

import pytest

from gridmargin.jobs.forecast.time_limit import time_limit

BRIEF, LONG = dt.timedelta(milliseconds=20), dt.timedelta(minutes=5)


def test_a_job_cannot_take_the_limit_for_a_failed_model():
    with pytest.raises(TimeoutError), time_limit(BRIEF), suppress(Exception):
        time.sleep(60)


@pytest.mark.parametrize("inner", [LONG, BRIEF])
def test_an_outer_timer_still_fires(inner):
    before = signal.getsignal(signal.SIGALRM)
    with pytest.raises(TimeoutError), time_limit(10 * BRIEF):
        with suppress(TimeoutError), time_limit(inner):
            time.sleep(60)
        time.sleep(60)
    assert signal.getsignal(signal.SIGALRM) == before
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)
