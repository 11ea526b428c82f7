"""The least power to buy so that the chance of any shortfall stays within a limit."""

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths
from validation.runs import run_starts


def any_short(deficit: Paths, groups: Integers) -> Array:
    """Per run of equal `groups`, the share of scenarios in which some step has a deficit."""
    return (np.maximum.reduceat(deficit, run_starts(groups)) > 0).mean(axis=1)


def least_extra(deficit: Paths, blocks: Integers, limit: float) -> Array:
    """MW per step, level within each run of equal `blocks`, leaving at most `limit` of scenarios short.

    Energy is least when a further MWh removes the same risk wherever it is bought. With exponential tails,
    of scale s above a block's upper decile q, that is x = q + s·(u − ln(s × length)), with one u for all.
    Only u is fitted to the rare scenarios, so the plan cannot be tailored to their accidents. One standard
    error of the scenarios' own sampling is held back from the limit.
    """
    count, starts = deficit.shape[1], run_starts(blocks)
    worst = np.maximum.reduceat(deficit, starts)
    if (worst.max(axis=0) > 0).mean() <= limit:
        return np.zeros(len(deficit))
    lengths = np.diff(starts, append=len(deficit))
    upper = np.partition(worst, count - count // 10, axis=1)[:, count - count // 10 :].astype(float)
    decile = upper.min(axis=1)
    scale = np.maximum(upper.mean(axis=1) - decile, 1e-6)
    base = decile - scale * np.log(scale * lengths)
    # The u from which each scenario is safe; a block without a deficit needs none.
    needed = np.full(count, -np.inf)
    for block, row in enumerate(worst):
        np.maximum(needed, np.where(row > 0, (row - base[block]) / scale[block], -np.inf), out=needed)
    allowed = max(int(limit * count - np.sqrt(limit * count)), 0)
    u = np.partition(needed, count - allowed - 1)[count - allowed - 1]
    return np.repeat(np.maximum(base + scale * u, 0), lengths)
