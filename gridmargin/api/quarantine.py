"""What `Home.release` and `Home.confirm` do."""

import datetime as dt

import pandas as pd

from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from forecasting.core.variables import LOAD
from gridmargin.api.arguments import Day, Times, as_day, as_instant, as_person
from gridmargin.home.store.zone import Store
from gridmargin.jobs.ingest import quarantine


def decide(
    store: Store,
    decision: str,
    times: Times,
    who: str,
    now: pd.Timestamp,
    *,
    series: str = LOAD,
    start: Day | None = None,
    end: Day | None = None,
    everything: bool = False,
) -> pd.DataFrame:
    times = [times] if isinstance(times, str | dt.datetime) else list(times)
    if bool(times) + bool(start or end) + everything != 1:
        raise InputError("Name the values: by their times, or with --from and --to, or with --all.")
    midnight = store.zone.clock.instant
    first = midnight(as_day(start, "--from")) if start else pd.Timestamp(0, tz="UTC")
    stop = midnight(as_day(end, "--to") + dt.timedelta(days=1)) if end else END_OF_TIME
    instants, period = [as_instant(time, "The time") for time in times], None if times else (first, stop)
    return quarantine.decide(store, series, decision, instants, period, as_person(who), now)
