"""What followed similar price forecasts.

Prices cling to the plateaus of the merit order, and to zero, so their errors are skewed one way at one level
and another way at the next. No single shape holds that. As with isotonic distributional regression in
Lipiecki, Uniejewski and Weron (2024), a local estimate is poor alone and good in an average.
"""

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import LEVELS, MEDIAN, Array
from forecasting.core.record import Record
from forecasting.ensembles.cases import DAY

# Days of memory, the share of their steps that count as similar, and the weight in the average.
_ERRORS = (14, 0.2, 0.25)
_OUTCOMES = (120, 0.035, 0.2)
_FEWEST_DAYS, _FEWEST_ROWS, _FEWEST_SIMILAR = 10, 200, 40
# A few dozen cases cannot place the tails, which keep their shape and move with the 5% and 95% points.
_BODY = np.searchsorted(LEVELS, LEVELS.clip(0.05, 0.95))


def blend_analogues(knots: Array, lead: Integers, record: Record) -> Array:
    """Average the regression's quantiles with the recent errors and outcomes of forecasts at a similar price.

    `record["corrected"]` holds the regression's earlier medians. Short records leave the knots as they are.
    """
    if not len(record) or "corrected" not in record:
        return knots
    record = _last(record, _OUTCOMES[0])
    record = record.where(~np.isnan(record["corrected"]))
    blended = knots.copy()
    for day in np.unique(lead):
        past, own = record.where(record["lead"] == day), knots[lead == day]
        median = own[:, MEDIAN, None]
        if similar := _similar(median, past, *_ERRORS[:2]):
            forecasts, outcomes = similar
            blended[lead == day] += _ERRORS[2] * (_body(median + outcomes - forecasts) - own[:, _BODY])
        if similar := _similar(median, past, *_OUTCOMES[:2]):
            forecasts, outcomes = similar
            unprecedented = median - median.clip(forecasts[:, :1], forecasts[:, -1:])
            blended[lead == day] += _OUTCOMES[2] * (_body(outcomes + unprecedented) - own[:, _BODY])
    return blended


def _last(record: Record, days: int) -> Record:
    return record.where(record["time"] > record["time"].max(initial=0) - days * DAY)


def _similar(median: Array, past: Record, days: int, share: float) -> tuple[Array, Array] | None:
    """The forecasts that rank next to each median, in rising order, and their outcomes, as (rows, cases)."""
    past = _last(past, days)
    if len(past) < _FEWEST_ROWS or np.count_nonzero(np.diff(past["day"])) < _FEWEST_DAYS:
        return None
    order, count = np.argsort(past["corrected"]), max(int(share * len(past)), _FEWEST_SIMILAR)
    first = np.clip(np.searchsorted(past["corrected"][order], median) - count // 2, 0, len(past) - count)
    rows = order[first + np.arange(count)]
    return past["corrected"][rows], past["observed"][rows]


def _body(samples: Array) -> Array:
    ordered, position = np.sort(samples, axis=1), LEVELS[_BODY] * (samples.shape[1] - 1)
    left = position.astype(int)
    return ordered[:, left] + (position - left) * (ordered[:, left + 1] - ordered[:, left])
