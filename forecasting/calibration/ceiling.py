"""Keeps margins within sight of the errors actually seen.

After a break, the model, its recalibration, the covers' feedback and the alarm all widen for the same reason,
and their factors multiply. Left alone, a miss of 1,400 MW asks for a margin of 60,000.
"""

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import Targets
from validation.runs import run_starts

FEWEST_ISSUES = 60  # before the largest error means anything
ERROR_FACTOR = 2.5
MODEL_FACTOR = 1.5
SLOPE = 0.1  # beyond the ceiling; more than 0, so that quantiles stay apart


def ceiling(raw: Distribution, targets: Targets, record: Record) -> Array:
    """Each target's largest credible margin, infinite while the record is young.

    It is a multiple of the record's largest error up to that lead, or, on a day that the model itself finds
    more uncertain than that, of the reach of its outermost quantile.
    """
    if not len(record) or len(run_starts(record["issue_time"])) < FEWEST_ISSUES:
        return np.full(len(targets), np.inf)
    largest = np.zeros(max(targets.lead.max(), record["lead"].max()) + 1)
    np.maximum.at(largest, record["lead"], np.abs(record["observed"] - record["median"]))
    seen = np.maximum.accumulate(largest)[targets.lead]
    return np.maximum(ERROR_FACTOR * seen, MODEL_FACTOR * (raw.knots[:, -1] - raw.median))


def soft_cap(values: Array, median: Array, limit: Array) -> Array:
    """(targets, k) values, with what lies further than `limit` from the median drawn in by `SLOPE`."""
    offsets = values - median[:, None]
    return values - (1 - SLOPE) * (offsets - offsets.clip(-limit[:, None], limit[:, None]))
