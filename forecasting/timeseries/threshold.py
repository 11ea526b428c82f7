"""Autoregressions whose regime follows from an earlier value, abruptly (SETAR) or smoothly (STAR)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from forecasting.core.distribution import Array
from forecasting.timeseries.regimes import iterate, regressors, resample, solve

# The second regime's share G, from the speed γ and the distance yₜ₋d − c.
TRANSITIONS: dict[str, Callable[[float, Array], Array]] = {
    "logistic": lambda speed, distance: expit(speed * distance),
    "exponential": lambda speed, distance: -np.expm1(-speed * distance**2),
}
SPEEDS = (0.5, 2.0, 8.0, 32.0)  # for a transition variable of deviation 1; the outer two bound the search


@dataclass(frozen=True, eq=False)
class Threshold:
    """yₜ = (1 − G) φ₁′zₜ + G φ₂′zₜ + εₜ, where zₜ is 1 and the lags. Madkour (2013), (1.6)–(1.9).

    Without a `transition`, G is 1 when yₜ₋d exceeds the threshold and 0 otherwise.
    """

    lags: tuple[int, ...]
    delay: int
    threshold: float
    coefficients: Array  # (2, 1 + lags)
    errors: tuple[Array, Array]  # of the steps that lean to each regime
    transition: str | None = None
    speed: float = np.inf

    def share(self, delayed: Array) -> Array:
        if self.transition is None:
            return (delayed > self.threshold).astype(float)
        return TRANSITIONS[self.transition](self.speed, delayed - self.threshold)

    def simulate(self, series: Array, steps: int, paths: int, rng: np.random.Generator) -> Array:
        def draw(means: Array, delayed: Array) -> Array:
            share = self.share(delayed)
            errors = resample(self.errors, (share > 0.5).astype(int), rng)
            return (1 - share) * means[0] + share * means[1] + errors

        return iterate(series, self.lags, self.coefficients, (steps, paths), draw, self.delay)


def fit_setar(
    series: Array, lags: Sequence[int], delays: Sequence[int] = (1,), trim: float = 0.15, *, aic: bool = False
) -> Threshold:
    """Sequential conditional least squares over every threshold and delay. Tong (1990); Madkour (2013), A.1.

    Each regime keeps at least a share `trim` of the steps. Gaps are treated as in `regressors`. With `aic`,
    the first p lags are kept that minimise N ln σ̂² + (p + 1)(ln N₁ + ln N₂), on the same steps for each p:
    Wong and Li's (1998) criterion as in Madkour's (4.8).
    """
    target, design, delayed = regressors(series, lags, delays)
    fits = [
        _split(target, design[:, : order + 1], delayed, tuple(lags[:order]), delays, trim)
        for order in range(1 if aic else len(lags), len(lags) + 1)
    ]
    return min(fits, key=lambda fit: fit[0])[1]


def _split(
    target: Array, design: Array, delayed: Array, lags: tuple[int, ...], delays: Sequence[int], trim: float
) -> tuple[float, Threshold]:
    """The best SETAR on these lags, after its criterion."""
    least = max(int(trim * len(target)), design.shape[1] + 1)
    candidates = []
    for index, variable in enumerate(delayed.T):
        order = np.argsort(variable, kind="stable")
        ranked, rows = variable[order], design[order]
        grams = np.cumsum(rows[:, :, None] * rows[:, None, :], axis=0)
        moments = np.cumsum(rows * target[order, None], axis=0)
        cuts = np.arange(least - 1, len(target) - least)
        cuts = cuts[ranked[cuts] < ranked[cuts + 1]]
        if len(cuts):
            sides = (grams[cuts], moments[cuts]), (grams[-1] - grams[cuts], moments[-1] - moments[cuts])
            explained = np.sum([(solve(gram, moment) * moment).sum(axis=1) for gram, moment in sides], axis=0)
            candidates.append((explained.max(), index, ranked[cuts[explained.argmax()]]))
    _, index, threshold = max(candidates, default=(0, 0, np.inf))  # a flat series has one regime
    share = (delayed[:, index] > threshold).astype(float)
    coefficients, errors = _least_squares(target, design, share)
    penalty = design.shape[1] * np.log(np.maximum([share.sum(), (1 - share).sum()], 1)).sum()
    fitted = Threshold(lags, delays[index], float(threshold), coefficients, _pools(errors, share))
    return float(len(errors) * np.log(np.mean(errors**2) + 1e-100) + penalty), fitted


def fit_star(
    series: Array,
    lags: Sequence[int],
    delays: Sequence[int] = (1,),
    transition: str = "logistic",
    trim: float = 0.15,
) -> Threshold:
    """Non-linear least squares from the best point of a grid. Teräsvirta (1994); Madkour (2013), A.2.

    The threshold stays between the quantiles `trim` and 1 − `trim`. Gaps are treated as in `regressors`.
    """
    target, design, delayed = regressors(series, lags, delays)
    scale = float(delayed.std()) or 1.0
    standard = delayed / scale

    def share(point: Sequence[float], index: int) -> Array:
        return TRANSITIONS[transition](np.exp(point[0]), standard[:, index] - point[1])

    def loss(point: Sequence[float], index: int) -> float:
        return float(np.log(np.mean(_least_squares(target, design, share(point, index))[1] ** 2) + 1e-100))

    speeds, centres = np.log(SPEEDS), np.quantile(standard, np.linspace(trim, 1 - trim, 7))
    start, index = min(product(product(speeds, centres), range(len(delays))), key=lambda pair: loss(*pair))
    bounds = [(speeds[0], speeds[-1]), (centres[0], centres[-1])]
    point = minimize(loss, start, args=(index,), method="L-BFGS-B", bounds=bounds).x
    coefficients, errors = _least_squares(target, design, share(point, index))
    speed = float(np.exp(point[0]) / scale ** (1 if transition == "logistic" else 2))
    pools = _pools(errors, share(point, index))
    return Threshold(
        tuple(lags), delays[index], float(point[1] * scale), coefficients, pools, transition, speed
    )


def _least_squares(target: Array, design: Array, share: Array) -> tuple[Array, Array]:
    both = np.hstack([design * (1 - share[:, None]), design * share[:, None]])
    coefficients = solve(both.T @ both, both.T @ target)
    return coefficients.reshape(2, -1), target - both @ coefficients


def _pools(errors: Array, share: Array) -> tuple[Array, Array]:
    first, second = errors[share <= 0.5], errors[share > 0.5]
    if min(len(first), len(second)) < 20:
        first = second = errors
    return first - first.mean(), second - second.mean()
