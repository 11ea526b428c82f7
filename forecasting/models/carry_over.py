"""The second stage: predicts how much of the latest residuals persists to each target, and the spread.

There is one small regression per slot and *gap*, the days from the last known load to the target. A feed that
is three days late therefore gets the coefficients and the width of a forecast three days further ahead.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.errors import TooLittleHistory
from forecasting.features.calendar import Flags
from forecasting.features.recent import LEAST_NOISE, Recent, shift, usual_size
from forecasting.models.spread import Spread
from forecasting.models.structure_fit import Days

# Judgements, as are the weights of `_sharing`.
TRAINING_DAYS = 1460
RUN_IN_DAYS = 3
LONGEST_GAP = 28
FORGETTING = 0.9995
PENALTY = 15.0  # the ridge penalty, as a number of days of data
POOLED = 0.5  # the weight of the whole day beside a slot's own neighbourhood
POOLED_HOURS = 1.5


@dataclass(frozen=True, eq=False)
class CarryOverFit:
    """What was learned for one gap."""

    coefficients: Array  # (slots, columns)
    error: Array  # of the training days
    spread: Spread


@dataclass(frozen=True, eq=False)
class DayAhead:
    """The forecast of one target day on the link's scale."""

    row: int  # among the recent days, counted from their end, so negative
    location: Array  # (slots,)
    scale: Array
    rule: CarryOverFit
    error: Array  # (recent days, slots) of forecasts at the same gap; NaN where not known


class CarryOver:
    """Reuses its fits for as long as it is given the same `past` object and the same time of day."""

    def __init__(self) -> None:
        self._fitted_to: tuple[Days, int] | None = None
        self._rules: dict[int, CarryOverFit] = {}
        self._unit = np.ones(1)

    def forecast(self, past: Days, recent: Days, count: int) -> list[DayAhead]:
        """For those of the last `count` recent days that have an expected value."""
        days, slots = recent.residual.shape
        known = np.flatnonzero(~np.isnan(recent.residual[: days - count + 1]))
        if not len(known):
            raise TooLittleHistory("Too little history: no load is known in the last four months.")
        origin, cut = int(known[-1] // slots), int(known[-1] % slots + 1)
        rows = [row for row in range(days - count, days) if not np.isnan(recent.expected[row]).all()]
        longest = min(LONGEST_GAP, int(_learnable(past).any(axis=1).sum()) // 3)
        gaps = {row: max(row - origin, int(cut == slots)) for row in rows}
        rules = self._rules_for(past, cut, {min(gap, longest) for gap in gaps.values()})
        summaries, forecasts = Recent(recent.residual, recent.calendar, cut, self._unit), []
        for row, gap in gaps.items():
            rule = rules[min(gap, longest)]
            correction, error = _apply(rule.coefficients, summaries, summaries.columns(gap), recent, gap, cut)
            scale = rule.spread.scale(recent, correction, error, gap, cut, row) * max(gap / longest, 1) ** 0.3
            forecasts.append(DayAhead(row - days, recent.expected[row] + correction[row], scale, rule, error))
        return forecasts

    def _rules_for(self, past: Days, cut: int, gaps: set[int]) -> dict[int, CarryOverFit]:
        if self._fitted_to != (past, cut):
            self._fitted_to, self._rules = (past, cut), {}
            # Hours that hardly vary, such as a closed site's nights, get a smaller unit, so that the other
            # hours' residuals move them correspondingly little.
            days = past.last(TRAINING_DAYS)
            sizes = usual_size(days.residual - shift(days.residual, 1, np.nan), days.calendar.off).mean(
                axis=0
            )
            self._unit = np.minimum(2 * sizes / sizes.mean(), 1)
        if missing := gaps - self._rules.keys():
            days = past.last(TRAINING_DAYS)
            summaries = Recent(days.residual, days.calendar, cut, self._unit)
            self._rules |= {gap: _learn(days, summaries, gap, cut) for gap in missing}
        return self._rules


def _learnable(days: Days) -> Flags:
    return (~np.isnan(days.residual) & days.trusted[:, None])[-TRAINING_DAYS:]


def _apply(
    coefficients: Array, summaries: Recent, columns: Array, days: Days, gap: int, cut: int
) -> tuple[Array, Array]:
    """The correction of each day from its origin, and the error that remains where there was an origin."""
    correction = summaries.unit * (shift(summaries.level, gap) + np.vecmat(coefficients, columns).T)
    error = days.residual - correction
    error[: gap + RUN_IN_DAYS] = np.nan
    if gap == 0:
        error[:, :cut] = np.nan
    return correction, error


def _learn(days: Days, summaries: Recent, gap: int, cut: int) -> CarryOverFit:
    """Ridge regressions with Huber weights, each borrowing from the slots around it."""
    columns = summaries.columns(gap)
    slots, width, count = columns.shape
    coefficients = np.zeros((slots, width))
    _, target = _apply(coefficients, summaries, columns, days, gap, cut)
    usable = (~np.isnan(target) & days.trusted[:, None]).T
    if usable.any(axis=0).sum() < RUN_IN_DAYS:
        raise TooLittleHistory("Too little history: the recent load has too many gaps.")
    target, fading = np.nan_to_num(target / summaries.unit).T, usable * FORGETTING ** np.arange(count)[::-1]
    sharing, error = _sharing(slots, gap, cut, usable.any(axis=0).sum()), target
    for _ in range(3):
        limit = max(1.5 * np.abs(error[usable]).mean(), LEAST_NOISE)
        weighted = columns * (fading * limit / np.maximum(np.abs(error), limit))[:, None]
        gram, moments = (
            np.tensordot(sharing, sums, 1) for sums in (weighted @ columns.mT, weighted @ target[..., None])
        )
        coefficients[:] = np.linalg.solve(gram + PENALTY * limit**2 * np.eye(width), moments)[..., 0]
        error = target - (coefficients[:, None] @ columns)[:, 0]
    correction, error = _apply(coefficients, summaries, columns, days, gap, cut)
    return CarryOverFit(coefficients, error, Spread.fit(days, correction, error, gap, cut))


def _sharing(slots: int, gap: int, cut: int, days: int) -> Array:
    """Weights (slots, slots) with which each slot's regression pools the data of the other slots.

    The first hours after the last known load differ much from each other, so they pool little.
    """
    ahead = np.maximum(24 * gap + (np.arange(slots) + 1 - cut) * 24 / slots, 0.25)
    far = np.minimum(ahead / 16, 1)[:, None]
    near = np.exp(-0.5 * ((ahead[:, None] - ahead) / (POOLED_HOURS * far)) ** 2)
    return near / near.sum(axis=1, keepdims=True) + (POOLED + 60 / days) * far**2 / slots
