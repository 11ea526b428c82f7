"""Prices as the models learn from them. The calibration still answers to every spike."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array

DAYS = 7  # so a new level counts in full from its fourth day
SPIKE_LIMIT = 8.0  # deviations; tuned on German prices to June 2019 and French prices of 2016–2017


def without_spikes(prices: Array) -> Array:
    """(days, slots) clipped to within `SPIKE_LIMIT` usual deviations of the usual price. NaN stays.

    Both are medians over the last `DAYS`: of the day's mean, and of the day's mean distance from that.
    """
    count = (~np.isnan(prices)).sum(axis=1)

    def usual(values: Array) -> Array:
        means = np.nansum(values, axis=1) / np.where(count, count, np.nan)
        return pd.Series(means).rolling(DAYS, min_periods=1).median().to_numpy()[:, None]

    level = usual(prices)
    limit = SPIKE_LIMIT * np.maximum(usual(np.abs(prices - level)), 0.1 * np.abs(level))
    return prices.clip(level - limit, level + limit)
