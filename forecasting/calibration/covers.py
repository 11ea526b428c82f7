"""The power to secure, for a risk per step, per day and per week.

A step's cover is a quantile of the published forecast. A day or a week is breached when its largest error
exceeds the margin, so we estimate those margins from the largest errors of past days. That needs no
assumption about how the steps depend on each other.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from forecasting.calibration.feedback import breach_ratio
from forecasting.calibration.peaks import PeakErrors
from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record, upper_width
from forecasting.core.view import Targets
from validation.runs import run_starts


@dataclass(frozen=True)
class _CoverTuning:
    # The share of the risk that the cover aims at. Aiming at exactly 1% would not keep to "at most 1%".
    aim: float
    half_life: int  # days after which a breach counts half in the feedback
    inertia: float  # a prior count of breached days or weeks, added to both the seen and the expected
    # The feedback cannot react until an outcome is known, so a run of breaches lasts longer at a longer lead.
    # The aim is lowered to allow for that.
    caution: float  # per lead day after the first

    def aim_at(self, lead: int) -> float:
        return self.aim / (1 + self.caution * max(lead - 1, 0))


# These values and the constants below were chosen by judgement, and checked against
# benchmarks/covers_simulated.py and real zones.
_TUNING = {
    "cover_step": _CoverTuning(0.85, 45, 0.4, 0.025),
    "cover_day": _CoverTuning(0.8, 240, 3.0, 0.025),
    "cover_week": _CoverTuning(0.62, 365, 3.0, 0.0),
}
COVERS = tuple(_TUNING)

FEEDBACK_LIMITS = (0.7, 20.0)  # on the factor that divides the risk
# The share of steps that count as the coldest, or the hottest; and the factor on the aim in those steps.
EXTREME_SHARE, EXTREME_AIM = 0.15, 0.7
# Up to this many days at the start of a record are skipped, because a model's first forecasts are published
# before they can be recalibrated.
SETTLING_DAYS = 14
COLD_START_HALVING_DAYS = 20  # with this many days in the record, half of `COLD_START_MARGIN` is added
COLD_START_MARGIN = 0.5  # added to the margin, as a share of it, while nothing is known of the model


def covers(
    published: Distribution, targets: Targets, record: Record, risk: float, method: str = "default"
) -> dict[str, Array]:
    """`COVERS` for each target, in increasing order and never below the published 1 − `risk` quantile.

    Each lead day learns from its own record, and while that is short the margins are enlarged. The baseline
    methods split the risk evenly over the steps of a day or a week (Bonferroni), and do nothing else.
    """
    if method != "default":
        steps = max(len(np.unique(targets.steps.slot)), 1)
        return dict(
            zip(COVERS, published.quantile(1 - risk / np.array([1, steps, 7 * steps])).T, strict=True)
        )
    risks, cold_start_weight = np.full((len(targets), 1), risk), np.ones((len(targets), 1))
    margins, widths = np.empty((len(targets), len(COVERS))), upper_width(published)
    for rows, whole in record.by_lead(targets.lead):
        starts = whole.runs("day")[0]
        past = whole.where(slice(starts[min(SETTLING_DAYS, len(starts) // 4)], None)) if len(whole) else whole
        days, weeks = _periods(past)
        peaks, lead = PeakErrors.fit(past, widths[rows]), targets.lead[rows[0]]
        cold_start_weight[rows] = 1 / (1 + (len(starts) / COLD_START_HALVING_DAYS) ** 2)
        allowance = _allowance(targets.temperature[rows], past, days, risk)
        risks[rows, 0] = np.minimum(_aim("cover_step", past, days, lead, risk) * allowance, risk)
        margins[rows, 1] = peaks.margin(_aim("cover_day", past, days, lead, risk), 1, days.first_day)
        margins[rows, 2] = peaks.margin(_aim("cover_week", past, weeks, lead, risk), 7, weeks.first_day)
    median = published.median[:, None]
    margins[:, :1] = published.at_logit(-logit(risks)) - median
    secured = median + (1 + COLD_START_MARGIN * cold_start_weight) * np.maximum.accumulate(margins, axis=1)
    return dict(zip(COVERS, secured.T, strict=True))


@dataclass(frozen=True)
class _Periods:
    """The record's days or weeks."""

    starts: Integers  # first row of each
    first_day: Integers  # its place among the record's days
    verified: Array  # share of each whose outcomes are in
    # Days before the newest outcome, not before today, so that old breaches do not fade while a feed is down.
    age: Integers
    whole_day: int  # steps


def _periods(past: Record) -> tuple[_Periods, _Periods]:
    starts, counts = past.runs("day")
    day, whole_day = past["day"][starts], int(np.sort(counts)[len(counts) // 2]) if len(past) else 1
    verified, age, first = np.minimum(counts / whole_day, 1), day[-1:] - day, run_starts(week_number(day))
    return (
        _Periods(starts, np.arange(len(day)), verified, age, whole_day),
        _Periods(starts[first], first, np.add.reduceat(verified, first) / 7, age[first], whole_day),
    )


def _aim(name: str, past: Record, periods: _Periods, lead: int, risk: float) -> float:
    """The risk at which a cover aims: less after it has been breached too often."""
    tuning = _TUNING[name]
    aim = tuning.aim_at(lead) * risk
    if name not in past:
        return aim
    breached = np.add.reduceat(past["observed"] > past[name], periods.starts, dtype=np.int32)
    counted = breached / periods.whole_day if name == "cover_step" else np.minimum(breached, 1.0)
    verified = periods.verified * ~np.isnan(past[name][periods.starts])
    ratio = breach_ratio(counted, verified, periods.age, aim, tuning.half_life, tuning.inertia)
    return aim / min(max(ratio, FEEDBACK_LIMITS[0]), FEEDBACK_LIMITS[1])


def _allowance(temperature: Array, past: Record, days: _Periods, risk: float) -> Array:
    """Each step's share of the risk: less when it is among the zone's coldest or hottest.

    Any record has few such spells, and they are when supply runs short. Cold and hot steps each have their
    own feedback. It can only lower the risk, and old breaches never fade from it, because the last spell may
    be a year old.
    """
    shares = np.ones(len(temperature))
    known = np.sort(past["temperature"][:: 1 if len(past) < 2000 else 11])  # 11 visits every time of day
    known = known[: known.searchsorted(np.nan)]
    if not len(known):
        return shares
    rank = int(EXTREME_SHARE * len(known))
    for beyond, edge in ((np.less, known[rank]), (np.greater, known[-1 - rank])):
        if (extreme := beyond(temperature, edge)).any():
            alike = beyond(past["temperature"], edge)
            above = alike & (past["observed"] > past["cover_step"] if "cover_step" in past else False)
            counted, verified = np.add.reduceat([above, alike], days.starts, 1, np.int32) / days.whole_day
            inertia = _TUNING["cover_step"].inertia
            ratio = breach_ratio(counted, verified, days.age, EXTREME_AIM * risk, np.inf, inertia)
            shares[extreme] = EXTREME_AIM / min(max(ratio, 1), 4)
    return shares
