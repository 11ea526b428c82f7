"""What the default method knows at an issue time beyond the members' mean and spread.

These are notes too, so that every training case holds just what was known when it was forecast:

drift      (steps, k) the ensemble mean's recent errors
unrest     (steps, k) the recent size of the corrected forecast's errors
contrast   (steps, k) how far the mean departs from its neighbouring steps and from recent outcomes
pool       (steps, POOL) each member minus the mean, for a pool small enough to weigh its members

Whatever cannot be known yet is NaN.
"""

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.view import Targets
from forecasting.ensembles.cases import DAY, HOUR, freshest, transformed
from forecasting.ensembles.transform import Transform

POOL = 12
_RECENT_DAYS = 90
_HALF_LIVES = np.array([0.7, 5.0, 30.0])  # days
_LAST_ERROR_HOURS = 6
_WIDTHS = {"drift": 7, "unrest": 5, "contrast": 4}


def predictors(
    members: Array, mean: Array, targets: Targets, record: Record, transform: Transform
) -> dict[str, Array]:
    if len(record):
        found = _from_record(mean, targets, freshest(record, _RECENT_DAYS), transform)
    else:
        found = {name: np.full((len(mean), width), np.nan) for name, width in _WIDTHS.items()}
    ramps = np.concatenate([[0], np.diff(mean), [0]])
    found["contrast"] = np.column_stack([ramps[:-1], ramps[1:], found["contrast"]])
    if 1 < members.shape[1] <= POOL:
        found["pool"] = np.full((len(mean), POOL), np.nan)
        found["pool"][:, : members.shape[1]] = np.nan_to_num(members - mean[:, None])
    return found


def _from_record(mean: Array, targets: Targets, recent: Record, transform: Transform) -> dict[str, Array]:
    observed = transform.forward(recent["observed"])
    error = transformed(recent, "observed") - recent["mean"]
    miss = np.abs(observed - transform.forward(recent["raw_median"]))
    latest = recent["time"][-1]
    weights = np.exp2((recent["time"] - latest) / DAY / _HALF_LIVES[:, None])
    slots, slot = 1 + max(recent["slot"].max(), targets.steps.slot.max()), targets.steps.slot
    counts = [np.bincount(recent["slot"], weight, slots)[slot] for weight in weights]

    def overall(values: Array) -> list[Array]:
        return [np.full(len(mean), average) for average in weights @ values / weights.sum(axis=1)]

    def same_hour(values: Array, memory: int, otherwise: Array) -> Array:
        total = np.bincount(recent["slot"], weights[memory] * values, slots)[slot]
        return (total + 1e-3 * otherwise) / (counts[memory] + 1e-3)

    errors, misses = overall(error), overall(miss)
    errors += [same_hour(error, memory, errors[memory]) for memory in range(3)]
    misses += [same_hour(miss, memory, misses[memory]) for memory in (1, 2)]
    # After a break in the outcomes, the last errors say less about today.
    silence = max((microsecond(targets.issue_time) - latest) / DAY - 1, 0)
    fading = np.tile(np.exp2(-silence / _HALF_LIVES), 2)
    hours_on = np.maximum(microseconds(targets.steps.times) - latest, 0) / HOUR
    last_error = error[-1] * np.exp(-hours_on / _LAST_ERROR_HOURS)
    departures = [mean - same_hour(observed, memory, mean) for memory in range(2)]
    day = targets.lead - targets.lead.min()
    whole_days = [np.bincount(day, each)[day] / np.bincount(day)[day] for each in departures]
    return {
        "drift": np.column_stack([np.column_stack(errors) * fading, last_error]),
        "unrest": np.column_stack(misses),
        "contrast": np.column_stack([*departures, *whole_days]),
    }
