"""The power to secure, for a risk per step, per day and per week.

A cover is a quantile of the published forecast, so all that is learnt here is its level. A day is breached
when its highest PIT passes that level, which makes the level a quantile of past days' highest PITs, whatever
the dependence between steps. The same goes for weeks.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from forecasting.calibration.leads import by_lead
from forecasting.calibration.tails import curvature, peak_level
from forecasting.core.clock import Integers, week_number
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import Targets
from validation.runs import run_starts


@dataclass(frozen=True)
class _Rule:
    aim: float  # share of the risk; "at most 1%" cannot be kept by aiming at 1%
    half_life: int  # days for which a breach is remembered
    inertia: float  # breached days or weeks, both seen and expected, that the feedback starts from
    # Feedback is blind until an outcome is in, so a run of breaches lasts longer at a longer lead.
    caution: float  # per lead day after the first

    def aim_at(self, lead: int) -> float:
        return self.aim / (1 + self.caution * max(lead - 1, 0))


_RULES = {
    "cover_step": _Rule(0.85, 45, 0.4, 0.025),
    "cover_day": _Rule(0.8, 240, 3.0, 0.025),
    "cover_week": _Rule(0.62, 365, 3.0, 0.0),
}
COVERS = tuple(_RULES)

FEEDBACK_LIMITS = (0.7, 20.0)  # on the factor that divides the risk
EXTREME_SHARE, EXTREME_AIM = 0.15, 0.7  # the coldest or hottest steps, and their part of the aim
LARGEST_LOGIT = 20.0  # an outcome further out shows a fault, and says nothing more about the tail
SETTLING_DAYS = 14  # a model's first forecasts are published before they can be recalibrated
HALF_TRUST_DAYS = 20
HALF_TRUST_WEEKS = 26
COLD_START_MARGIN = 0.5  # added to the margin, as a share of it, while nothing is known of the model


def covers(
    published: Distribution, targets: Targets, record: Record, risk: float, method: str = "default"
) -> dict[str, Array]:
    """`COVERS` for each target, in increasing order and never below the published 1 − `risk` quantile.

    Each lead day learns from its own record. Without one, the risk is split evenly over the steps of a day or
    a week (Bonferroni) and the margin is enlarged. The baseline methods get that split and nothing else.
    """
    steps = max(len(np.unique(targets.steps.slot)), 1)
    split = -logit(risk / np.array([1, steps, 7 * steps]))
    logits, doubt = np.tile(split, (len(targets), 1)), np.zeros((len(targets), 1))
    if method == "default":
        for rows, past in by_lead(targets, record):
            days = len(run_starts(past["day"])) if len(past) else 0
            doubt[rows] = 1 / (1 + (days / HALF_TRUST_DAYS) ** 2)
            if days:
                logits[rows] = _learnt_logits(_settled(past, days), targets.temperature[rows], risk)
        logits = np.maximum(logits + doubt * np.maximum(split - logits, 0), split[0])
    secured = published.at_logit(logits)
    secured += COLD_START_MARGIN * doubt * np.maximum(secured - published.median[:, None], 0)
    return dict(zip(COVERS, np.maximum.accumulate(secured, axis=1).T, strict=True))


def _settled(past: Record, days: int) -> Record:
    return past.where(slice(min(SETTLING_DAYS, days // 4) * len(past) // days, None))


@dataclass(frozen=True)
class _Periods:
    """The record's days or weeks."""

    starts: Integers  # first row of each
    verified: Array  # share of each whose outcomes are in
    age: Integers  # days before the newest outcome, so that a silent feed does not erase the memory


def _learnt_logits(past: Record, temperature: Array, risk: float) -> Array:
    starts = run_starts(past["day"])
    day, counts = past["day"][starts], np.diff(starts, append=len(past))
    whole_day = int(np.sort(counts)[len(counts) // 2])
    days = _Periods(starts, np.minimum(counts / whole_day, 1), day[-1] - day)
    first = run_starts(week_number(day))
    weeks = _Periods(starts[first], np.add.reduceat(days.verified, first) / 7, days.age[first])

    def corrected(name: str, periods: _Periods) -> float:
        """The aim, divided by the discounted ratio of breaches seen to breaches expected so far."""
        rule = _RULES[name]
        aim = rule.aim_at(past["lead"][0]) * risk
        if name not in past:
            return aim
        breaches = np.add.reduceat(past["observed"] > past[name], periods.starts, dtype=float)
        breaches = breaches / whole_day if name == "cover_step" else np.minimum(breaches, 1)
        weights = 0.5 ** (periods.age / rule.half_life) * ~np.isnan(past[name][periods.starts])
        expected = aim * (weights @ periods.verified)
        ratio = (weights @ breaches + rule.inertia) / (expected + rule.inertia)
        return aim / min(max(ratio, FEEDBACK_LIMITS[0]), FEEDBACK_LIMITS[1])

    daily = np.minimum(np.maximum.reduceat(past["logit"], starts), LARGEST_LOGIT)
    weekly = np.sort(np.maximum.reduceat(daily, first))
    daily.sort()
    shape, week_risk = curvature(daily), corrected("cover_week", weeks)
    # Few weeks say little, so a short record also treats a week as seven independent days.
    by_weeks = peak_level(weekly, weeks.verified.sum(), week_risk, shape)
    by_days = peak_level(daily, days.verified.sum(), week_risk / 7, shape)
    trust = 1 / (1 + (HALF_TRUST_WEEKS / len(weekly)) ** 2)

    logits = np.empty((len(temperature), len(COVERS)))
    logits[:, 0] = -logit(corrected("cover_step", days) * _allowance(temperature, past, risk, whole_day))
    logits[:, 1] = peak_level(daily, days.verified.sum(), corrected("cover_day", days), shape)
    logits[:, 2] = trust * by_weeks + (1 - trust) * by_days
    return np.minimum(logits, 2 * LARGEST_LOGIT)


def _allowance(temperature: Array, past: Record, risk: float, whole_day: int) -> Array:
    """Each step's share of the risk: less when it is among the zone's coldest or hottest.

    Such spells are few in any record, and are when supply runs short. Each kind has a feedback of its own,
    which only tightens and forgets nothing, since the last spell may be a year old.
    """
    shares = np.ones(len(temperature))
    known = np.sort(past["temperature"])[: np.count_nonzero(~np.isnan(past["temperature"]))]
    if not len(known):
        return shares
    rank, inertia = int(EXTREME_SHARE * len(known)), _RULES["cover_step"].inertia * whole_day
    for beyond, edge in ((np.less, known[rank]), (np.greater, known[-1 - rank])):
        alike = beyond(past["temperature"], edge)
        breaches = (
            np.count_nonzero(alike & (past["observed"] > past["cover_step"])) if "cover_step" in past else 0
        )
        ratio = (breaches + inertia) / (EXTREME_AIM * risk * np.count_nonzero(alike) + inertia)
        shares[beyond(temperature, edge)] = EXTREME_AIM / min(max(ratio, 1), 4)
    return shares
