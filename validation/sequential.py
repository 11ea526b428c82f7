"""The calibration monitor: a sequential test that may be looked at every day.

Five bets are placed against the forecast, each the log-likelihood ratio of one fault to a calibrated forecast
on the normal scores z = Φ⁻¹(PIT). Each bet's winnings go into a CUSUM (Page 1954), S ← max(0, S + bet), and
the alarm is raised when one reaches its threshold.

A day is one bet, the average over its steps, which is fair however those steps depend on each other
(Jensen's inequality). Dependence between days is paid for by dividing the bet by the long-run variance of the
daily mean score, which is the larger of what successive days show and what a drift over weeks would add. That
variance is estimated, so the false-alarm rate is established by simulation, in benchmarks/monitor.py, and not
by a theorem. "Tuned" below means on those simulated errors, for five years between false alarms on each.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, ndtri

from validation.runs import run_starts

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

_LOW, _HIGH, _NARROW, _WIDE, _TAIL = range(5)
_CAUSES = ("running low", "running high", "too narrow", "too wide", "upper tail too thin")
# In nats, tuned. A bias is the hardest fault to find in time, so it gets most of the false-alarm allowance.
_THRESHOLDS = (5.05, 5.05, 5.9, 7.5, 6.0)
# What a bet must lose from its peak before its fault counts as gone; tuned. Bets on rare events lose slowly.
_RELEASES = (3.1, 3.1, 3.1, 6.0, 1.9)

_Z99 = float(ndtri(0.99))
_CLIP = 4.0  # derived: one freak day cannot raise the alarm alone; two can
_SHORTEST_ALARM = 7  # days; a judgement
_RECENT = 28  # most days on which a fault is measured; a judgement
# Dependence is learnt from this many days, which end this many days earlier. A judgement: the gap keeps a new
# fault out, and a year's record gives the newest hundred days a full memory.
_MEMORY, _GAP = 240, 14
_LEAST_VARIANCE = 1.5  # tuned; assumed even of independent days, whose large bets overshoot a threshold
# Drift is measured by a day's covariance with those 3 to 22 days before it, beyond the reach of hourly noise.
_DRIFT_WEIGHTS = np.append(np.zeros(3), 0.15 * 0.85 ** np.arange(20))
# A drift that fades in two weeks adds about 50 times that covariance to the long-run variance; 0.035 of the
# daily noise is about its standard error. Both were then tuned.
_DRIFT_GAIN, _DRIFT_NOISE = 50, 0.035
_MOST_DRIFT = 5.1  # tuned: more would keep a bias of one deviation waiting for over 45 days


@dataclass(frozen=True)
class Watch:
    """The monitor's state after the newest whole day."""

    alarm: bool = False
    since: int | None = None  # the day whose outcomes raised it; on a sliding year, exact for 100 days
    cause: str = ""  # "running low" means outcomes above the forecast; empty when quiet
    evidence: float = 0.0  # at or above `threshold` raises the alarm, which then outlasts a dip
    threshold: float = 1.0
    shift: float = 0.0  # mean of recent normal scores; positive when outcomes lie above the forecast
    stretch: float = 1.0  # their spread, enlarged if need be to reach their upper tail


@dataclass
class _Alarm:
    raised: int  # row of the day
    first: tuple[int, int]  # the bet that raised it, and the row on which its winning run began
    lead: tuple[int, int]  # the same for the bet that has held it longest, of those that still do
    cleared: int | None = None


def watch(days: ArrayLike, logit_pits: ArrayLike, *, caution: float = 1.0) -> Watch:
    """Whether an alarm stands on these verified steps, given in time order with their local day numbers.

    Missing values are skipped, and a day without any neither raises nor clears an alarm. The newest day is
    left out while it has fewer steps than usual. With a `caution` above 1, an alarm needs that many times
    the evidence.
    """
    day, scores, starts = _whole_days(days, logit_pits)
    if not len(day):
        return Watch()
    alarms, evidence = _replay(*_bets(scores, starts, caution))
    if not alarms or alarms[-1].cleared is not None:
        return Watch(evidence=evidence)
    alarm = alarms[-1]
    bet, onset = alarm.lead
    recent = scores[starts[max(onset, len(day) - _RECENT)] :]
    shift, stretch = float(recent.mean()), float(recent.std())
    cause = _cause(bet, shift, stretch)
    if cause == _TAIL:
        stretch = max(stretch, 1.0, (float(np.quantile(recent, 0.99)) - shift) / _Z99)
    elif cause != _WIDE:
        stretch = max(stretch, 1.0)  # a few dependent days understate the spread
    return Watch(True, int(day[alarm.raised]), _CAUSES[cause], evidence, 1.0, shift, max(stretch, 0.1))


def episodes(
    days: ArrayLike, logit_pits: ArrayLike, *, caution: float = 1.0
) -> list[tuple[int, int | None, str]]:
    """Every alarm in a record of any length: day raised, day cleared (None while it stands) and cause."""
    day, scores, starts = _whole_days(days, logit_pits)
    if not len(day):
        return []
    ends = np.append(starts[1:], len(scores))
    found = []
    for alarm in _replay(*_bets(scores, starts, caution))[0]:
        bet, onset = alarm.first
        run = scores[starts[max(onset, alarm.raised + 1 - _RECENT)] : ends[alarm.raised]]
        cleared = None if alarm.cleared is None else int(day[alarm.cleared])
        found.append((int(day[alarm.raised]), cleared, _CAUSES[_cause(bet, run.mean(), run.std())]))
    return found


def _whole_days(days: ArrayLike, logit_pits: ArrayLike) -> tuple[Integers, Array, Integers]:
    """The distinct days, the normal scores, and where each day's scores start."""
    day, logits = np.asarray(days, dtype=np.int64), np.asarray(logit_pits, dtype=float)
    if day.ndim != 1 or day.shape != logits.shape or (day[1:] < day[:-1]).any():
        raise ValueError("expected one day for each PIT, in time order")
    if (missing := np.isnan(logits)).any():
        day, logits = day[~missing], logits[~missing]
    starts = run_starts(day)
    counts = np.diff(starts, append=len(day))
    # The spring day of 23 hours is whole.
    if len(starts) > 1 and 24 * counts[-1] < 23 * np.median(counts[-8:-1]):
        logits, starts = logits[: starts[-1]], starts[:-1]
    return day[starts], ndtri(expit(np.clip(logits, -30, 30))), starts


def _bets(scores: Array, starts: Integers, caution: float) -> tuple[Array, Array]:
    """(5, days) winnings in nats, for a bias of ±1, a spread of 1.5 or 0.5, and 8% of steps above q99.

    Second come the stakes, at most 1, by which the winnings are multiplied where the errors drift.
    """
    counts = np.diff(starts, append=len(scores))
    clipped = np.clip(scores, -_CLIP, _CLIP)
    mean, square, breached = (
        np.add.reduceat(values, starts) / counts for values in (clipped, clipped**2, (scores > _Z99) * 1.0)
    )
    level, drifting = _long_run_variances(mean, square)
    stakes = np.tile(np.minimum(1, level / drifting), (5, 1))
    stakes[_WIDE] = 1  # a drift cannot make errors look small
    # Squares and breaches forget faster than the level: 0.65 is exact for the 1.5 bet on a smooth AR(1).
    spread = np.maximum(1, 0.65 * level)
    bets = np.array(
        [
            (mean - 0.5) / level,
            (-mean - 0.5) / level,
            (square * (1 - 1.5**-2) / 2 - np.log(1.5)) / spread,
            (square * (1 - 0.5**-2) / 2 - np.log(0.5)) / spread,
            np.log(breached * 0.08 / 0.01 + (1 - breached) * 0.92 / 0.99) / spread,
        ]
    )
    return bets / caution, stakes


def _long_run_variances(mean: Array, square: Array) -> tuple[Array, Array]:
    """For each day, from earlier days: v(1 + φ)/(1 − φ), and the variance that a slow drift implies.

    v is the share of the scores' variance that lies between days and φ the correlation of successive daily
    means. Both come from differences between days, so that a bias or a wrong spread does not pass for them.
    Weeks that lie a whole deviation off were a fault and are left out of the drift; a smaller bias passes for
    one. A short record is filled up with strongly dependent days.
    """
    earlier = np.append(np.full(12, mean[0]), mean)
    halved = np.array([mean - earlier[12 - lag : -lag] for lag in (1, 2, 6, 8, 10, 12)]) ** 2 / 2
    before = np.convolve(mean, _DRIFT_WEIGHTS)[: len(mean)]
    lasting = mean * before * (np.abs(before) < 1) - _DRIFT_NOISE * halved[1]
    running = np.zeros((5, len(mean) + 1))
    running[:, 1:] = np.cumsum(
        [halved[0], halved[2:].mean(axis=0), square - mean**2, lasting, square], axis=1
    )
    end = np.maximum(np.arange(len(mean)) - _GAP, 0)
    begin = np.maximum(end - _MEMORY, 0)
    filler = 30 * (1 - (end - begin) / _MEMORY) ** 2 + 1  # days with v = 0.8 and φ = 0.7; a judgement
    sums = running[:, end] - running[:, begin] + np.outer([0.24, 0.8, 0.2, 0, 1], filler)
    near, far, inside, drift, total = sums
    correlation = np.clip(1 - near / far, 0, 0.9)
    return (
        np.maximum(_LEAST_VARIANCE, far / (far + inside) * (1 + correlation) / (1 - correlation)),
        np.clip(_LEAST_VARIANCE + _DRIFT_GAIN * drift / total, _LEAST_VARIANCE, _MOST_DRIFT),
    )


def _replay(bets: Array, stakes: Array) -> tuple[list[_Alarm], float]:
    """The alarms, and the final evidence as a share of its threshold.

    A sum stops at its threshold, so recovery takes no longer after a long fault than after a short one. The
    alarm clears once every sum that reached its threshold has fallen by its release. Those sums then start
    again from zero: a second alarm needs as much evidence as the first. During an alarm the stakes are
    full, lest its own fault pass for drift.
    """
    alarms: list[_Alarm] = []
    staked = bets * stakes
    start, sums, onsets = _quiet_start(staked)
    tripped: dict[int, int] = {}  # bet: onset
    tail_alone = False
    for row in range(start, bets.shape[1]):
        quiet = not tripped
        for bet, won in enumerate((staked if quiet else bets)[:, row].tolist()):
            total = sums[bet] + won
            if total <= 0:
                total, onsets[bet] = 0.0, row + 1
            elif total >= _THRESHOLDS[bet]:
                total = _THRESHOLDS[bet]
                tripped.setdefault(bet, onsets[bet])
            sums[bet] = total
        if not tripped:
            continue
        lead = next(iter(tripped.items()))
        if quiet:
            alarms.append(_Alarm(row, lead, lead))
        alarm = alarms[-1]
        alarm.lead = lead
        tail_alone = (quiet or tail_alone) and lead[0] == _TAIL and len(tripped) == 1
        for bet in list(tripped):
            # Breaches that came with a bias or a wrong spread are expected to leave with it.
            release = _RELEASES[bet] / (4 if bet == _TAIL and not tail_alone else 1)
            if row - alarm.raised >= _SHORTEST_ALARM and sums[bet] <= _THRESHOLDS[bet] - release:
                del tripped[bet]
                sums[bet], onsets[bet] = 0.0, row + 1
        if not tripped:
            alarm.cleared = row
    return alarms, max(total / threshold for total, threshold in zip(sums, _THRESHOLDS, strict=True))


def _quiet_start(winnings: Array) -> tuple[int, list[float], list[int]]:
    """The row of the first alarm, if any, with the sums and their onsets just before it.

    Until then a CUSUM is the running total less its lowest point, which needs no loop.
    """
    totals = np.hstack([np.zeros((5, 1)), winnings.cumsum(axis=1)])
    sums = totals - np.minimum.accumulate(totals, axis=1)
    start = int(np.append((sums.T[1:] >= _THRESHOLDS).any(axis=1), True).argmax())
    return start, sums[:, start].tolist(), (start - (sums[:, start::-1] == 0).argmax(axis=1)).tolist()


def _cause(bet: int, shift: float, stretch: float) -> int:
    """A large bias also wins the bets on spread and tail, and a large spread the bet on the tail."""
    # Twice the Kullback-Leibler divergence from N(0, 1) is shift² plus this.
    misspread = stretch**2 - 1 - 2 * np.log(stretch) if stretch > 1 else 0.0
    if abs(shift) >= 0.5 and shift**2 >= misspread:
        return _LOW if shift > 0 else _HIGH
    return _NARROW if stretch >= 1.35 else bet
