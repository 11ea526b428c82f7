"""Ensemble copula coupling (Schefzik, Thorarinsdottir and Gneiting 2013)."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array, Distribution


def couple(members: Array, distribution: Distribution) -> Array:
    """Trajectories (steps, M) that hold each step's quantiles (i − ½)/M in the members' rank order.

    A member keeps its last place through steps at which it is NaN, so the result is complete.
    Tied members are ranked in column order, which keeps their trajectories smooth.
    """
    if np.isnan(members).any():
        places = pd.DataFrame(members).rank(axis=1, method="first")
        shares = (places - 0.5).div(places.count(axis=1), axis=0)
        members = shares.ffill().bfill().fillna(0.5).to_numpy()
    count = members.shape[1]
    coupled = np.empty(members.shape)
    quantiles = distribution.quantile((np.arange(count) + 0.5) / count)
    np.put_along_axis(coupled, np.argsort(members, axis=1, kind="stable"), quantiles, axis=1)
    return coupled
