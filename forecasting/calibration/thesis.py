"""Richard's recalibration, as published (Évaluation et validation de prévisions en loi, 2019, ch. 4)."""

import numpy as np
from scipy.special import log_expit

from forecasting.core.distribution import LEVELS, LOGITS, Array, Distribution
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.view import Targets

WINDOW = 60
FEWEST = 5
_HOUR = 3_600_000_000


def recalibrate_as_thesis(raw: Distribution, targets: Targets, record: Record) -> Distribution:
    """Replace level τ by the interpolated τ-quantile of the last 60 known PITs of the same lead time.

    A lead time with fewer than five values, such as the last of a 25-hour day, uses the lead time within an
    hour of it that has the most values. If that has too few as well, the forecast is left unchanged.
    """
    past = record["time"] - record["issue_time"]
    order = np.argsort(past, kind="stable")
    known, starts, counts = np.unique(past[order], return_index=True, return_counts=True)
    logits = np.tile(LOGITS, (len(raw), 1))
    for row, wanted in enumerate(microseconds(targets.steps.times) - microsecond(targets.issue_time)):
        near = np.flatnonzero((np.abs(known - wanted) <= _HOUR) & (counts >= FEWEST))
        if len(near):
            best = near[np.argmax(np.where(known[near] == wanted, np.inf, counts[near]))]
            rows = order[starts[best] : starts[best] + counts[best]][-WINDOW:]
            logits[row] = _pit_quantiles(record["raw_logit"][rows])
    return Distribution(raw.at_logit(logits))


def _pit_quantiles(logits: Array) -> Array:
    """logit(np.quantile(PIT, LEVELS)), worked in logarithms because a PIT may round to 0 or 1."""
    ordered = np.sort(logits)
    position = LEVELS * (len(ordered) - 1)
    left = position.astype(int)
    with np.errstate(divide="ignore"):
        weights = np.log([1 - (position - left), position - left])
    pair = ordered[[left, left + 1]]
    return np.logaddexp(*(weights + log_expit(pair))) - np.logaddexp(*(weights + log_expit(-pair)))
