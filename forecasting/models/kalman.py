"""Kalman adaptation: follows the drift in a model's errors (de Vilmarest and Goude, 2022)."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from forecasting.core.distribution import Array
from forecasting.features.design import heating_and_cooling
from forecasting.models.structure_fit import Days

PRIOR_DAYS = 30  # the coefficients start as uncertain as this many days of drift would make them


def filter_weights(columns: Array, seen: NDArray[np.bool_], drift: float) -> Array:
    """W (k, days) such that W·y is the Kalman estimate of θ after the last day, in the model

        y[t] = columns[t]·θ[t] + noise of variance 1,    θ[t] = θ[t−1] + steps of variance `drift`.

    The gains do not depend on y, so one run serves every slot and lead. Days not `seen` get no weight. The
    estimate is the Gaussian conditional mean: one factorisation is ten times faster than the recursion.
    """
    variance, rows = drift * (PRIOR_DAYS + np.flatnonzero(seen)), columns[seen]
    covariance = rows @ rows.T * np.minimum.outer(variance, variance) + np.eye(len(rows))
    weights = np.zeros(columns.shape)
    weights[seen] = cho_solve(cho_factor(covariance, check_finite=False), rows * variance[:, None])
    return weights.T


def adaptation(days: Days, errors: Array, drift: float) -> Array:
    """(count, slots) corrections for the last days, from the errors (count, days, slots) at each one's gap.

    The state is the bias of working days and of days off, and the error per unit of heating, of cooling
    and of each further driver.
    Days with more than half of their errors missing are passed over; other missing errors count as zero.
    """
    off, needs = days.calendar.off, heating_and_cooling(days.temperatures).mean(axis=2)
    others = 0.5 * days.drivers[1:, 0].mean(axis=2)
    columns = np.column_stack([np.full(len(off), 0.5), ~off * 0.5, off, *needs, *others])
    seen = (
        days.trusted
        & ~days.calendar.holiday
        & ~days.calendar.year_end
        & (np.isnan(errors[-1]).mean(axis=1) <= 0.5)
    )
    weights = columns[-len(errors) :] @ filter_weights(columns, seen, drift)
    return (weights[:, None] @ np.nan_to_num(errors))[:, 0]
