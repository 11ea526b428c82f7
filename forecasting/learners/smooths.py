"""Penalised spline terms, and the choice of their smoothness."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve
from sklearn.preprocessing import SplineTransformer

from forecasting.core.distribution import Array

INTERACTION_KNOTS = 4
# A curve's slope at its edge is its least certain part, so it is followed for only this share of the range.
EXTRAPOLATION_SHARE = 0.03
SMOOTHING_ROUNDS = 40
SMOOTHING_RANGE = (1e-4, 1e8)


@dataclass(frozen=True, eq=False)
class _Margin:
    """One column's centred basis, rotated so that its roughness penalty is diagonal."""

    column: int
    splines: SplineTransformer | None  # None for a straight line
    centre: Array
    rotation: Array
    roughness: Array  # of each basis function; 0 for a straight line
    span: tuple[float, float] = (-np.inf, np.inf)  # beyond which only the straight line goes on

    @classmethod
    def of(cls, inputs: Array, column: int, knots: int, cyclic: bool) -> "_Margin":
        """Cubic P-splines with a penalty on second differences (Eilers and Marx 1996)."""
        values = inputs[:, [column]]
        distinct = len(np.unique(values))
        if distinct <= 2 or not knots:
            return cls(column, None, np.zeros(1), np.eye(1), np.zeros(1))
        count = max(knots + 2, 5) if cyclic else min(knots, distinct)
        splines = SplineTransformer(count, extrapolation="periodic" if cyclic else "linear")
        basis = splines.fit_transform(values)
        identity = np.eye(basis.shape[1])
        wrapped = np.vstack([identity, identity[:2]]) if cyclic else identity
        differences = np.diff(wrapped, 2, axis=0)
        # The constant belongs to the intercept: give it the eigenvalue −1, which sorts first, and drop it.
        roughness, rotation = np.linalg.eigh(differences.T @ differences - 1 / len(identity))
        roughness = np.where(roughness > 1e-9, roughness, 0)
        extension = np.inf if cyclic else EXTRAPOLATION_SHARE * np.ptp(values)
        span = values.min() - extension, values.max() + extension
        return cls(column, splines, basis.mean(axis=0), rotation[:, 1:], roughness[1:], span)

    def __call__(self, inputs: Array) -> Array:
        values = inputs[:, [self.column]]
        clipped = np.clip(values, *self.span)
        basis = self._basis(clipped)
        return (
            basis if (clipped == values).all() else np.where(self.roughness > 0, basis, self._basis(values))
        )

    def _basis(self, values: Array) -> Array:
        return ((self.splines.transform(values) if self.splines else values) - self.centre) @ self.rotation


class Smooths:
    """An intercept, a smooth of each column and a tensor product for each pair in `interactions`.

    Penalties are diagonal: `penalties` has one row for each smoothing parameter.
    """

    def __init__(
        self,
        inputs: Array,
        knots: int,
        cyclic: Sequence[int],
        straight: Sequence[int],
        interactions: Sequence[Sequence[int]],
    ) -> None:
        def margin(column: int, count: int) -> _Margin:
            return _Margin.of(inputs, column, 0 if column in straight else count, column in cyclic)

        self._terms = [[margin(column, knots)] for column in range(inputs.shape[1])]
        self._terms += [[margin(column, INTERACTION_KNOTS) for column in pair] for pair in interactions]
        blocks = [np.zeros(1)]
        for first, *second in self._terms:
            rough = first.roughness
            blocks.append(np.add.outer(rough, second[0].roughness).ravel() if second else rough)
        self._term = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        self._roughness = np.concatenate(blocks)
        self.main_effects = self._term <= inputs.shape[1]

    def design(self, inputs: Array) -> Array:
        columns = [np.ones((len(inputs), 1))]
        for first, *second in self._terms:
            basis = first(inputs)
            if second:
                basis = (basis[:, :, None] * second[0](inputs)[:, None, :]).reshape(len(inputs), -1)
            columns.append(basis)
        return np.hstack(columns)

    @property
    def penalties(self) -> Array:
        """Each term's roughness, and its straight part so that it can vanish (Marra and Wood 2011)."""
        member = self._term == np.arange(1, self._term[-1] + 1)[:, None]
        rows = np.vstack([member * self._roughness, member * (self._roughness == 0)])
        return rows[rows.any(axis=1)]


def choose_smoothing(
    gram: Array, moment: Array, penalties: Array, squares: float | None = None, rows: int = 0
) -> tuple[Array, Array]:
    """Coefficients and diagonal penalty that maximise the marginal likelihood of a least-squares problem.

    `gram` is X′WX and `moment` X′Wy. The errors have unit variance, unless `squares`, y′Wy, and the number
    of `rows` are given to estimate it. Each round sets λⱼ to (degrees of freedom of term j) · variance /
    β′Sⱼβ: the generalised Fellner-Schall update (Wood and Fasiolo 2017).
    """
    smoothing, rank = np.ones(len(penalties)), (penalties > 0).sum(axis=1)
    for _ in range(SMOOTHING_ROUNDS):
        penalty = smoothing @ penalties + 1e-9
        covariance = solve(gram + np.diag(penalty), np.eye(len(gram)), assume_a="pos")
        beta = covariance @ moment
        freedom = np.maximum(rank - smoothing * (penalties @ np.diag(covariance)), 1e-8)
        variance = 1.0
        if squares is not None:
            unexplained = squares - 2 * beta @ moment + beta @ gram @ beta
            variance = max(unexplained, 1e-8) / max(rows - freedom.sum() - 1, 1)
        smoothing = np.clip(freedom * variance / (penalties @ beta**2 + 1e-30), *SMOOTHING_RANGE)
    return beta, penalty
