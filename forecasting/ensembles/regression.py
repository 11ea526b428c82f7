"""The default method's first stage: the ensemble's bias and its errors' size, regressed for each lead day.

    outcome = mean + x·β + guess × exp(z·γ) × Student's t

Both regressions are ridge fits that forget, shrunk towards the ensemble as it stands, so one path serves
from the first issue to a record of years.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import poch, stdtrit

from forecasting.core.distribution import LEVELS, Array
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.view import Targets
from forecasting.ensembles.cases import DAY, transformed
from forecasting.ensembles.terms import bias_terms, calendar_terms, size_terms

HALF_LIFE_DAYS = 180
POOLED_ISSUES = 40  # a lead day with fewer verified forecasts borrows its neighbours'
CASES_PER_DAY = 4  # what one day's correlated steps are worth in independent cases
MOST_ROWS = 6000
BIAS_PENALTY, SIZE_PENALTY = 50.0, 80.0  # in cases; the intercepts get one
DEGREES = 7  # of the errors' t law once the record is long
_MEAN_ABSOLUTE = 0.8  # of a normal error, in standard deviations
_LARGEST_MISS = 6.0  # in mean absolute errors: one bad outcome must not widen months of forecasts


def regress(notes: Mapping[str, Array], targets: Targets, record: Record) -> tuple[Array, Array]:
    """The corrected forecast's knots, and the number of independent cases behind each row."""
    knots = notes["mean"][:, None] + _MEAN_ABSOLUTE * notes["guess"][:, None] * _student(_degrees(0))
    cases = np.zeros(len(targets))
    if not len(record):
        return knots, cases
    now = microsecond(targets.issue_time)
    today = {**notes, "day": targets.steps.day, "slot": targets.steps.slot}
    today |= {"time": microseconds(targets.steps.times), "issue_time": np.full(len(targets), now)}
    last_slot = max(record["slot"].max(), targets.steps.slot.max())
    slots = next(count for count in (24, 48, 96) if last_slot < count)
    for rows, pooled in record.by_lead(targets.lead, POOLED_ISSUES):
        past = pooled.thinned(MOST_ROWS)
        weights = _weights(past)
        both = {name: np.concatenate([past[name], today[name][rows]]) for name in today if name in past}
        calendar = calendar_terms(both, slots)
        x, z = bias_terms(both, calendar, weights), size_terms(both, calendar, weights)
        bias, size = _fit(x, z, _MEAN_ABSOLUTE * both["guess"], past, weights)
        cases[rows] = weights.sum()
        knots[rows] = (notes["mean"][rows] + bias)[:, None] + size[:, None] * _student(
            _degrees(weights.sum())
        )
    return knots, cases


def _weights(past: Record) -> Array:
    """They add up to the rows' worth in independent cases."""
    steps_per_forecast, leads = len(past) / len(past.runs("issue_time")[0]), len(np.unique(past["lead"]))
    worth = min(1.0, CASES_PER_DAY * np.sqrt(leads) / steps_per_forecast)
    return worth * np.exp2((past["time"] - past["time"].max()) / (DAY * HALF_LIFE_DAYS))


def _fit(x: Array, z: Array, guess: Array, past: Record, weights: Array) -> tuple[Array, Array]:
    """The bias and the mean absolute error of the rows that follow the training cases in x, z and guess."""
    count, observed = len(past), transformed(past, "observed")
    error, miss = observed - past["mean"], np.abs(observed - transformed(past, "raw_median"))
    sizes = _SizeRegression(z[:, :count], weights)
    size = guess[:count] * np.exp(sizes.fit(miss / guess[:count]) @ z[:, :count])

    # Huber's weights, from the errors that the forecasts made when they were issued.
    precision = 1 / (size * np.maximum(size, miss))
    weighted = x[:, :count] * (weights * precision * weights.sum() / (weights @ precision))
    gram = weighted @ x[:, :count].T
    inverse = np.linalg.inv(gram + np.diag(_penalties(len(x), BIAS_PENALTY)))
    bias = inverse @ (weighted @ error) @ x

    # Residuals understate the errors of new cases: Akaike's final prediction error says by how much.
    fitted = min((inverse * gram).sum() / (weights.sum() + 1), 0.6)
    miss = np.abs(error - bias[:count]) * np.sqrt((1 + fitted) / (1 - fitted))
    return bias[count:], guess[count:] * np.exp(sizes.fit(miss / guess[:count]) @ z[:, count:])


class _SizeRegression:
    """A gamma regression with a log link. Its information matrix is the same for any response.

    scikit-learn's `GammaRegressor` takes nine times as long on 6,000 simulated rows, and one day of errors a
    hundred times too large widens its fit by 34%, against 2% here.
    """

    def __init__(self, z: Array, weights: Array) -> None:
        self._z, self._weights, self._weighted = z, weights, z * weights
        self._penalties = _penalties(len(z), SIZE_PENALTY)
        self._inverse = np.linalg.inv(self._weighted @ z.T + np.diag(self._penalties))

    def fit(self, ratios: Array) -> Array:
        """Coefficients for the ratios of absolute errors to their guesses, by three scoring steps."""
        cases = self._weights.sum()
        typical = (self._weights @ np.sqrt(ratios) / cases) ** 2 / 0.85  # their mean, but for outliers
        gamma = np.zeros(len(self._z))
        gamma[0] = np.log((cases * typical + 1) / (cases + 1))
        for _ in range(3):
            surprise = np.minimum(ratios * np.exp(-gamma @ self._z), _LARGEST_MISS) - 1
            prior = -self._penalties * gamma
            prior[0] = min(np.exp(-gamma[0]), _LARGEST_MISS) - 1  # the guess counts as one case
            gamma += self._inverse @ (self._weighted @ surprise + prior)
        return gamma


@cache
def _penalties(count: int, penalty: float) -> Array:
    return np.array([1.0] + [penalty] * (count - 1))


def _degrees(cases: float) -> float:
    """Fewer degrees of freedom while the errors' size is itself uncertain."""
    return round(1 / (1 / DEGREES + 1 / (8 + cases)), 1)


@cache
def _student(degrees: float) -> Array:
    """Student's t at `LEVELS`, scaled to a mean absolute value of one."""
    mean_absolute = 2 * np.sqrt(degrees / np.pi) * poch(degrees / 2, 0.5) / (degrees - 1)
    return stdtrit(degrees, LEVELS) / mean_absolute
