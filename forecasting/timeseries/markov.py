"""Autoregressions whose regime is a hidden Markov chain."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from forecasting.core.distribution import Array
from forecasting.timeseries.linear import fill_gaps
from forecasting.timeseries.regimes import iterate, regressors, resample, solve
from forecasting.timeseries.selection import information

FILTERED_STEPS = 100  # the chain forgets its start long before
POOL_SIZE = 2000
EM_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class MarkovSwitching:
    """yₜ = φⱼ′zₜ + σⱼ εₜ in regime j, where zₜ is 1 and the lags. Hamilton (1989); Madkour (2013), (1.10)."""

    lags: tuple[int, ...]
    coefficients: Array  # (regimes, 1 + lags), the calmest regime first
    deviations: Array
    transitions: Array  # [i, j] is the probability of moving from regime i to j
    errors: tuple[Array, ...]  # of each regime
    aic: float = np.nan

    def probabilities(self, series: Array) -> Array:
        """Hamilton's filter: the chance of each regime at the last step. A missing value tells nothing."""
        steps = np.arange(max(len(series) - FILTERED_STEPS, max(self.lags)), len(series))
        lagged = fill_gaps(series)[steps[:, None] - np.array(self.lags)]
        errors = series[steps, None] - self.coefficients[:, 0] - lagged @ self.coefficients[:, 1:].T
        evidence = softmax(
            np.nan_to_num(-np.log(self.deviations) - (errors / self.deviations) ** 2 / 2), axis=1
        )
        chances = np.full(len(self.deviations), 1 / len(self.deviations))
        for likelihood in evidence:
            chances = chances @ self.transitions * likelihood + 1e-300
            chances /= chances.sum()
        return chances

    def simulate(self, series: Array, steps: int, paths: int, rng: np.random.Generator) -> Array:
        regime = rng.choice(len(self.deviations), paths, p=self.probabilities(series))
        ladder = np.cumsum(self.transitions, axis=1)[:, :-1]

        def draw(means: Array, _: Array) -> Array:
            regime[:] = (rng.random((paths, 1)) > ladder[regime]).sum(axis=1)
            return means[regime, np.arange(paths)] + resample(self.errors, regime, rng)

        return iterate(series, self.lags, self.coefficients, (steps, paths), draw)


def fit_markov(series: Array, lags: Sequence[int], regimes: int = 2, *, aic: bool = False) -> MarkovSwitching:
    """Maximum likelihood by the EM algorithm, with every coefficient and the variance switching.

    Hamilton (1990). Gaps are treated as in `regressors`. If a regime collapses, one fewer is fitted. With
    `aic`, the first p lags are kept that minimise −2 log L + 2n, on the same steps for each p:
    Madkour's (4.9).
    """
    target, design, _ = regressors(series, lags)
    orders = range(1 if aic else len(lags), len(lags) + 1)
    fits = [_fit(target, design[:, : order + 1], tuple(lags[:order]), regimes) for order in orders]
    return min(fits, key=lambda fit: fit.aic)


def _fit(target: Array, design: Array, lags: tuple[int, ...], regimes: int) -> MarkovSwitching:
    linear = solve(design.T @ design, design.T @ target)
    errors = target - design @ linear
    deviation = float(errors.std())
    for count in range(regimes if deviation > 1e-6 * target.std() else 1, 1, -1):
        if fitted := _maximise(target, design, lags, linear, deviation, count):
            return fitted
    aic = information("aic", float(errors @ errors), len(errors), len(linear) + 1)
    return MarkovSwitching(lags, linear[None], np.array([deviation or 1.0]), np.ones((1, 1)), (errors,), aic)


def _maximise(
    target: Array, design: Array, lags: tuple[int, ...], linear: Array, deviation: float, regimes: int
) -> MarkovSwitching | None:
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    model = MarkovRegression(target, regimes, trend="n", exog=design, switching_variance=True)
    index, spread = model.parameters, np.linspace(-1, 1, regimes)
    start = np.empty(model.k_params)
    start[index["regime_transition"]] = (0.8 * np.eye(regimes) + 0.2 / regimes)[:-1].ravel()
    for regime in range(regimes):
        start[index[regime, "exog"]] = linear + 0.1 * deviation * spread[regime] * (
            np.arange(len(linear)) == 0
        )
    start[index["variance"]] = deviation**2 * 2**spread
    with warnings.catch_warnings():  # a collapse is caught below
        warnings.simplefilter("ignore")
        try:
            found = model.fit(start, em_iter=EM_ROUNDS, maxiter=0, method="nm", return_params=True)
            smoothed = model.smooth(found, cov_type="none")
            chances = np.asarray(smoothed.smoothed_marginal_probabilities)
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        deviations = np.sqrt(found[index["variance"]])
    if not ((chances.sum(axis=0) > 2 * design.shape[1]).all() and (deviations > 1e-3 * deviation).all()):
        return None
    order = np.argsort(deviations)
    coefficients = np.array([found[index[int(regime), "exog"]] for regime in order])
    transitions = model.regime_transition_matrix(found)[:, :, 0].T[np.ix_(order, order)]
    errors = target - coefficients @ design.T
    pools = tuple(_pool(own, weights) for own, weights in zip(errors, chances.T[order], strict=True))
    return MarkovSwitching(lags, coefficients, deviations[order], transitions, pools, float(smoothed.aic))


def _pool(errors: Array, weights: Array) -> Array:
    """Equally likely errors, each step counting by its chance of having been in the regime."""
    levels = (np.arange(POOL_SIZE) + 0.5) / POOL_SIZE
    pool = np.quantile(errors, levels, weights=np.maximum(weights, 0), method="inverted_cdf")
    return pool - pool.mean()
