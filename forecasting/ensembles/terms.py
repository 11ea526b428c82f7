"""The predictors of the default method's two regressions, as matrices (predictors, rows).

The rows are the training cases followed by the steps to forecast.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from forecasting.core.distribution import Array
from forecasting.ensembles.cases import HOUR

Columns = Mapping[str, NDArray]

_LARGEST = 5.0  # standard deviations; a line is not trusted further from its data
_QUARTERS = np.arange(1, 3)[:, None] * np.arange(96) * 2 * np.pi / 96
_DAILY = np.vstack([np.cos(_QUARTERS), np.sin(_QUARTERS)])
_DAYS = np.arange(1461) * 2 * np.pi / 365.25
_YEARLY = np.array([np.cos(_DAYS), np.sin(_DAYS)])


def calendar_terms(rows: Columns, slots: int) -> Array:
    """A constant, a yearly wave and, unless all rows share one time of day, two daily ones."""
    waves = [np.ones(len(rows["day"])), _YEARLY.take(rows["day"] % len(_DAYS), axis=1)]
    if np.ptp(rows["slot"]):
        waves.append(_DAILY.take(rows["slot"] * (96 // slots), axis=1))
    return np.vstack(waves)


def bias_terms(rows: Columns, calendar: Array, weights: Array) -> Array:
    terms = [rows["mean"], np.abs(rows["mean"]), rows["spread"]]
    if "drift" in rows:
        terms += [rows["drift"].T, rows["contrast"].T]
    if "pool" in rows:
        # A column means the same member only in runs with as many members as today's.
        pool = rows["pool"].T
        count = np.count_nonzero(~np.isnan(pool[:, -1]))
        alike = ~np.isnan(pool[count - 1]) & np.isnan(pool[count : count + 1]).all(axis=0)
        terms.append(np.where(alike, pool[:count], 0))
    return _standardised(calendar, terms, weights)


def size_terms(rows: Columns, calendar: Array, weights: Array) -> Array:
    guess, spread = rows["guess"], rows["spread"]
    hours = np.maximum(rows["time"] - rows["issue_time"], 0) / HOUR
    terms = [
        rows["mean"],
        np.log(guess),
        np.log(spread + 0.3 * spread.mean() + 1e-6 * guess),
        np.log(hours + 6),
    ]
    if "drift" in rows:
        terms += [np.log(rows["unrest"].T + 0.05 * guess), np.abs(rows["contrast"].T)]
    return _standardised(calendar, terms, weights)


def _standardised(calendar: Array, terms: list[Array], weights: Array) -> Array:
    """Stack them, `terms` with mean 0 and variance 1 over the training cases. NaN counts as average."""
    count, shares = len(weights), weights / weights.sum()
    design = np.ascontiguousarray(np.vstack([calendar, *terms]))
    values = design[len(calendar) :]
    centre = values[:, :count] @ shares
    if np.isnan(centre).any() or np.isnan(values[:, count:]).any():
        missing = np.isnan(values)
        values[missing] = 0
        centre = values[:, :count] @ shares / np.maximum(~missing[:, :count] @ shares, 1e-12)
        np.copyto(values, centre[:, None], where=missing)
    values -= centre[:, None]
    deviation = np.sqrt(values[:, :count] ** 2 @ shares)
    values *= 1 / np.where(deviation > 1e-6 * np.abs(centre), deviation, np.inf)[:, None]
    values.clip(-_LARGEST, _LARGEST, out=values)
    return design
