"""Is another party's load forecast better than ours? Its error and its cost beside ours, step for step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.core.record import Forecast
from forecasting.core.timeline import END_OF_TIME, Timeline, microseconds
from forecasting.core.variables import IMBALANCE_LONG, IMBALANCE_PRICE, IMBALANCE_SHORT, LOAD, PRICE
from forecasting.models.experts import OUTSIDE
from forecasting.risk.settlement import imbalance_prices
from validation.comparison import diebold_mariano

PRICES = (PRICE, IMBALANCE_PRICE, IMBALANCE_SHORT, IMBALANCE_LONG)
LEAST_DAYS = 14  # for a test. A judgement: every weekday twice.
OURS, EXPERT, UNCLEAR = "ours", "expert", "unclear"
_WEIGHT = "weight:"  # how a blend's notes of its weights begin


@dataclass(frozen=True, eq=False)
class DayAhead:
    """Day-ahead steps with one expert's forecast beside ours. NaN is a value that is not known."""

    day: Integers  # the local delivery day
    hours: float  # the length of a step
    load: Array  # MW, as are the two forecasts
    ours: Array
    expert: Array
    weight: Array  # the expert's in the blend; NaN where no blend made our forecast
    price: Array  # per MWh, day-ahead
    short_price: Array  # paid for energy that was used but not bought
    long_price: Array  # received for energy that was bought but not used

    @property
    def compared(self) -> NDArray[np.bool_]:
        """Which steps have an outcome and both forecasts."""
        return np.isfinite(self.load + self.ours + self.expert)


@dataclass(frozen=True)
class Comparison:
    """One expert beside us. A figure that cannot be known is NaN, and a verdict without a test is None."""

    steps: int
    days: int
    missed_steps: int  # they have an outcome and our forecast, but the expert had no value in time
    mae: float
    our_mae: float
    bias: float
    our_bias: float
    rmse: float
    our_rmse: float
    weight: float
    error_statistic: float  # negative if the expert's error is the lower one
    error_p_value: float
    more_accurate: str | None  # OURS, EXPERT or UNCLEAR
    priced_steps: int
    unpriced_steps: int
    cost: float
    our_cost: float
    cost_per_mwh: float
    our_cost_per_mwh: float
    cost_statistic: float
    cost_p_value: float
    cheaper: str | None


def day_ahead(
    forecasts: Iterable[Forecast], timeline: Timeline, experts: Iterable[str], prices: Timeline | None = None
) -> Mapping[str, DayAhead]:
    """For each expert's series, the steps that the forecasts made for the day after their issue.

    Ours is the published median. The expert's value is the one known at the same issue time, so a value that
    came late is missing, and a later revision is not seen. The load and the prices are their latest versions;
    the prices are taken from `prices` if they are kept apart. The weight is the one that the blend noted for
    its median, and 0 where the blend went without the expert.
    """
    rows: dict[str, list[Array]] = {name: [np.empty((3, 0))] for name in experts}
    stamps = [np.empty((2, 0), np.int64)]
    for forecast in forecasts:
        targets, ahead = forecast.targets, forecast.targets.lead == 1
        times, median = microseconds(targets.steps.times)[ahead], forecast.published.median[ahead]
        stamps.append(np.array([times, targets.steps.day[ahead]]))
        is_blend = any(note.startswith(_WEIGHT) for note in forecast.notes)
        unweighted = np.full(len(targets), 0 if is_blend else np.nan)
        for name, own in rows.items():
            weight = forecast.notes.get(_WEIGHT + OUTSIDE + name, unweighted)[ahead]
            own.append(np.array([median, timeline.outcomes(name, targets.issue_time)(times), weight]))
    times, day = np.hstack(stamps)
    load, hours = timeline.outcomes(LOAD, END_OF_TIME)(times), timeline.clock.step_minutes / 60
    price, single, short, long = ((prices or timeline).outcomes(name, END_OF_TIME)(times) for name in PRICES)
    short, long = imbalance_prices(single, short, long)
    found = {}
    for name, own in rows.items():
        ours, expert, weight = np.hstack(own)
        found[name] = DayAhead(day, hours, load, ours, expert, weight, price, short, long)
    return found


def imbalance_cost(steps: DayAhead, forecast: Array) -> Array:
    """Each step's cost above perfect foresight, of buying the forecast day-ahead and settling the rest.

    hours × [max(load − forecast, 0) × (short price − price) + max(forecast − load, 0) × (price − long price)]

    That is the bill for the forecast and its imbalance, less load × price. It takes the prices as given, and
    is negative where the imbalance paid. It is NaN if any of the three prices is missing, even the one that
    does not apply: which steps count must not depend on the forecast.
    """
    lacking, spare = np.maximum(steps.load - forecast, 0), np.maximum(forecast - steps.load, 0)
    premium, discount = steps.short_price - steps.price, steps.price - steps.long_price
    return steps.hours * (lacking * premium + spare * discount)


def compare(steps: DayAhead) -> Comparison:
    """The expert beside us, on just those steps that have an outcome and both forecasts.

    With e = forecast − load: MAE = mean |e|, bias = mean e, and RMSE = √(mean e²). The weight is the mean
    over those of the steps that a blend forecast. The cost sums `imbalance_cost`; per MWh, it is divided by
    the sum of hours × load on the same steps, if that is positive. A step that lacks a price is left out of
    both costs, and counted in `unpriced_steps`. Absolute errors and costs are tested by `_test`.
    """
    kept = steps.compared
    day, load, forecasts = steps.day[kept], steps.load[kept], (steps.expert, steps.ours)
    error, our_error = (forecast[kept] - load for forecast in forecasts)
    costs = np.array([imbalance_cost(steps, forecast)[kept] for forecast in forecasts])
    priced = np.isfinite(costs).all(axis=0)
    costs, energy, weight = costs[:, priced], float(steps.hours * load[priced].sum()), steps.weight[kept]
    cost, our_cost = costs.sum(axis=1).tolist() if priced.any() else (np.nan, np.nan)
    error_statistic, error_p_value, more_accurate = _test(day, np.abs(error), np.abs(our_error))
    cost_statistic, cost_p_value, cheaper = _test(day[priced], costs[0], costs[1])
    return Comparison(
        steps=len(day),
        days=len(np.unique(day)),
        missed_steps=int(np.isfinite(steps.load + steps.ours).sum()) - len(day),
        mae=_mean(np.abs(error)),
        our_mae=_mean(np.abs(our_error)),
        bias=_mean(error),
        our_bias=_mean(our_error),
        rmse=_mean(error**2) ** 0.5,
        our_rmse=_mean(our_error**2) ** 0.5,
        weight=_mean(weight[np.isfinite(weight)]),
        error_statistic=error_statistic,
        error_p_value=error_p_value,
        more_accurate=more_accurate,
        priced_steps=int(priced.sum()),
        unpriced_steps=int((~priced).sum()),
        cost=cost,
        our_cost=our_cost,
        cost_per_mwh=cost / energy if energy > 0 else np.nan,
        our_cost_per_mwh=our_cost / energy if energy > 0 else np.nan,
        cost_statistic=cost_statistic,
        cost_p_value=cost_p_value,
        cheaper=cheaper,
    )


def _test(day: Integers, expert: Array, ours: Array) -> tuple[float, float, str | None]:
    """The statistic, the p-value and the verdict at 5%, for equal mean loss. None below `LEAST_DAYS`.

    Diebold and Mariano (1995), two-sided, on each day's mean loss, since one day's errors move together. It
    is the form of `validation.comparison.diebold_mariano` that lets one forecast lead for weeks on end.
    A day without a step is left out, and the gap is closed.
    """
    daily = pd.DataFrame({EXPERT: expert, OURS: ours}).groupby(day).mean()
    if len(daily) < LEAST_DAYS:
        return np.nan, np.nan, None
    result = diebold_mariano(daily[EXPERT], daily[OURS], horizon=None)
    leader = EXPERT if result.statistic < 0 else OURS
    return result.statistic, result.p_value, leader if result.rejects() else UNCLEAR


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan
