"""Limits each side of a price forecast by the largest errors seen on that side.

The calibration learns one size for both sides, so an evening at 3,000 would else send q01 far below zero.
"""

from collections.abc import Mapping

import numpy as np

from forecasting.core.distribution import LEVELS, MEDIAN, Array, Distribution
from forecasting.core.record import Record
from forecasting.ensembles.cases import DAY, transformed
from forecasting.ensembles.transform import Transform

# Judgements, on the transform's scale, where 1 is 3.5 mean deviations of recent prices.
LEAST_DISTANCE, MARGIN, HALF_LIFE_DAYS = 1.0, 1.5, 60
_USUAL = 1.0  # a fall from a spike to an ordinary price is no precedent for a fall from an ordinary price
_Q01 = int(np.searchsorted(LEVELS, 0.01))


def within_precedent(
    forecast: Distribution, members: Array, transform: Transform, misses: Mapping[int, float]
) -> Distribution:
    """Narrow either half towards the median until its outer percentile is within a limit.

    The limit is `MARGIN` times that side's `largest_misses`, or the outermost member.
    """
    median = forecast.median
    halves = forecast.knots - median[:, None]
    for sign, half, outer in ((-1, slice(MEDIAN), _Q01), (1, slice(MEDIAN, None), -1 - _Q01)):
        start = np.maximum(sign * transform.forward(median), -_USUAL)
        limit = transform.back(sign * (start + max(LEAST_DISTANCE, MARGIN * misses[sign])))
        room = np.maximum(sign * limit, np.nanmax(sign * members, axis=1)) - sign * median
        halves[:, half] *= (room / np.maximum(sign * halves[:, outer], room))[:, None]
    return Distribution(median[:, None] + halves)


def largest_misses(record: Record) -> dict[int, float]:
    """Below (−1) and above (1) the median, on the transform's scale. They fade with time."""
    if not len(record):
        return {-1: 0.0, 1: 0.0}
    median, observed = transformed(record, "median"), transformed(record, "observed")
    fading = np.exp2((record["time"] - record["time"].max()) / (DAY * HALF_LIFE_DAYS))
    return {
        sign: float(np.max(sign * (observed - np.where(sign * median < -_USUAL, 0, median)) * fading))
        for sign in (-1, 1)
    }
