"""Tests of whether breaches can be predicted, from earlier breaches or from anything known in advance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import special

from validation.breaches.common import Hypothesis, degrees_of_freedom, judge
from validation.monte_carlo import SIMULATED, MonteCarlo
from validation.result import TestResult
from validation.samples import Flags, Floats, breach_series, floats, one_series, require_count

# Columns as tuples, so that a simulated null distribution can be cached under them.
Covariates = tuple[tuple[float, ...], ...]


def engle_manganelli(
    breaches: ArrayLike,
    risk: float,
    *,
    hypothesis: Hypothesis = "cc",
    lags: int = 4,
    covariates: ArrayLike | None = None,
    monte_carlo: MonteCarlo | None = SIMULATED,
) -> TestResult:
    """The dynamic quantile test, β′X′Xβ / (risk (1 − risk)). Engle and Manganelli (2004).

    β regresses breach − risk on a constant, the previous breaches and the centred `covariates`: one row per
    step of what was known beforehand, such as the forecast temperature. "uc" tests the constant, "ind" the
    slopes (scaled by the observed rate) and "cc" both. The paper subtracts `risk` from the previous breaches
    too, which changes only "uc", and would blind it to a series without a breach. Simulations hold the
    covariates fixed. Rows with a missing value are dropped.
    """
    name = "Engle-Manganelli"
    return _regress(name, _linear_statistic, breaches, risk, hypothesis, lags, covariates, monte_carlo)


def patton(
    breaches: ArrayLike,
    risk: float,
    *,
    hypothesis: Hypothesis = "cc",
    lags: int = 4,
    covariates: ArrayLike | None = None,
    monte_carlo: MonteCarlo | None = SIMULATED,
) -> TestResult:
    """As `engle_manganelli`, with the likelihood ratio of logit P(breach) = logit(risk) + Xβ. Patton (2006).

    Where a regressor separates the outcomes perfectly, the likelihood is taken at its limit.
    """
    return _regress("Patton", _logit_statistic, breaches, risk, hypothesis, lags, covariates, monte_carlo)


def ljung_box(
    breaches: ArrayLike, risk: float, *, lags: int = 5, monte_carlo: MonteCarlo | None = SIMULATED
) -> TestResult:
    """T (T + 2) Σₖ ρₖ² / (T − k) on the breaches' autocorrelations, χ²(lags). Ljung and Box (1978).

    Applied to breaches by Berkowitz, Christoffersen and Pelletier (2011). They are centred here on their own
    mean rather than on `risk`, so this tests independence alone and is 0 without a breach. Missing values are
    dropped.
    """
    require_count(lags, "lags")
    hits = breach_series(breaches, lags + 2)
    return judge(
        "Ljung-Box", hits, risk, _portmanteau, lags, hypothesis="ind", freedom=lags, monte_carlo=monte_carlo
    )


def _portmanteau(hits: Flags, risk: float, lags: int) -> Floats:
    size = hits.shape[-1]
    centred = hits - hits.mean(axis=-1, keepdims=True)
    total = sum(np.vecdot(centred[:, k:], centred[:, :-k]) ** 2 / (size - k) for k in range(1, lags + 1))
    return size * (size + 2) * total / np.maximum(np.vecdot(centred, centred), 1e-12) ** 2


def _regress(
    name: str,
    statistic: Callable[..., Floats],
    breaches: ArrayLike,
    risk: float,
    hypothesis: Hypothesis,
    lags: int,
    covariates: ArrayLike | None,
    monte_carlo: MonteCarlo | None,
) -> TestResult:
    require_count(lags, "lags", 1 if covariates is None else 0)
    series = one_series(breaches, "breach indicators")
    table = np.empty((series.size, 0)) if covariates is None else np.column_stack([floats(covariates)])
    if len(table) != series.size or np.isinf(table).any():
        raise ValueError("covariates must be finite, with one row for each breach indicator")
    complete = ~np.isnan(table).any(axis=1)
    slopes = lags + table.shape[1]
    hits = breach_series(np.where(complete, series, np.nan), lags + slopes + 2)
    table = table[complete & ~np.isnan(series)][lags:]
    spread = np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), np.inf)
    return judge(
        f"{name} {hypothesis}",
        hits,
        risk,
        statistic,
        hypothesis,
        lags,
        tuple(map(tuple, ((table - table.mean(axis=0)) / spread).T)),
        hypothesis=hypothesis,
        freedom=degrees_of_freedom(hypothesis, slopes),
        monte_carlo=monte_carlo,
        dependence="predictable",
    )


class _Cells(NamedTuple):
    """Steps grouped by their regressors: design is (rows, cells, terms), the counts are (rows, cells)."""

    design: Floats
    steps: Floats
    breaches: Floats


def _cells(hits: Flags, lags: int, covariates: Covariates) -> _Cells:
    windows = sliding_window_view(hits, lags + 1, axis=-1)
    rows, size = windows.shape[:2]
    if covariates or 2**lags > size:
        extra = np.broadcast_to(np.reshape(covariates, (-1, size)).T, (rows, size, len(covariates)))
        design = np.concatenate([np.ones((rows, size, 1)), windows[..., :-1], extra], axis=-1)
        return _Cells(design, np.ones((rows, size)), windows[..., -1].astype(float))
    # The lags form only a few patterns, and counting those is far quicker than regressing on every step.
    codes = np.arange(rows)[:, None]
    for position in range(lags + 1):
        codes = 2 * codes + windows[..., position]
    counts = np.bincount(codes.ravel(), minlength=rows * 2 ** (lags + 1)).reshape(rows, -1, 2).astype(float)
    patterns = np.arange(2**lags)[:, None] >> np.arange(lags) & 1
    design = np.column_stack([np.ones(2**lags), patterns])
    return _Cells(design[None], counts.sum(axis=-1), counts[..., 1])


def _linear_statistic(
    hits: Flags, risk: float, hypothesis: Hypothesis, lags: int, covariates: Covariates
) -> Floats:
    cells = _cells(hits, lags, covariates)
    seen = cells.breaches.sum(axis=-1) / cells.steps.sum(axis=-1)
    rate = seen if hypothesis == "ind" else np.full_like(seen, risk)
    variance = np.where((rate > 0) & (rate < 1), rate * (1 - rate), np.inf)
    return _added_fit(_explained_squares, cells, risk, hypothesis) / variance


def _logit_statistic(
    hits: Flags, risk: float, hypothesis: Hypothesis, lags: int, covariates: Covariates
) -> Floats:
    return 2 * _added_fit(_logit_gain, _cells(hits, lags, covariates), risk, hypothesis)


def _added_fit(
    gain: Callable[[_Cells, float], Floats], cells: _Cells, risk: float, hypothesis: Hypothesis
) -> Floats:
    """What the tested terms add to the fit of the others."""
    added = gain(cells, risk)
    if hypothesis != "cc":
        others = cells.design[..., :1] if hypothesis == "ind" else cells.design[..., 1:]
        added -= gain(cells._replace(design=others), risk)
    # Rounded, so that series with the same fit tie whatever the last digits of an iteration.
    return np.maximum(added, 0).round(5)


def _explained_squares(cells: _Cells, risk: float) -> Floats:
    excess = cells.breaches - risk * cells.steps
    return np.vecdot(excess, _projection(cells.design, cells.steps, excess))


def _logit_gain(cells: _Cells, risk: float) -> Floats:
    """The rise in log-likelihood over a constant `risk`."""
    logit = np.full(cells.steps.shape, special.logit(risk))
    start = _log_likelihood(cells, logit)
    for _ in range(100):
        chance = special.expit(logit)
        excess = cells.breaches - chance * cells.steps
        step = _projection(cells.design, cells.steps * chance * (1 - chance), excess) * (cells.steps > 0)
        if np.vecdot(excess, step).max() < 1e-7:
            break
        # Newton's full step overshoots from a rare-event start; shortened by log(1 + δ) / δ it always gains.
        step_size = np.abs(step).max(axis=-1, keepdims=True) + 1e-12
        logit += step * np.log1p(step_size) / step_size
    return _log_likelihood(cells, logit) - start


def _log_likelihood(cells: _Cells, logit: Floats) -> Floats:
    return (cells.breaches * logit - cells.steps * np.logaddexp(0, logit)).sum(axis=-1)


def _projection(design: Floats, weights: Floats, excess: Floats) -> Floats:
    """X (X′WX)⁻¹ X′e, with a ridge just large enough to bear regressors that never vary."""
    information = design.mT @ (weights[..., None] * design)
    ridge = 1e-12 * (1 + np.trace(information, axis1=-2, axis2=-1))[:, None, None] * np.eye(design.shape[-1])
    return (design @ np.linalg.solve(information + ridge, design.mT @ excess[..., None]))[..., 0]
