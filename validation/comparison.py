"""Tests of whether one forecast is better than another."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from validation.divergence import log_likelihood_ratios
from validation.hac import cosine_count, cosines, few_cosines
from validation.result import TestResult, conclude
from validation.samples import Floats, floats, known_series, require_choice, require_count

Alternative = Literal["two-sided", "less", "greater"]

# A judgement: with three, two months could not prove a model that has a third of the loss to be better.
_FEWEST_COSINES = 5


def diebold_mariano(
    loss_a: ArrayLike,
    loss_b: ArrayLike,
    *,
    horizon: int | None = 1,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Do two forecasts have the same expected loss? Negative, and "less", mean that the first is better.

    d̄ / √(V / T) · √((T + 1 − 2h + h(h − 1)/T) / T) against Student's t with T − 1 degrees of freedom, where V
    sums the autocovariances of d = a − b up to lag h − 1. Diebold and Mariano (1995); Harvey, Leybourne and
    Newbold (1997). Should V be negative, Bartlett's weights are used. Pairs with a missing loss are dropped.

    That allows for dependence within the horizon only. Where one model leads for weeks on end, pass
    `horizon=None`: V is then the mean square of the slowest cosines of d, with as many degrees of freedom
    (Lazarus, Lewis, Stock and Watson 2018): 8 for a year of days that drift, and up to 20 if they do not.
    Only that form claims to tolerate dependence.
    """
    first, second = _paired(loss_a, loss_b)
    if np.isinf([first, second]).any():
        raise ValueError("losses must be finite")
    return _equal_loss("Diebold-Mariano", first - second, horizon, alternative)


def bao_lee(
    pit_a: ArrayLike,
    pit_b: ArrayLike,
    *,
    lags: int = 1,
    degree: int = 4,
    horizon: int | None = None,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Are two density forecasts equally far from the truth? Negative, and "less", favour the first.

    Each forecast's loss is `validation.divergence.log_likelihood_ratios` of its PIT, whose mean estimates its
    Kullback-Leibler divergence. Bao, Lee and Saltoğlu (2007). They rank many models with White's reality
    check; for two, the losses go through the test of `diebold_mariano`. It sees only what the PIT shows, so
    it ranks calibration, not sharpness. Pairs with a missing value are dropped.
    """
    first, second = _paired(pit_a, pit_b)
    missing = np.isnan(first) | np.isnan(second)
    loss_a, loss_b = (
        log_likelihood_ratios(np.where(missing, np.nan, pit), lags=lags, degree=degree)
        for pit in (first, second)
    )
    return _equal_loss("Bao-Lee", loss_a - loss_b, horizon, alternative)


def _paired(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    first, second = floats(a), floats(b)
    if first.shape != second.shape:
        raise ValueError(f"the two forecasts must cover the same rows, got {first.shape} and {second.shape}")
    return first, second


def _equal_loss(name: str, difference: Floats, horizon: int | None, alternative: Alternative) -> TestResult:
    require_choice(alternative, "alternative", get_args(Alternative))
    if horizon is not None:
        require_count(horizon, "horizon")
    difference = known_series(difference, "pairs of losses", 2 * (horizon or 2))
    size, mean = difference.size, difference.mean()
    variance, freedom = _variance_of_mean(difference - mean, horizon)
    # A difference that never varies is no difference at all, or a certain one.
    certain = np.copysign(np.inf, mean) if mean else 0.0
    statistic = mean / np.sqrt(variance) if variance > 0 else certain
    less, greater = special.stdtr(freedom, [statistic, -statistic])
    p_value = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    first_leads = alternative == "less" or (alternative == "two-sided" and mean <= 0)
    finding = f"the {'first' if first_leads else 'second'} forecast is the better one"
    return conclude(name, statistic, p_value, size, finding=finding, tolerates_dependence=horizon is None)


def _variance_of_mean(centred: Floats, horizon: int | None) -> tuple[float, float]:
    """The variance with its small-sample correction, and its degrees of freedom."""
    size = centred.size
    if horizon is None:
        waves = cosines(centred)
        terms = waves[: max(_FEWEST_COSINES, few_cosines(size), cosine_count(waves[None]))]
        return float(np.mean(terms**2)) / size, len(terms)
    from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_bartlett, weights_uniform

    plain, tapered = (
        S_hac_simple(centred, horizon - 1, w).item() for w in (weights_uniform, weights_bartlett)
    )
    long_run = (plain if plain > 0 else tapered) / size
    return long_run / (size + 1 - 2 * horizon + horizon * (horizon - 1) / size), size - 1
