"""Gives any load model a spread that follows the size of its recent errors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from scipy.special import ndtri

from forecasting import models
from forecasting.core.clock import Integers, day_number
from forecasting.core.distribution import LEVELS, Array, Distribution
from forecasting.core.errors import InputError
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models.dynamics import WEEK, sampled
from forecasting.models.interface import Prediction
from forecasting.models.settings import one_of
from forecasting.timeseries.volatility import Volatility

Mean = Annotated[str, one_of([name for name in models.KINDS if name not in ("garch", "sv")])]
Shape = Literal["empirical", "normal"]

TRAINING_DAYS = 672  # with a refit period, still within a record's memory
REFIT_DAYS = 28
FEWEST_DAYS = 42
LEAST_OWN_SHARE = 0.25


class ErrorVolatility:
    """Keeps the `mean` model's median, and draws the spread from a volatility model of its errors.

    That model sees one error for each 24 hours up to the issue time: the root mean square of the day-ahead
    errors, each scaled for its time of day, with the sign of their sum. Until the record holds
    `FEWEST_DAYS` of them, the mean model's own distribution goes out.
    """

    def __init__(
        self,
        fit: Callable[[Array], Volatility],
        mean: str,
        mean_settings: Mapping[str, Any] | None,
        shape: str,
    ) -> None:
        try:
            self._mean = models.create(mean, mean_settings)
        except InputError as error:
            raise ValueError(f"mean_settings: {str(error).rstrip('.')}") from error
        self._shape = shape
        self._fit = lru_cache(maxsize=1)(lambda errors: fit(np.frombuffer(errors)))

    def predict(self, view: View, record: Record) -> Prediction:
        given = self._mean.predict(view, record)
        median, effect = given.distribution.median, given.weather_effect
        weather = np.zeros(len(median)) if effect is None else effect.var(axis=1)
        given = replace(given, notes={**given.notes, "mean_median": median, "weather_variance": weather})
        spread = self._spread(view, record) if "mean_median" in record else None
        if spread is None:
            return given
        distribution = Distribution.location_scale(median, *spread)
        if "stale-load" in view.labels:  # errors made with fresh load understate these
            wider = _width(given.distribution) > _width(distribution)
            distribution = Distribution(
                np.where(wider[:, None], given.distribution.knots, distribution.knots)
            )
        return replace(given, distribution=distribution)

    def _spread(self, view: View, record: Record) -> tuple[Array, Array] | None:
        """The targets' scales, and the quantiles of the scaled error."""
        today, slots = day_number(view.issue_day), view.clock.slots
        refit = today - today % REFIT_DAYS
        first = refit - TRAINING_DAYS
        record = record.where((record["day"] > first) & ~np.isnan(record["mean_median"]))
        ahead = record.where(record["lead"] == 1)
        errors, period = (
            ahead["observed"] - ahead["mean_median"],
            _period(view, ahead["day"], ahead["slot"]) - first,
        )
        trained = period < refit - first
        if trained.sum() < FEWEST_DAYS * slots or not errors[trained].any():
            return None
        profile = _profile(ahead["slot"][trained], errors[trained], slots)
        errors = errors / profile[ahead["slot"]]
        targets = view.targets.steps
        wanted = _period(view, targets.day, targets.slot) - first
        daily = _daily(period, errors, int(wanted.max()) + 1, slots)
        if np.isfinite(daily[: refit - first]).sum() < FEWEST_DAYS // 2:
            return None
        start = int(period.min())
        deviations = np.ones(len(daily) + 1)
        deviations[start:] = np.sqrt(
            self._fit(daily[start : refit - first].tobytes()).variances(daily[start:])
        )
        shape = (
            ndtri(LEVELS)
            if self._shape == "normal"
            else sampled((errors / deviations[period])[None]).knots[0]
        )
        scale = deviations[wanted] * profile[targets.slot] * _lead_factors(record, view.targets.lead)
        return scale, shape - np.median(shape)


def _period(view: View, day: Integers, slot: Integers) -> Integers:
    """Numbers the spans of 24 hours that begin at the time of issue."""
    return day - (slot < view.clock.issue_slot)


def _profile(slot: Integers, errors: Array, slots: int) -> Array:
    """The errors' root mean square at each time of day, steadied by a week of average ones."""
    squares = np.bincount(slot, errors**2, slots) + 7 * np.mean(errors**2)
    return np.sqrt(squares / (np.bincount(slot, minlength=slots) + 7))


def _daily(period: Integers, errors: Array, length: int, slots: int) -> Array:
    """One signed error a period; NaN where under half of its steps are verified."""
    count, total, squares = (np.bincount(period, weights, length) for weights in (None, errors, errors**2))
    return np.where(count >= slots / 2, np.copysign(np.sqrt(squares / np.maximum(count, 1)), total), np.nan)


def _lead_factors(record: Record, leads: Integers) -> Array:
    """Each lead's errors against the day-ahead ones, less the weather's part, which the members add back."""
    squares, weather = (record["observed"] - record["mean_median"]) ** 2, record["weather_variance"]
    day_ahead, factors = squares[record["lead"] == 1].mean(), np.empty(len(leads))
    for lead in np.unique(leads):
        rows = record["lead"] == lead
        if rows.sum() < WEEK:  # a lead that is new grows as a random walk
            factors[leads == lead] = np.sqrt(max(lead, 1))
        else:
            own = max(squares[rows].mean() - weather[rows].mean(), LEAST_OWN_SHARE * squares[rows].mean())
            factors[leads == lead] = np.sqrt(own / day_ahead)
    return factors


def _width(distribution: Distribution) -> Array:
    return np.ptp(distribution.quantile([0.05, 0.95]), axis=1)
