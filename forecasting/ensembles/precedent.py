"""Each side of a price forecast is held to the surprises that this side has seen.

The calibration learns one size for both sides, so an evening at 3,000 would else send q01 far below zero.
"""

import numpy as np

from forecasting.core.distribution import LEVELS, MEDIAN, Array, Distribution
from forecasting.core.record import Record
from forecasting.ensembles.cases import DAY, transformed
from forecasting.ensembles.transform import Transform

# Judgements, on the transform's scale, where 1 is 3.5 mean deviations of recent prices.
LEAST_REACH, MARGIN, HALF_LIFE_DAYS = 1.0, 1.5, 60
_USUAL = 1.0  # a fall from a spike to an ordinary price is no precedent for a fall from an ordinary price
_Q01 = int(np.searchsorted(LEVELS, 0.01))


def within_precedent(
    forecast: Distribution, members: Array, transform: Transform, record: Record
) -> Distribution:
    """Narrow either half towards the median until its outer percentile is within reach.

    The reach is `MARGIN` times the record's largest miss on that side, which fades, or the outermost member.
    """
    median = forecast.median
    halves = forecast.knots - median[:, None]
    for sign, half, outer in ((-1, slice(MEDIAN), _Q01), (1, slice(MEDIAN, None), -1 - _Q01)):
        start = np.maximum(sign * transform.forward(median), -_USUAL)
        limit = transform.back(sign * (start + max(LEAST_REACH, MARGIN * _largest_miss(record, sign))))
        room = np.maximum(sign * limit, np.nanmax(sign * members, axis=1)) - sign * median
        halves[:, half] *= (room / np.maximum(sign * halves[:, outer], room))[:, None]
    return Distribution(median[:, None] + halves)


def _largest_miss(record: Record, sign: int) -> float:
    if not len(record):
        return 0.0
    starts = sign * transformed(record, "median")
    misses = sign * transformed(record, "observed") - np.where(starts < -_USUAL, 0, starts)
    return float(np.max(misses * np.exp2((record["time"] - record["time"].max()) / (DAY * HALF_LIFE_DAYS))))
