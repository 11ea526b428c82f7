"""The margin that a whole day or week stays under, from the largest errors of past days.

Constants marked "tuned" were chosen on 1,272 weeks of eleven real zones, all before the benchmarks' test
periods. With power and index chosen without the zone in hand, the margin at a given risk is the same to 1%.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.core.record import UPPER_WIDTH, Record

# A surprise does not wait for an uncertain hour, so the largest errors grow more slowly than the reach.
POWER = 0.72  # tuned: breaches are then as likely on sure steps as on unsure ones
USUAL_DAYS = 30  # half-life of the usual reach; tuned, and any from 10 to 1,000 does as well
WIDTH_FLOOR = 0.05  # of the usual reach, added to every step's; a judgement, for a load that is zero at night
LEAST_UNIT = 0.7  # of the step's own reach; a judgement, for a day that lacks its weather forecast

TAIL_SHARE = 0.1  # of the days; tuned
# About the medians of those zones: their thresholds lie from 1.7 to 2.3, and ten indices from 0.18 to 0.27.
PRIOR_THRESHOLD, PRIOR_INDEX = 1.85, 0.23
THRESHOLD_DAYS, INDEX_DAYS = 10, 40  # what the priors are worth, in days and in days of the tail; tuned
LARGEST_EXCESS = 0.7  # ln 2: a day counts as at most twice the threshold; tuned

RECURRING_PERIODS = 4  # what has happened in so many separate days or weeks is no accident; a judgement
EQUAL_WEIGHT_RANK = 6  # the rank at which the peaks seen count as much as the fit; a judgement
HEADROOM = 1.25  # over habitual peaks in megawatts; a judgement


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

        Only errors upwards count, so a fall in load adds nothing. `width` is that of the targets.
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
        """For each target, what a period of `days` passes with probability `risk`.

        The fit is threshold · (share · days / risk)^α (Weissman 1978). The past periods, which begin on the
        days `starts`, have a say of their own as far as they are many enough to show that level. They alone
        see a second kind of peak, such as a furnace that fires once a month.
        """
        fitted = self.threshold * (self.share * days / risk) ** self.index
        if len(starts) < 2 * RECURRING_PERIODS:
            return fitted * self.unit
        rank = risk * (len(starts) + 1)  # from the top: a new peak passes it with that probability
        seen, megawatts = (_at_rank(peaks, starts, rank) for peaks in (self.units, self.megawatts))
        fitted -= max(fitted - seen, 0) * rank**2 / (rank**2 + EQUAL_WEIGHT_RANK**2)
        # After a calm spell a small error is many units, so a habit is also held to its size in megawatts.
        return np.maximum(fitted * self.unit, np.minimum(seen * self.unit, HEADROOM * megawatts))


def _units(width: Array, starts: Integers, counts: Integers) -> Array:
    """reach^POWER · usual^(1 − POWER), the usual reach being a running mean over the days so far."""
    keep = 0.5 ** (1 / USUAL_DAYS)
    daily = (np.add.reduceat(width, starts) / counts) ** (1 - POWER)
    factor = lfilter([1 - keep], [1, -keep], daily) / (1 - keep ** np.arange(1, len(daily) + 1))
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
