"""Low-activity periods and the habits of each holiday, learned from what happened in other years."""

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from forecasting.core.distribution import Array
from forecasting.features.calendar import YEAR, Calendar

# Judgements.
DATE_WIDTH = 2.0  # days
HOLIDAY_WINDOW_DAYS = 7  # days before and after a holiday that move with it
SHRINKAGE = 1.5  # in days of evidence
LEVEL_DAYS = 41
LARGEST = 15  # in median absolute residuals: a blackout has no anniversary
OTHER_KIND = 0.2  # what a working day says about a day off, and the reverse


def counterparts(days: Calendar, known: int) -> list[sparse.csr_array]:
    """Three weight matrices (days, known) that pair each day with days of other years.

    They pair the same time of year, the same holiday, and the same distance from the same holiday. The last
    two follow feasts that move, such as Easter or the lunar new year.
    """
    rows, holiday = np.arange(len(days.days)), days.holiday
    years = np.arange(1, len(rows) // 365 + 2)
    apart = np.append(-years, years)[:, None] * YEAR
    lags = np.round(apart).astype(int) + np.arange(-4, 5)
    closeness = np.exp(-0.5 * ((lags - apart) / DATE_WIDTH) ** 2).ravel()
    other = rows[:, None] + lags.ravel()
    day, lag = np.nonzero((other >= 0) & (other < known) & ~holiday[:, None])
    other = other[day, lag]
    weight = closeness[lag] * (days.off[day] == days.off[other]) * ~holiday[other]
    shape = len(rows), known
    by_date = sparse.csr_array((weight, (day, other)), shape)
    if not holiday.any():
        return [by_date, sparse.csr_array(shape), sparse.csr_array(shape)]

    feasts = np.flatnonzero(holiday)
    nearest = feasts[np.abs(rows[:, None] - feasts + 0.1).argmin(axis=1)]
    offset = rows - nearest
    key = np.unique(days.name, return_inverse=True)[1][nearest] * (2 * HOLIDAY_WINDOW_DAYS + 1) + offset
    matrices = [by_date]
    for chosen, kind in (
        (holiday, days.weekend),
        (~holiday & (np.abs(offset) <= HOLIDAY_WINDOW_DAYS), days.off),
    ):
        among = np.flatnonzero(chosen)
        day, other = (among[side] for side in np.nonzero(key[among, None] == key[among[among < known]]))
        weight = np.where(kind[day] == kind[other], 1, OTHER_KIND) * (np.abs(day - other) > YEAR / 2)
        matrices.append(sparse.csr_array((weight, (day, other)), shape))
    return matrices


def seasonal_residuals(pairs: list[sparse.csr_array], residual: Array) -> Array:
    """(3, days, slots): the shrunk mean residual of each day's counterparts. NaN residuals are left out.

    Residuals are taken from the level of the weeks around them, which belongs to their own year.
    """
    known, values = 1.0 * ~np.isnan(residual), np.nan_to_num(residual)
    sums, counts = (uniform_filter1d(table, LEVEL_DAYS, axis=0) for table in (values, known))
    local = (values - sums / np.maximum(counts, 1 / LEVEL_DAYS)) * known
    limit = LARGEST * np.median(np.abs(local[known > 0]))
    local = local.clip(-limit, limit)
    return np.stack([(weights @ local) / (weights @ known + SHRINKAGE) for weights in pairs])
