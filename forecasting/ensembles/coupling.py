"""Trajectories from calibrated distributions: ensemble copula coupling (Schefzik et al. 2013)."""

import numpy as np
import pandas as pd

from forecasting.core.distribution import Array, Distribution, normal_score
from forecasting.core.record import Record
from forecasting.core.timeline import microseconds
from forecasting.core.view import Targets
from forecasting.ensembles.cases import HOUR

PATHS = 31  # for a single run; a judgement, near the size of operational ensembles
ERROR_HOURS = 12  # a judgement: how long a weather forecast's error lasts, until the record shows it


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


def error_paths(targets: Targets, record: Record) -> Array:
    """Trajectories (steps, PATHS) whose rank order is that of past forecasts' errors, as normal scores.

    The Schaake shuffle (Clark et al. 2004): path j follows the PITs of the j-th latest forecast that is fully
    verified, so the paths of different variables come from the same days. Where that has no outcome, seeded
    AR(1) noise stands in.
    """
    today, width = targets.steps.day[0] - targets.lead[0], targets.steps.slot.max() + 1
    paths = np.random.default_rng(abs(today)).standard_normal((len(targets), PATHS))
    for step, kept in enumerate(np.exp(-np.diff(microseconds(targets.steps.times)) / HOUR / ERROR_HOURS)):
        paths[step + 1] = kept * paths[step] + np.sqrt(1 - kept**2) * paths[step + 1]
    last = max(targets.lead.max(), 0)
    past = record.where(record["day"] >= today - last - PATHS - 2)
    path = today - last - 2 - (past["day"] - past["lead"])
    inside = (
        (path >= 0) & (path < PATHS) & (past["lead"] >= 0) & (past["lead"] <= last) & (past["slot"] < width)
    )
    errors = np.full((last + 1, width, PATHS), np.nan)
    errors[past["lead"][inside], past["slot"][inside], path[inside]] = normal_score(past["logit"][inside])
    seen = errors[targets.lead.clip(0), targets.steps.slot]
    return np.where(np.isnan(seen), paths, seen)
