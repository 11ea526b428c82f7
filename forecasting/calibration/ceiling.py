"""Keeps margins within sight of the errors actually seen.

After a break, the model, its recalibration, the covers' feedback and the alarm all widen for the same reason,
and their factors multiply. Left alone, a miss of 1,400 MW asks for a margin of 60,000.
"""

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import Targets

# Judgements.
FEWEST_FORECASTS = 60  # before the largest error means anything
ERROR_FACTOR = 2.5
MODEL_FACTOR = 1.5
SLOPE = 0.1  # beyond the ceiling; more than 0, so that quantiles stay apart


def ceiling(raw: Distribution, targets: Targets, record: Record) -> Array:
    """Each target's largest credible margin, infinite while the record is young.

    It is a multiple of the record's largest error up to that lead, or, on a day that the model itself finds
    more uncertain than that, of the reach of its outermost quantile.
    """
    if len(record.runs("issue_time")[0]) < FEWEST_FORECASTS:
        return np.full(len(targets), np.inf)
    seen = np.zeros(len(targets))
    for rows, past in record.by_lead(targets.lead):
        seen[rows] = max(np.abs(past["observed"] - past["median"]).max(), seen.max())
    return np.maximum(ERROR_FACTOR * seen, MODEL_FACTOR * (raw.knots[:, -1] - raw.median))


def soft_cap(values: Array, median: Array, limit: Array) -> Array:
    """(targets, k) values, with what lies further than `limit` from the median drawn in by `SLOPE`."""
    offsets = values - median[:, None]
    return values - (1 - SLOPE) * (offsets - offsets.clip(-limit[:, None], limit[:, None]))
