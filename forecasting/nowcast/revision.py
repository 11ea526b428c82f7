"""How far an issued forecast should move, and narrow, given its errors in the hours just observed."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Clock, Integers, Steps
from forecasting.core.distribution import Array
from forecasting.core.record import Record

FEWEST_DAYS = 7
BLOCK_HOURS = (1, 2, 3, 6, 12, 24)  # the newest errors are averaged between these ages
PRIOR_DAYS = 4.0  # the ridge penalty, in days whose errors do not persist
UNUSUAL = 1.5  # times the median size of a day's errors, beyond which the day weighs less
LEAST_NARROWING = 0.02


@dataclass(frozen=True)
class Revision:
    shift: Array  # MW to add to each step's median
    narrowing: Array  # the factor on each quantile's distance from the median


def revision(steps: Steps, record: Record, clock: Clock) -> Revision:
    """One ridge regression per step: its error on the newest errors in `record`, the day-ahead forecasts.

    The sample is the same question put on each earlier day, with errors exactly as old as today's, so a late
    feed gives a smaller shift and a wider spread (Darné's blocking). The narrowing is the root of the
    leave-one-out squared error over that of no revision. A missing error counts as zero among the
    regressors, and leaves its day out as an outcome. With under `FEWEST_DAYS` nothing is revised.
    """
    if len(np.unique(record["day"])) < FEWEST_DAYS:
        return Revision(np.zeros(len(steps)), np.ones(len(steps)))
    regressors, outcomes = _sample(steps, record, clock.slots)
    today, past, outcomes = regressors[:, 0], regressors[:, 1:], outcomes[:, 1:]
    known = ~np.isnan(outcomes)
    outcomes = np.nan_to_num(outcomes)
    typical = max(float(np.abs(record["observed"] - record["median"]).mean()), 1e-9)
    # A day of freak errors must not set the slopes for two years.
    size = np.sqrt((past**2).mean(axis=(0, 2)) + (outcomes**2).mean(axis=0))
    weights = known / np.maximum(size / (UNUSUAL * max(np.median(size), typical)), 1) ** 2
    weighted = (past * weights[:, :, None]).transpose(0, 2, 1)
    gram, moment = weighted @ past, weighted @ outcomes[:, :, None]

    def fit(penalty: Array) -> tuple[Array, Array]:
        inverse = np.linalg.inv(gram + (penalty * typical**2)[:, None, None] * np.eye(past.shape[2]))
        slopes, leverage = inverse @ moment, weights * ((past @ inverse) * past).sum(axis=2)
        left_out = (outcomes - (past @ slopes)[:, :, 0]) / (1 - leverage)
        unexplained = ((weights * left_out**2).sum(axis=1) + typical**2) / (
            (weights * outcomes**2).sum(axis=1) + typical**2
        )
        return (today * slopes[:, :, 0]).sum(axis=1), np.clip(unexplained, LEAST_NARROWING**2, 1)

    # The penalty of a Bayesian regression is the noise over the signal, which the first pass measures.
    _, unexplained = fit(np.full(len(steps), PRIOR_DAYS))
    shift, unexplained = fit(PRIOR_DAYS * unexplained / (1.05 - unexplained))
    return Revision(shift, np.sqrt(unexplained))


def _sample(steps: Steps, record: Record, slots: int) -> tuple[Array, Array]:
    """Regressors (steps, days, k) and outcomes (steps, days), today first and then back day by day."""
    first = record["day"][0]
    places = (record["day"] - first) * slots + record["slot"]
    newest = int(places.max())
    errors = np.full(newest + 2, np.nan)  # the last stands for every place outside the record
    errors[places] = record["observed"] - record["median"]
    back = slots * np.arange(newest // slots + 1)

    def on_each_day(today: Integers) -> Array:
        wanted = today[:, None] - back
        return errors[np.where((wanted >= 0) & (wanted <= newest), wanted, -1)]

    def as_known_today(today: Integers) -> Array:
        values = on_each_day(today)
        return np.where(np.isnan(values[:, :1]), 0, np.nan_to_num(values))

    ahead = (steps.day - first) * slots + steps.slot
    ages = np.unique([0, 1, *(hours * slots // 24 for hours in BLOCK_HOURS)])
    latest = as_known_today(newest - np.arange(slots))
    blocks = np.add.reduceat(latest, ages[:-1]) / np.diff(ages)[:, None]
    day_before = as_known_today(ahead - slots)
    return np.stack(np.broadcast_arrays(*blocks, day_before), axis=2), on_each_day(ahead)
