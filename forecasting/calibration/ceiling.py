"""Caps each margin at a multiple of the largest error that the record has seen.

After a sudden change in load, the model, its recalibration, the covers' feedback and the alarm all widen the
forecast for the same reason, and their factors multiply. Without a cap, an error of 1,400 MW can lead to a
margin of 60,000 MW.
"""

import numpy as np

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import Targets

# Chosen by judgement.
FEWEST_FORECASTS = 60  # with fewer, the record's largest error says too little
ERROR_FACTOR = 2.5
MODEL_FACTOR = 1.5
SLOPE = 0.1  # the share of an excess over the ceiling that is kept; above 0, so that quantiles stay apart


def ceiling(raw: Distribution, targets: Targets, record: Record) -> Array:
    """Each target's largest credible margin; infinite until the record has `FEWEST_FORECASTS`.

    It is the larger of two amounts: `ERROR_FACTOR` times the record's largest error up to that lead, and
    `MODEL_FACTOR` times the distance from the model's own median to its highest quantile. The second applies
    on days that the model itself finds unusually uncertain.
    """
    if len(record.runs("issue_time")[0]) < FEWEST_FORECASTS:
        return np.full(len(targets), np.inf)
    seen = np.zeros(len(targets))
    for rows, past in record.by_lead(targets.lead):
        seen[rows] = max(np.abs(past["observed"] - past["median"]).max(), seen.max())
    return np.maximum(ERROR_FACTOR * seen, MODEL_FACTOR * (raw.knots[:, -1] - raw.median))


def soft_cap(values: Array, median: Array, limit: Array) -> Array:
    """Scale by `SLOPE` the part of each (targets, k) value that is further than `limit` from the median."""
    offsets = values - median[:, None]
    return values - (1 - SLOPE) * (offsets - offsets.clip(-limit[:, None], limit[:, None]))
