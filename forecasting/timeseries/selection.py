"""Choosing the variables of a linear regression. Darné (2020) surveys the methods."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import f as fisher
from sklearn.decomposition import PCA
from sklearn.linear_model import enet_path

from forecasting.core.distribution import Array

Subset = tuple[int, ...]

# The price of k parameters on n values.
CRITERIA: dict[str, Callable[[int, int], float]] = {
    "aic": lambda n, k: 2 * k,  # Akaike (1973)
    "aicc": lambda n, k: 2 * k * n / (n - k - 1) if n > k + 1 else np.inf,  # Hurvich and Tsai (1989)
    "bic": lambda n, k: k * np.log(n),  # Schwarz (1978)
    "hq": lambda n, k: 2 * k * np.log(np.log(n)),  # Hannan and Quinn (1979)
}
MOST_SUBSET_COLUMNS = 14
GETS_LEVEL = 0.01
LASSO_SHARE = 0.5
IMPUTATION_ROUNDS = 8


def information(criterion: str, squares: float, count: int, parameters: int) -> float:
    """−2 log L + penalty, for `count` Gaussian errors whose sum of squares is `squares`."""
    variance = max(squares / count, np.finfo(float).tiny)
    return float(count * (1 + np.log(2 * np.pi * variance)) + CRITERIA[criterion](count, parameters))


class _Regression:
    """Least squares with a constant on any subset of the columns, from their cross products."""

    def __init__(self, columns: Array, target: Array, criterion: str) -> None:
        self.columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
        self.target = target - target.mean()
        self.count, self.everything = len(target), tuple(range(columns.shape[1]))
        self._gram, self._moments = self.columns.T @ self.columns, self.columns.T @ self.target
        self._gram += 1e-10 * self.count * np.eye(len(self._gram))  # columns may repeat each other
        self._total, self._criterion = float(self.target @ self.target), criterion

    def squares(self, subset: Subset) -> float:
        moments = self._moments[list(subset)]
        explained = moments @ np.linalg.solve(self._gram[np.ix_(subset, subset)], moments) if subset else 0
        return max(self._total - explained, 1e-9 * self._total, np.finfo(float).tiny)

    def score(self, subset: Subset) -> float:
        if len(subset) + 2 > self.count:
            return np.inf
        return information(self._criterion, self.squares(subset), self.count, len(subset) + 1)

    def best(self, subsets: Iterable[Subset]) -> Subset:
        return min(subsets, key=lambda subset: (self.score(subset), subset))

    def p_value(self, reduced: Subset, full: Subset) -> float:
        """The F test that the columns which `reduced` lacks have no effect."""
        dropped, spare = len(full) - len(reduced), self.count - len(full) - 1
        statistic = (self.squares(reduced) / self.squares(full) - 1) * spare / dropped
        return float(fisher.sf(statistic, dropped, spare))


def _toggle(subset: Subset, column: int) -> Subset:
    return tuple(sorted({*subset} ^ {column}))


def _climb(regression: _Regression, subset: Subset, movable: Callable[[Subset], Iterable[int]]) -> Subset:
    while True:
        better = regression.best([subset, *(_toggle(subset, column) for column in movable(subset))])
        if better == subset:
            return subset
        subset = better


def _forward(regression: _Regression) -> Subset:
    return _climb(regression, (), lambda subset: set(regression.everything) - set(subset))


def _backward(regression: _Regression) -> Subset:
    return _climb(regression, regression.everything, lambda subset: subset)


def _stepwise(regression: _Regression) -> Subset:
    return _climb(regression, (), lambda _: regression.everything)


def _best_subset(regression: _Regression) -> Subset:
    """Every subset (Miller 1990), once backward elimination has left few enough columns to try them all."""
    pool = regression.everything
    while len(pool) > MOST_SUBSET_COLUMNS:
        pool = min((_toggle(pool, column) for column in pool), key=regression.squares)
    return regression.best(subset for size in range(len(pool) + 1) for subset in combinations(pool, size))


def _general_to_specific(regression: _Regression) -> Subset:
    """Hoover and Perez (1999), without residual diagnostics.

    Each insignificant column starts a path of deletions, weakest first, for as long as the reduction is
    accepted against the general model. The criterion chooses among the ends of the paths.
    """
    general = regression.everything
    if regression.count < len(general) + 2:
        raise ValueError("general-to-specific selection needs more rows than variables")

    def reductions(subset: Subset) -> list[Subset]:
        shorter = sorted((_toggle(subset, column) for column in subset), key=regression.squares)
        return [
            reduced
            for reduced in shorter
            if min(regression.p_value(reduced, subset), regression.p_value(reduced, general)) > GETS_LEVEL
        ]

    ends, seen = [], set()
    for subset in reductions(general):
        while subset not in seen:
            seen.add(subset)
            if further := reductions(subset):
                subset = further[0]
            else:
                ends.append(subset)
    return regression.best(ends or [general])


def _elastic_net(regression: _Regression) -> Subset:
    """The best by least squares of the sets along the elastic net's path. Zou and Hastie (2005)."""
    target = regression.target / (regression.target.std() or 1)
    _, path, _ = enet_path(regression.columns, target, l1_ratio=LASSO_SHARE, max_iter=100_000)
    return regression.best({(), *(tuple(np.flatnonzero(weights).tolist()) for weights in path.T)})


METHODS: dict[str, Callable[[_Regression], Subset]] = {
    "stepwise": _stepwise,
    "forward": _forward,
    "backward": _backward,
    "best-subset": _best_subset,
    "general-to-specific": _general_to_specific,
    "elastic-net": _elastic_net,
    "all": lambda regression: regression.everything,
    "none": lambda _: (),
}


def select_variables(
    columns: Array, target: Array, method: str = "stepwise", criterion: str = "bic"
) -> Subset:
    """The columns worth keeping beside a constant. Rows with a missing value are dropped."""
    complete = ~np.isnan(target) & ~np.isnan(columns).any(axis=1)
    columns, target = columns[complete], target[complete]
    if len(target) < 3:
        return ()
    varying = np.flatnonzero(np.ptp(columns, axis=0) > 0)
    if not len(varying):
        return ()
    chosen = METHODS[method](_Regression(columns[:, varying], target, criterion))
    return tuple(int(varying[column]) for column in chosen)


@dataclass(frozen=True, eq=False)
class Components:
    centre: Array
    scale: Array
    loadings: Array  # (variables, components), orthonormal

    def __call__(self, columns: Array) -> Array:
        """Each row's scores. A missing value is rebuilt from the rest of its row; an empty row gives NaN."""
        standard = (columns - self.centre) / self.scale
        missing = np.isnan(standard)
        partial = missing.any(axis=1) & ~missing.all(axis=1)
        rows, gaps = np.nan_to_num(standard[partial]), missing[partial]
        # Unlike a matrix product, einsum rounds a row alike however many there are, which caches rely on.
        for _ in range(IMPUTATION_ROUNDS):
            scores = np.einsum("rv,vc->rc", rows, self.loadings)
            rows = np.where(gaps, np.einsum("rc,vc->rv", scores, self.loadings), rows)
        standard[partial] = rows
        return np.einsum("rv,vc->rc", standard, self.loadings)


def principal_components(columns: Array, count: int) -> Components:
    """The first `count` components of the standardised columns, estimated on the complete rows."""
    complete = columns[~np.isnan(columns).any(axis=1)]
    centre, scale = complete.mean(axis=0), complete.std(axis=0)
    scale[scale == 0] = 1
    with np.errstate(invalid="ignore"):  # constant columns explain 0/0 of the variance
        analysis = PCA(min(count, *complete.shape), svd_solver="full").fit((complete - centre) / scale)
    return Components(centre, scale, analysis.components_.T)
