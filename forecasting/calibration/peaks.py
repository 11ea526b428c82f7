"""The margin that a whole day or week stays under, from the largest errors of past days.

Errors are measured in a *unit* that grows with the forecast's width, q90 − q50; see `_units`.

Constants marked "tuned" were chosen on 1,272 weeks of eleven real zones, all before the benchmarks' test
periods. If a zone is left out when the power and the index are chosen, its margin at a given risk changes by
no more than 1%.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # it loads `signal` on first use, which saves the commands that never forecast a second

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.core.record import UPPER_WIDTH, Record

# Large errors also occur in hours with a narrow forecast, so we scale them by a power of the forecast's width
# below 1.
POWER = 0.72  # tuned, so that breaches are as likely on steps with a narrow forecast as with a wide one
USUAL_DAYS = 30  # half-life of the running mean width; tuned, and any from 10 to 1,000 does as well
# This share of the usual width is added to every step's width. Chosen by judgement, for a load that is zero
# at night.
WIDTH_FLOOR = 0.05
# The unit is at least this share of the step's own width. Chosen by judgement, for a day that lacks its
# weather forecast.
LEAST_UNIT = 0.7

TAIL_SHARE = 0.1  # the share of days, those with the highest peaks, to which the tail is fitted; tuned
# The priors are near the medians of those zones. Their thresholds lie between 1.7 and 2.3, and ten of their
# indices lie between 0.18 and 0.27.
PRIOR_THRESHOLD, PRIOR_INDEX = 1.85, 0.23
THRESHOLD_DAYS, INDEX_DAYS = 10, 40  # the priors' weights, in days and in days of the tail; tuned
LARGEST_EXCESS = 0.7  # ln 2: a day counts as at most twice the threshold; tuned

# What has happened in this many separate days or weeks is expected to recur. Chosen by judgement.
RECURRING_PERIODS = 4
EQUAL_WEIGHT_RANK = 6  # at this rank the observed peaks weigh as much as the fitted tail; a judgement
HEADROOM = 1.25  # the factor allowed above the recurring peaks' size in megawatts; a judgement


@dataclass(frozen=True)
class PeakErrors:
    """Each past day's largest error, and the Pareto tail of those errors in units."""

    megawatts: Array
    units: Array
    unit: Array  # of each target
    threshold: float = PRIOR_THRESHOLD
    share: float = TAIL_SHARE  # of days above the threshold
    index: float = PRIOR_INDEX

    @classmethod
    def fit(cls, past: Record, width: Array) -> Self:
        """Hill's (1975) index α = mean ln(peak / threshold) over the highest tenth, shrunk to its prior.

        Only upward errors count, so a fall in load adds nothing. `width` is each target's q90 − q50.
        """
        if not len(past):
            return cls(np.empty(0), np.empty(0), _units(width, np.array([0]), np.array([len(width)])))
        (starts, counts), size = past.runs("day"), len(past)
        unit = _units(
            np.concatenate([past[UPPER_WIDTH], width]),
            np.concatenate([starts, [size]]),
            np.concatenate([counts, [len(width)]]),
        )
        errors = past["observed"] - past["median"]
        peaks = np.maximum.reduceat(errors / unit[:size], starts)
        days, count = len(peaks), int(TAIL_SHARE * len(peaks))
        highest = np.sort(peaks)[-1 - count :]
        seen = max(highest[0], 1.0)  # a day's peak is no lower than any one step's q90
        excesses = np.minimum(np.log(np.maximum(highest[1:] / seen, 1)), LARGEST_EXCESS)
        return cls(
            np.maximum.reduceat(errors, starts),
            peaks,
            unit[size:],
            PRIOR_THRESHOLD * (seen / PRIOR_THRESHOLD) ** (days / (days + THRESHOLD_DAYS)),
            (count + 1 + TAIL_SHARE * THRESHOLD_DAYS) / (days + 1 + THRESHOLD_DAYS),
            (excesses.sum() + INDEX_DAYS * PRIOR_INDEX) / (count + INDEX_DAYS),
        )

    def margin(self, risk: float, days: int, starts: Integers) -> Array:
        """For each target, the margin that a period of `days` exceeds with probability `risk`.

        The fitted margin is threshold · (share · days / risk)^α (Weissman 1978). It is then adjusted towards
        the peaks observed in past periods, which begin on the days `starts`, as far as there are enough
        periods to estimate that level. Only the observed peaks can show a second kind of peak that the fitted
        tail misses, such as a furnace that fires once a month.
        """
        fitted = self.threshold * (self.share * days / risk) ** self.index
        if len(starts) < 2 * RECURRING_PERIODS:
            return fitted * self.unit
        rank = risk * (len(starts) + 1)  # from the top: a new peak passes it with that probability
        seen, megawatts = (_at_rank(peaks, starts, rank) for peaks in (self.units, self.megawatts))
        fitted -= max(fitted - seen, 0) * rank**2 / (rank**2 + EQUAL_WEIGHT_RANK**2)
        # After a calm spell even a small error measures many units. So the margin that recurring peaks ask
        # for is also capped by their size in megawatts.
        return np.maximum(fitted * self.unit, np.minimum(seen * self.unit, HEADROOM * megawatts))


def _units(width: Array, starts: Integers, counts: Integers) -> Array:
    """width^POWER · usual^(1 − POWER), where `usual` is a running mean of the width over the days so far."""
    keep = 0.5 ** (1 / USUAL_DAYS)
    daily = (np.add.reduceat(width, starts) / counts) ** (1 - POWER)
    factor = scipy.signal.lfilter([1 - keep], [1, -keep], daily) / (1 - keep ** np.arange(1, len(daily) + 1))
    calmest = WIDTH_FLOOR * factor ** (1 / (1 - POWER))
    unit = ((width + calmest.repeat(counts)) / (1 + WIDTH_FLOOR)) ** POWER * factor.repeat(counts)
    return np.maximum(unit, LEAST_UNIT * width + 1e-30)


def _at_rank(daily: Array, starts: Integers, rank: float) -> float:
    """The periods' peak at this rank from the top.

    A rank below `RECURRING_PERIODS` is extrapolated from the peak at that rank, with half the prior index.
    """
    peaks = np.sort(np.maximum.reduceat(daily, starts))[::-1]
    found = np.interp(max(rank, RECURRING_PERIODS), np.arange(1, len(peaks) + 1), peaks)
    return float(found * max(RECURRING_PERIODS / rank, 1) ** (PRIOR_INDEX / 2))
