"""Recalibration on a forecast's own past PIT values."""

import math

import numpy as np
from numpy.typing import NDArray

from forecasting.calibration.conditions import FEWEST_FORECASTS, Conditions, location_and_scale
from forecasting.calibration.feedback import breach_ratio
from forecasting.calibration.peaks import RECURRING_PERIODS
from forecasting.calibration.tails import predictive_quantiles
from forecasting.calibration.thesis import recalibrate_as_thesis
from forecasting.core.clock import week_number
from forecasting.core.distribution import LOGITS, MEDIAN, Array, Distribution
from forecasting.core.errors import InputError
from forecasting.core.record import Record
from forecasting.core.view import Targets

METHODS = ("default", "thesis", "none")

# Chosen by judgement, and checked against the deliberately flawed forecasts in the tests and in
# benchmarks/covers_simulated.py.
LARGEST_ERROR = 100.0  # robust standard deviations; a larger error is taken for a data fault, and clipped
BREAK = 4.0  # robust standard deviations, by which a whole day must be off to belong to a break
BREAK_STEPS = 4  # a day with fewer values cannot show whether it is a break or only a large error
RAW_WEIGHT_HALF_LIFE_DAYS = 5  # the raw forecast's weight halves with every so many verified days
FEEDBACK_HALF_LIFE = 180  # forecasts after which a breach counts half in the feedback
FEEDBACK_INERTIA = 1.0  # a prior count of breached forecasts, added to both the seen and the expected
GAIN = 1.5  # logits by which a tail moves when its breaches are e times too many
MOST_ROWS = 12_000  # measured: on real zones even half as many give the same loss as all, to 0.1%

_OUTER = float(np.log(99))
_UPPER_TAIL = np.clip((LOGITS - 1) / (_OUTER - 1), 0, 1)


def recalibrate(raw: Distribution, targets: Targets, record: Record, method: str = "default") -> Distribution:
    """Adjust `raw` so that each quantile is exceeded as often as its level says, using its model's record.

    Each level is replaced by a quantile of past PIT values (Richard 2019, ch. 4). `thesis` takes it from the
    last 60; `default` from the whole record of the lead day, given today's conditions and with fitted tails.
    An empty record leaves the forecast alone.
    """
    if method not in METHODS:
        raise InputError(f"Unknown recalibration {method!r}: choose one of {', '.join(METHODS)}.")
    if method == "none" or not len(record) or not len(raw):
        return raw
    if method == "thesis":
        return recalibrate_as_thesis(raw, targets, record)
    knots = _untied(raw.knots)
    for rows, past in record.by_lead(targets.lead, FEWEST_FORECASTS):
        today = Conditions.of(targets, rows)
        knots[rows] = _recalibrate_lead(Distribution(knots[rows]), today, past.thinned(MOST_ROWS))
    return Distribution(knots)


def _recalibrate_lead(raw: Distribution, today: Conditions, past: Record) -> Array:
    # Past PITs are converted to errors through the mean shape of today's forecast. On that scale a bias is a
    # shift and a wrong spread is a factor, whatever the shape and however far outside the forecast the
    # outcomes fell.
    shape = _mean_shape(raw.knots)
    errors = _continued(past["raw_logit"], LOGITS, shape)
    centre, spread = _centre_and_spread(errors)
    errors = (errors - centre) / spread
    if (ordinary := _outside_past_breaks(errors, past)) is not None:
        errors, past = errors[ordinary], past.where(ordinary)
    location, scale = location_and_scale(errors, past, today)
    residuals = ((errors - location.past) / scale.past).clip(-LARGEST_ERROR, LARGEST_ERROR)
    counts = past.runs("issue_time")[1]
    forecasts = np.arange(len(counts)).repeat(counts)
    quantiles = predictive_quantiles(residuals, past["day"], forecasts)
    quantiles = _continued(_steered_logits(past), LOGITS, quantiles)
    learnt = centre + spread * (location.ahead[:, None] + scale.ahead[:, None] * quantiles)
    days = np.count_nonzero(np.bincount(past["day"] - past["day"].min()))
    # While the record is short, the result is pulled back towards the raw forecast, by at most that
    # forecast's whole range.
    pull = 0.5 ** (days / RAW_WEIGHT_HALF_LIFE_DAYS) * np.clip(shape - learnt, -1, 1)
    return raw.at_logit(_continued(learnt + pull, shape, LOGITS))


def _outside_past_breaks(errors: Array, past: Record) -> NDArray | None:
    """A mask that drops the days of any break to which the model has since adapted; None if there was none.

    A break is a sudden change in the level of load. Two days that missed a new level are 1% of a short
    record, and would set its outer percentiles for months. Such days are kept while the break lasts, and for
    good once they have occurred in `RECURRING_PERIODS` different weeks.
    """
    starts, counts = past.runs("issue_time")
    means, odd = np.add.reduceat(errors, starts) / counts, np.zeros(len(starts), bool)
    means[counts < BREAK_STEPS] = 0
    for side in (means > BREAK, means < -BREAK):
        if (
            side.any()
            and not side[-2:].any()
            and len(set(week_number(past["day"][starts[side]]))) < RECURRING_PERIODS
        ):
            odd |= side
    return ~odd.repeat(counts) if odd.any() else None


def _steered_logits(past: Record) -> Array:
    """`LOGITS`, with a tail moved out if q01 or q99 was breached too often, and in if too seldom."""
    starts, counts = past.runs("issue_time")
    verified, age = np.minimum(counts * len(counts) / len(past), 1), np.arange(len(counts))[::-1]

    def move(passed: NDArray) -> float:
        breached = verified * np.add.reduceat(passed, starts, dtype=np.int32) / counts
        ratio = breach_ratio(breached, verified, age, 0.01, FEEDBACK_HALF_LIFE, FEEDBACK_INERTIA)
        return min(max(GAIN * math.log(ratio), -0.7), 1.5)

    lower, upper = move(past["logit"] < -_OUTER), move(past["logit"] > _OUTER)
    return LOGITS + upper * _UPPER_TAIL - lower * _UPPER_TAIL[::-1]


def _untied(knots: Array) -> Array:
    """Separate tied quantiles by the least gap that `logit_pit` assumes, so a point forecast can widen."""
    missing = np.maximum(1e-9 * (1 + np.abs(knots[:, :-1])) - np.diff(knots, axis=1), 0)
    untied = knots.copy()
    untied[:, 1:] += missing.cumsum(axis=1)
    return untied


def _mean_shape(knots: Array) -> Array:
    centred = knots - knots[:, MEDIAN, None]
    return (centred / (centred[:, -1:] - centred[:, :1])).mean(axis=0)


def _continued(at: Array, grid: Array, values: Array) -> Array:
    """Linear interpolation that goes straight on beyond both ends."""
    below = np.minimum(at - grid[0], 0) * ((values[1] - values[0]) / (grid[1] - grid[0]))
    above = np.maximum(at - grid[-1], 0) * ((values[-1] - values[-2]) / (grid[-1] - grid[-2]))
    return np.interp(at, grid, values) + below + above


def _centre_and_spread(errors: Array) -> tuple[float, float]:
    """The median, and the standard deviation of a normal law with the same 10% and 90% points."""
    ordered, edge = np.sort(errors), len(errors) // 10
    centre = float(ordered[len(errors) // 2] + ordered[(len(errors) - 1) // 2]) / 2
    spread = float(ordered[-1 - edge] - ordered[edge]) / 2.563
    return centre, max(spread, 1e-9 * abs(centre), 1e-9)
