"""Records and targets made by hand."""

import datetime as dt

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.record import UPPER_WIDTH, Record, upper_width
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.view import Targets

TODAY = dt.date(2024, 6, 12)
UTC = Clock("UTC")


def targets_of(leads=(1,), clock=UTC, day=TODAY, temperature=np.nan):
    issue_time = clock.issue_time(day)
    steps = clock.steps(day + dt.timedelta(days=min(leads)), day + dt.timedelta(days=max(leads)))
    located = Targets.locate(clock, issue_time, steps.times[steps.times >= issue_time])
    return Targets(issue_time, located.steps, located.lead, np.full(len(located), temperature))


def standard(rows):
    return Distribution.normal(np.zeros(rows), 1)


def past_steps(days, leads=(1,), clock=UTC, day=TODAY):
    """What the issues of so many days forecast, as far as it has come to pass by today's issue time."""
    steps = clock.steps(day - dt.timedelta(days=days), day)
    issued = np.array(
        [microsecond(clock.issue_time(day - dt.timedelta(days=n))) for n in range(days, -1, -1)]
    )
    one = pd.DataFrame({"time": microseconds(steps.times), "day": steps.day, "slot": steps.slot})
    table = pd.concat([one.assign(lead=lead, issue=steps.day - steps.day[0] - lead) for lead in leads])
    table = table[(table["issue"] >= 0) & (table["time"] < issued[-1])]
    table = table.assign(issue_time=issued[table["issue"]], temperature=np.nan)
    return table[table["time"] >= table["issue_time"]].sort_values(["issue", "time"], ignore_index=True)


def record_of(table, observed, **columns):
    """The record of a standard normal forecast that was published as it was."""
    logits = standard(len(table)).logit_pit(observed)
    scored = {"observed": observed, "raw_logit": logits, "logit": logits, "raw_median": 0.0, "median": 0.0}
    table = table.assign(**(scored | {UPPER_WIDTH: upper_width(standard(1))[0]} | columns))
    return Record({name: table[name].to_numpy() for name in table}, np.arange(len(table)))


def noise(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)
