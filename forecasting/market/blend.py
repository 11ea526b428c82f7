"""The price models' members averaged with the weights that would have served the zone best."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.core.record import Record

# Before there is a record: a judgement, from French and German prices of 2016 to June 2019.
PRIOR = {"lear": 0.8, "supply-curve": 0.2, "jump-diffusion": 0.2}
PRIOR_DAYS, HALF_LIFE_DAYS = 10, 90  # judgements
_LARGEST = 2.0  # in median errors: a step counts for no more, so that no spike decides; a judgement
NOTE = "experts"  # (steps, len(PRIOR)): each model's mean, NaN where it had none


def blend(members: Mapping[str, Array], lead: Integers, record: Record) -> tuple[Array, Array]:
    """The blend's members (steps, M) from those of each model, and the `NOTE` for later records."""
    present, stack = np.isin(list(PRIOR), list(members)), [members[name] for name in PRIOR if name in members]
    means, centres = np.full((len(lead), len(PRIOR)), np.nan), np.mean(stack, axis=2).T
    means[:, present], weights = centres, np.empty_like(centres)
    for day in np.unique(lead):
        weights[lead == day] = _weights(record.where(record["lead"] == day), present)
    # The models' paths are independent, so plain weights would cancel much of their spread.
    shares = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    paths = np.einsum("se,esm->sm", shares, stack - centres.T[..., None])
    return (weights * centres).sum(axis=1, keepdims=True) + paths, means


def _weights(past: Record, present: NDArray[np.bool_]) -> Array:
    """w ≥ 0 with Σw = 1 that minimises Σ (w·errors)² + a pull towards `PRIOR`.

    Old errors fade, and steps that lack a model are left out.
    """
    prior = np.array(list(PRIOR.values()))[present]
    prior /= prior.sum()
    if NOTE not in past:
        return prior
    errors = past[NOTE][:, present] - past["observed"][:, None]
    days, errors = (column[~np.isnan(errors).any(axis=1)] for column in (past["day"], errors))
    if not errors.any():
        return prior
    sizes = np.abs(errors).mean(axis=1, keepdims=True)
    usual = np.median(sizes[sizes > 0])
    errors /= np.maximum(usual, sizes / _LARGEST)
    steps_per_day = len(days) / (1 + np.count_nonzero(np.diff(days)))
    worth = 0.5 ** ((days.max() - days) / HALF_LIFE_DAYS) / steps_per_day
    pull = np.eye(len(prior)) - prior[:, None]
    rows = np.vstack([errors * np.sqrt(worth)[:, None], np.sqrt(PRIOR_DAYS) * pull, np.ones(len(prior))])
    # The other rows grow with w², so the last one sets the weights' sum and not their proportions.
    weights = nnls(rows, np.eye(1, len(rows), len(rows) - 1)[0])[0]
    return weights / weights.sum()
