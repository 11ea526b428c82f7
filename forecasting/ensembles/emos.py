"""Ensemble model output statistics (Gneiting, Raftery, Westveld and Goldman 2005)."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from forecasting.core.clock import Integers
from forecasting.core.distribution import LEVELS, Array
from forecasting.core.record import Record
from forecasting.core.view import Targets
from forecasting.ensembles.cases import transformed

WINDOW = 60
LEAST_CASES = 20
_NORMAL = ndtri(LEVELS)
_ROUNDS = 40


def emos(notes: Mapping[str, Array], targets: Targets, record: Record) -> Array:
    """Knots of N(a + b × mean, c + d × spread²), fitted to the last `WINDOW` cases of each lead time."""
    mean, deviation = notes["mean"], notes["guess"]
    if len(record) >= LEAST_CASES:
        rows = _training_rows(targets, record)
        cases = record.where(rows.ravel())
        past = (cases["mean"], cases["spread"], transformed(cases, "observed"))
        a, b, c, d = minimum_crps(*(column.reshape(rows.shape) for column in past)).T
        mean, deviation = a + b * mean, np.sqrt(c + d * notes["spread"] ** 2)
    return mean[:, None] + deviation[:, None] * _NORMAL


def minimum_crps(mean: Array, spread: Array, observed: Array) -> Array:
    """(a, b, c, d) with 0 ≤ b ≤ 2, c > 0 and d ≥ 0 for each row of cases, which hold no NaN.

    It minimises the mean of σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π), z = (y − μ)/σ, by Newton steps with the
    expected curvature, for all rows at once: one call of a general optimiser per lead time is too slow.
    """
    level, error = mean.mean(axis=1, keepdims=True), observed - mean
    bias = error.mean(axis=1, keepdims=True)
    unit = np.maximum(error.std(axis=1, keepdims=True), 1e-6 * (1 + np.abs(level)))
    typical = np.maximum((spread**2).mean(axis=1, keepdims=True), 1e-12 * unit**2)
    anomaly, variance, error = (mean - level) / unit, spread**2 / typical, (error - bias) / unit
    shift, slope = np.zeros((2, len(mean), 1))
    c, d = np.full((2, len(mean), 1), 0.5)
    for _ in range(_ROUNDS):
        sigma = np.sqrt(c + d * variance)
        z = (error - shift - slope * anomaly) / sigma
        moves = _newton(anomaly, 2 * ndtr(z) - 1, 1 / (np.sqrt(np.pi) * sigma))
        # Means that hardly varied would give any slope, and the first unusual day an absurd forecast.
        refused = slope + moves[1] - np.clip(slope + moves[1], -1, 1)
        moves = moves[0] + refused * _total(anomaly / sigma) / _total(1 / sigma), moves[1] - refused
        shift, slope = shift + moves[0], slope + moves[1]
        pull = (1 / np.sqrt(np.pi) - np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2)) / (2 * sigma)
        curvature = 1 / (8 * np.sqrt(np.pi) * sigma**3)
        # At a bound, the other coefficient takes the whole step. Shrinking at most by half keeps c positive.
        step_d = np.maximum(_newton(variance, pull, curvature)[1], -d)
        step_c = np.maximum(_total(pull - curvature * variance * step_d) / _total(curvature), -c / 2)
        step_d = _total((pull - curvature * step_c) * variance) / (_total(curvature * variance**2) + 1e-9)
        c, d = np.maximum(c + 0.7 * step_c, 1e-4), np.maximum(d + 0.7 * step_d, 0)
        if max(np.abs(move).max() for move in (moves[0], step_c, np.maximum(step_d, -d))) < 3e-3:
            break
    return np.hstack([bias + unit * shift - slope * level, 1 + slope, c * unit**2, d * unit**2 / typical])


def _total(values: Array) -> Array:
    return values.sum(axis=1, keepdims=True)


def _newton(x: Array, pull: Array, curvature: Array) -> tuple[Array, Array]:
    """The step in a line's intercept and slope, given each case's negative gradient and curvature."""
    weight = _total(curvature)
    centre = _total(curvature * x) / weight
    slope = _total(pull * (x - centre)) / (_total(curvature * (x - centre) ** 2) + 1e-6 * weight)
    return _total(pull) / weight - slope * centre, slope


def _training_rows(targets: Targets, record: Record) -> Integers:
    """(targets, cases): each lead time's latest rows, made up from its neighbours' where it has too few."""
    per_day = 1 + max(record["slot"].max(), targets.steps.slot.max())
    cell, wanted = record["lead"] * per_day + record["slot"], targets.lead * per_day + targets.steps.slot
    order = np.argsort(cell, kind="stable")
    order = order[np.searchsorted(cell[order], cell[order], "right") - np.arange(len(order)) <= WINDOW]
    middle = (np.searchsorted(cell[order], wanted) + np.searchsorted(cell[order], wanted, "right")) // 2
    count = min(WINDOW, len(order))
    return order[np.clip(middle - count // 2, 0, len(order) - count)[:, None] + np.arange(count)]
