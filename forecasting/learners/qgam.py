"""Smooth additive quantile regression."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from forecasting.core.distribution import Array, Distribution
from forecasting.learners.base import NINE_LEVELS, Learner, with_tails
from forecasting.learners.smooths import Smooths, choose_smoothing

SCALE_ROUNDS = 3
NEWTON_STEPS = 30
SMALLEST_SCALE = 1e-4


class AdditiveQuantiles(Learner):
    """Additive quantiles under the ELF loss, with automatic smoothing (Fasiolo et al. 2021).

    ELF(u) = (τ − 1)u + h·log(1 + exp(u/h)) is the pinball loss rounded over a bandwidth h, which is set so
    that the level is wrong by at most `error`. As in the paper, an additive model of the mean μ(x) and scale
    σ(x) comes first and makes the bandwidth and the learning rate vary with x. Here it also centres the
    prior: the τ-quantile is μ(x) + σ(x)·(c_τ + Σ f_τj(xⱼ)), so that an outer level departs from the common
    shape only where its few rows give evidence.

    `cyclic` names the columns whose two ends meet, `straight` those that enter linearly (a trend that
    is followed far ahead), and `interactions` the pairs of columns that act together.
    """

    _below_one = ("error",)

    def __init__(
        self,
        knots: int = 10,
        error: float = 0.05,
        cyclic: Sequence[int | str] = (),
        straight: Sequence[int | str] = (),
        interactions: Sequence[tuple[int | str, int | str]] = (),
        levels: Sequence[float] = NINE_LEVELS,
    ) -> None:
        self.knots = knots
        self.error = error
        self.cyclic = cyclic
        self.straight = straight
        self.interactions = interactions
        self.levels = levels

    def check_settings(self) -> None:
        super().check_settings()
        if self.knots < 2:
            raise ValueError("knots must be at least 2")

    def _fit(self, inputs: Array, outcome: Array) -> None:
        cyclic = [self._position(column) for column in self.cyclic]
        straight = [self._position(column) for column in self.straight]
        pairs = [
            pair for a, b in self.interactions for pair in product(self._positions(a), self._positions(b))
        ]
        self.smooths_ = Smooths(inputs, self.knots, cyclic, straight, pairs)
        design, penalties = self.smooths_.design(inputs), self.smooths_.penalties
        main = self.smooths_.main_effects
        narrow, narrow_penalties = design[:, main], penalties[penalties[:, main].any(axis=1)][:, main]
        log_scale = np.zeros(len(outcome))
        for _ in range(SCALE_ROUNDS):
            self.mean_, error = _fit_mean(design, outcome, np.exp(-log_scale), penalties)
            self.log_scale_ = _fit_log_scale(narrow, error, narrow_penalties)
            log_scale = narrow @ self.log_scale_
        self.log_scale_range_ = np.quantile(log_scale, [0.001, 0.999])
        standard = error / np.exp(log_scale)
        bandwidth = self.error * np.sqrt(2 * np.pi) * max(standard.std(), 1e-3) / (2 * np.log(2))
        self.shapes_ = np.column_stack(
            [elf_regression(narrow, standard, level, bandwidth, narrow_penalties) for level in self.levels]
        )

    def _distribution(self, inputs: Array) -> Distribution:
        design = self.smooths_.design(inputs)
        narrow = design[:, self.smooths_.main_effects]
        scale = np.exp(np.clip(narrow @ self.log_scale_, *self.log_scale_range_))
        quantiles = (design @ self.mean_)[:, None] + scale[:, None] * (narrow @ self.shapes_)
        return with_tails(self.levels, quantiles)


def _fit_mean(design: Array, outcome: Array, precision: Array, penalties: Array) -> tuple[Array, Array]:
    """Coefficients, and each row's error had it been left out: errors in sample understate the scale."""
    weighted, target = design * precision[:, None], outcome * precision
    gram = weighted.T @ weighted
    beta, penalty = choose_smoothing(gram, weighted.T @ target, penalties, np.sum(target**2), len(target))
    leverage = np.einsum("ij,ij->i", weighted @ np.linalg.inv(gram + np.diag(penalty)), weighted)
    return beta, (outcome - design @ beta) / np.maximum(1 - leverage, 0.1)


def _fit_log_scale(design: Array, error: Array, penalties: Array) -> Array:
    """A gamma regression of |error| with a log link, by iterated least squares."""
    size = np.maximum(np.abs(error), SMALLEST_SCALE)
    gram, fitted = design.T @ design, np.full(len(size), np.log(size.mean()))
    for _ in range(4):
        # Bounded, so that one wild row cannot throw the iteration off.
        working = fitted + np.minimum(size / np.exp(fitted), 6) - 1
        beta, _ = choose_smoothing(gram, design.T @ working, penalties, working @ working, len(size))
        fitted = design @ beta
    return beta


def elf_regression(design: Array, outcome: Array, level: float, bandwidth: float, penalties: Array) -> Array:
    """Minimise rate · Σ ELF(outcome − design·β) + ½ β′Sβ. The design's first column is the intercept.

    The learning rate is E[ELF″]/E[ELF′²], at which the posterior's variance equals the sandwich variance.
    S maximises the Laplace approximation to the marginal likelihood, with the expected Hessian.
    """

    def slope(residual: Array) -> Array:
        return level - expit(-residual / bandwidth)

    padding = bandwidth * (1 + abs(logit(level)))
    start = brentq(lambda at: slope(outcome - at).mean(), outcome.min() - padding, outcome.max() + padding)
    beta = np.r_[start, np.zeros(design.shape[1] - 1)]
    gradient = slope(outcome - start)
    curvature = np.mean((level - gradient) * (1 - level + gradient)) / bandwidth + 1e-9
    rate = curvature / max(np.mean(gradient**2), 1e-9)
    information = rate * curvature * design.T @ design
    for _ in range(2):
        score = rate * design.T @ slope(outcome - design @ beta)
        _, penalty = choose_smoothing(information, information @ beta + score, penalties)
        beta = _descend(design, outcome, level, bandwidth, penalty / rate, beta)
    return beta


def _descend(design: Array, outcome: Array, level: float, width: float, ridge: Array, beta: Array) -> Array:
    """Newton's method with step halving on Σ ELF + ½ Σ ridge·β²."""

    def loss(at: Array) -> float:
        residual = outcome - design @ at
        elf = (level - 1) * residual + width * np.logaddexp(0, residual / width)
        return float(elf.sum() + ridge @ at**2 / 2)

    for _ in range(NEWTON_STEPS):
        below = expit((design @ beta - outcome) / width)
        gradient = design.T @ (below - level) + ridge * beta
        scaled = design * np.sqrt(below * (1 - below) / width + 1e-6)[:, None]
        step = np.linalg.solve(scaled.T @ scaled + np.diag(ridge), gradient)
        if step @ gradient < 1e-7 * len(outcome):
            break
        before = loss(beta)
        while loss(beta - step) > before and np.abs(step).max() > 1e-12:
            step /= 2
        beta = beta - step
    return beta
