"""The cheapest trades that keep the chance of any shortfall within a limit, by HiGHS.

Each step has a floor q: the position at which that step alone would use up the whole limit. Beyond q, its
deficit has a tail with mean s. A position x meets the limit if Σ exp(−(x − q) / (α·s)) ≤ 1, summed over the
steps. That is the logistic law of joint extremes (Gumbel 1960): α is 0 for steps that fail together and 1 for
steps that fail independently. The constraint is convex, so a linear programme can approximate it by chords.
Only α is fitted to the scenarios' joint failures, so the trades cannot overfit the scenarios' sampling noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths

# Chosen by judgement, and checked against a brute-force search in the tests.
CHORD = 0.4  # in units of α·s; the chords lie within 2% of the curve
# A step whose risk is below this share of an even split of the limit is left out of the constraint. Fitting α
# makes up for it.
LEAST_SHARE = 0.02
FIRST_ALPHA, TRIES = 0.8, 10
NEAR = 0.95  # the search for α stops once it uses this share of the failures allowed
LEAST_TAIL = 30  # scenarios from which s is taken
MISSING_COST = 100  # of a MW that no offer can deliver, in units of the dearest offer
NODES = 200  # of branch and bound; unlike a time limit, it gives the same answer on any machine


@dataclass(frozen=True, eq=False)
class Offers:
    """What can be traded. A sale delivers −1, and its cost is negative."""

    delivers: sparse.csc_array  # (steps, offers)
    cost: Array  # per MW
    most: Array  # MW, a whole number of lots
    lot: Array  # MW
    room: Array | float = np.inf  # the most that may be added to each step
    least: Array | float = -np.inf  # the least that may be added to it: minus the most that may be sold
    premium_share: Array | float = 0  # each offer's premium, as a share of the mean price


class Mix(NamedTuple):
    megawatts: Array  # of each offer
    missing: Array  # per step: what the limit needs beyond all that is offered
    cost: float = 0  # with the penalty for what is missing


@dataclass(frozen=True, eq=False)
class Tail:
    """The scenarios in which some step's deficit exceeds its floor, which alone decide the purchase."""

    deficit: Array
    floor: Array
    scale: Array
    allowed: int  # failures: the limit, less one standard error of the scenarios' own sampling

    @classmethod
    def of(cls, deficit: Paths, limit: float) -> Self:
        count = deficit.shape[1]
        allowed = max(int(limit * count - np.sqrt(limit * count)), 0)
        size = max(allowed, LEAST_TAIL) + 1
        top = -np.sort(-np.partition(deficit, count - size, axis=1)[:, -size:].astype(float), axis=1)
        floor, scale = top[:, allowed], (top[:, :-1] - top[:, -1:]).mean(axis=1)
        scale = np.maximum(scale, max(1e-3 * scale.max(), 1e-6 * np.abs(top).max(), 1e-12))
        return cls(deficit[:, (deficit > floor[:, None]).any(axis=0)].astype(float), floor, scale, allowed)

    def failures(self, position: Array) -> int:
        """Exact for a position at or above the floor. The allowance is for the solver's rounding."""
        return int((self.deficit > (position + 1e-4 * self.scale)[:, None]).any(axis=0).sum())


def chance_short(deficit: Paths, position: Array | float = 0) -> float:
    """The share of scenarios in which some step lacks more than the position."""
    return float((deficit > np.reshape(position, (-1, 1)).astype(np.float32)).any(axis=0).mean())


def cheapest(deficit: Paths, offers: Offers, limit: float) -> Mix:
    """The cheapest mix of offers that meets the limit.

    If the limit is met already, nothing is traded, unless selling gains more than the scenarios' sampling
    noise.
    """
    nothing = Mix(np.zeros(len(offers.cost)), np.zeros(len(deficit)))
    within = chance_short(deficit) <= limit
    if within and (offers.cost >= 0).all():
        return nothing
    if not len(offers.cost):
        return nothing._replace(missing=least_energy(deficit, np.ones(len(deficit)), limit))
    tail = Tail.of(deficit, limit)
    price = np.abs(offers.cost).sum() / abs(offers.delivers).sum()
    noise = price * tail.scale.sum() / np.sqrt(tail.allowed + 1)  # the floors' standard error, in money
    mix, alpha = _search(tail, offers.delivers, partial(solve, offers, whole=False))
    # First round the continuous solution up to whole lots. Search over whole lots only if the rounding costs
    # more than the sampling noise.
    rounded = solve(offers, offers.delivers @ mix.megawatts + mix.missing, tail.scale, 0, whole=True)
    if rounded.cost - mix.cost > noise:
        searched, _ = _search(tail, offers.delivers, partial(solve, offers, whole=True), alpha)
        rounded = min(rounded, searched, key=lambda one: one.cost)
    return nothing if within and (rounded.cost > -3 * noise or rounded.missing.any()) else rounded


def least_energy(deficit: Paths, lengths: NDArray, limit: float) -> Array:
    """MW for each row, of these lengths, if any amount can be bought for any of them at one price.

    The programme then has a closed form, x = q + α·s·(λ − ln(length·α·s)), with one multiplier λ for all.
    """

    def by_lagrange(floor: Array, scale: Array, alpha: float) -> Mix:
        width = (alpha or 1e-9) * scale
        offset = np.log(lengths * width)

        def position(multiplier: float) -> Array:
            return np.maximum(floor + width * np.maximum(multiplier - offset, 0), 0)

        def excess(multiplier: float) -> float:
            return np.exp((floor - position(multiplier)) / width).sum() - 1

        low, high = offset.min(), offset.max() + np.log(len(floor)) + 1
        bought = position(brentq(excess, low, high) if alpha and excess(low) > 0 else low)
        return Mix(bought, np.zeros(len(floor)), lengths @ bought)

    if chance_short(deficit) <= limit:
        return np.zeros(len(deficit))
    return _search(Tail.of(deficit, limit), sparse.eye_array(len(deficit)), by_lagrange)[0].megawatts


def solve(offers: Offers, floor: Array, scale: Array, alpha: float, *, whole: bool) -> Mix:
    """The cheapest mix under the constraint at one α; with α = 0, the cheapest that reaches the floor."""
    (steps, count), unit = offers.delivers.shape, scale.mean()
    size = offers.lot if whole else np.full(count, unit)
    start, width, risks = _chords(floor, alpha * scale, size.min() if whole else 0)
    # Columns: the offers, what is missing, and how much of each chord lies under each step's position.
    falls = -np.diff(risks)
    chords, row = falls.size, np.arange(steps).repeat(falls.shape[1])
    rise = sparse.csc_array((-width[row] / unit, row, np.arange(chords + 1)), shape=(steps, chords))
    position = sparse.csc_array(offers.delivers * (size / unit))
    columns = [position, sparse.eye_array(steps, format="csc"), rise]
    constraints = [LinearConstraint(sparse.hstack(columns), start / unit)]
    if alpha:
        constraints += [LinearConstraint(np.append(np.zeros(count + steps), falls), risks[:, 0].sum() - 1)]
    if np.isfinite(offers.room).any() or np.isfinite(offers.least).any():
        position.resize(steps, count + steps + chords)
        constraints += [LinearConstraint(position, offers.least / unit, offers.room / unit)]
    # Costs are scaled so that the smallest lot costs about 1. Otherwise the spread between buying and selling
    # would vanish in the solver's tolerance, and buying steps to sell them as base would seem to gain without
    # end.
    dearest = np.abs(offers.cost).max()
    money = dearest * (min(size.min() / steps, unit) if whole else unit)
    missing_cost = np.full(steps, MISSING_COST * dearest * unit)
    cost = np.concatenate([offers.cost * size, missing_cost, np.zeros(chords)]) / money
    integral = np.append(np.full(count, whole), np.zeros(steps + chords))
    # Solve first with no shortfall allowed: otherwise the solver accepts a tiny one to avoid buying a whole
    # lot.
    for most_missing in (0, np.inf) if whole else (np.inf,):
        upper = np.concatenate(
            [np.round(offers.most / size, 9), np.full(steps, most_missing), np.ones(chords)]
        )
        options = {"node_limit": NODES, "mip_rel_gap": 1e-4 if alpha else 1e-6, "presolve": whole}
        found = milp(
            cost, integrality=integral, bounds=Bounds(0, upper), constraints=constraints, options=options
        )
        if found.x is not None:
            amounts, missing = np.maximum(found.x[:count], 0), found.x[count : count + steps]
            amounts = np.rint(amounts) if whole else amounts
            return Mix(amounts * size, unit * np.where(missing > 1e-6, missing, 0), found.fun * money)
    raise ArithmeticError(f"no order was found: {found.message}")


def _chords(floor: Array, scale: Array, lot: float) -> tuple[Array, Array, Array]:
    """Each step's first knot, the distance between its knots, and its share of the limit at each.

    Knots lie on whole lots, which spares HiGHS nearly all of its branching.
    """

    def rounded(megawatts: Array) -> Array:
        return lot * np.ceil(megawatts / lot - 1e-6) if lot else megawatts

    start, last = rounded(floor), np.log(len(floor) / LEAST_SHARE)
    if not scale.any():
        return start, scale, np.zeros((len(floor), 1))
    width = np.maximum(rounded(CHORD * scale), lot)
    beyond = (start - floor)[:, None] + width[:, None] * np.arange(np.ceil(last / CHORD) + 1)
    shares = np.exp(-np.maximum(beyond / scale[:, None], 0))
    return start, width, np.maximum(shares - np.exp(-last), 0) / (1 - np.exp(-last))


def _search(
    tail: Tail,
    delivers: sparse.sparray,
    best: Callable[[Array, Array, float], Mix],
    alpha: float = FIRST_ALPHA,
) -> tuple[Mix, float]:
    """The cheapest mix that fails in few enough scenarios, and its α.

    The search interpolates on the logarithm of the number of failures, which is nearly linear in α.
    """
    aim, passed = np.log((1 + NEAR) / 2 * tail.allowed + 0.5), []
    low, high = (0.0, np.log(tail.deficit.shape[1] + 0.5)), None
    for _ in range(TRIES):
        mix = best(tail.floor, tail.scale, alpha)
        failures = tail.failures(delivers @ mix.megawatts + mix.missing)
        if failures > tail.allowed:
            before, low = low, (alpha, np.log(failures + 0.5))
        else:
            passed.append((mix, alpha))
            high = alpha, np.log(failures + 0.5)
        if high is None:
            slope = max((before[1] - low[1]) / (low[0] - before[0]), 1e-9)
            alpha = np.clip(alpha + (low[1] - aim) / slope, 1.05 * alpha, 2 * alpha)
        elif NEAR * tail.allowed <= failures <= tail.allowed or high[0] - low[0] < 0.01:
            break
        else:
            share = (low[1] - aim) / max(low[1] - high[1], 1e-9)
            alpha = low[0] + (high[0] - low[0]) * np.clip(share, 0.2, 0.9 if len(passed) < 2 else 0.5)
    if not passed:
        worst = tail.deficit.max(axis=1, initial=-np.inf).clip(tail.floor)
        return best(worst, tail.scale, 0), alpha
    return min(passed, key=lambda pair: pair[0].cost)
