"""What the learners share: reading a table, checking settings and completing quantiles with tails."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_array, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

from forecasting.core.distribution import LEVELS, Array, Distribution

Table: TypeAlias = ArrayLike | pd.DataFrame

NINE_LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
FEWEST_ROWS = 10
TAIL_BASELINE = 2.3  # logits: from the 90% to the 99% level


class Learner(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor that predicts a whole distribution.

    Text and categorical columns of a data frame become indicators. A row without an outcome is left out,
    and a missing input takes its training mean. Subclasses see inputs and outcome standardised.
    """

    _may_be_zero: ClassVar[tuple[str, ...]] = ()
    _below_one: ClassVar[tuple[str, ...]] = ()

    def fit(self, X: Table, y: ArrayLike) -> Self:
        self.check_settings()
        validate_data(self, X, y, skip_check_array=True)
        outcome = check_array(y, ensure_2d=False, dtype=float, ensure_all_finite="allow-nan", input_name="y")
        outcome = column_or_1d(outcome, warn=True)
        self.categories_ = _categories(X)
        inputs = _encode(X, self.categories_)
        check_consistent_length(inputs, outcome)
        inputs, outcome = inputs[~np.isnan(outcome)], outcome[~np.isnan(outcome)]
        if len(outcome) < FEWEST_ROWS:
            raise ValueError(f"at least {FEWEST_ROWS} outcomes are needed, got n_samples={len(outcome)}")
        self.input_mean_, self.input_scale_ = _moments(inputs)
        self.outcome_mean_, self.outcome_scale_ = map(float, np.ravel(_moments(outcome[:, None])))
        self._fit(self._standardise(inputs), (outcome - self.outcome_mean_) / self.outcome_scale_)
        return self

    def predict_distribution(self, X: Table) -> Distribution:
        inputs = self._read(X)
        return Distribution(self.outcome_mean_ + self.outcome_scale_ * self._distribution(inputs).knots)

    def predict(self, X: Table) -> Array:
        """The conditional median."""
        return self.predict_distribution(X).median

    def check_settings(self) -> None:
        """Raise ValueError for an unusable setting. A setting is of the kind that its default is."""
        for name, default in type(self)().get_params().items():
            value = getattr(self, name)
            if name == "levels":
                _check_levels(value)
            elif isinstance(default, bool):
                if not isinstance(value, bool | np.bool_):
                    raise ValueError(f"{name} must be true or false, not {value!r}")
            elif isinstance(default, int | float):
                self._check_number(name, value, whole=isinstance(default, int))

    def _check_number(self, name: str, value: Any, whole: bool) -> None:
        zero = name in (*self._may_be_zero, "random_state")
        limit = 1 if name in self._below_one else np.inf
        number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        if not (number and (value >= 0 if zero else value > 0) and value < limit):
            kind = f"{'non-negative' if zero else 'positive'} {'whole ' if whole else ''}number"
            raise ValueError(f"{name} must be a {kind}{' below 1' if limit == 1 else ''}, not {value!r}")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _fit(self, inputs: Array, outcome: Array) -> None:
        raise NotImplementedError

    def _distribution(self, inputs: Array) -> Distribution:
        raise NotImplementedError

    def _read(self, X: Table) -> Array:
        check_is_fitted(self)
        inputs = _encode(X, self.categories_)
        validate_data(self, X, reset=False, skip_check_array=True)
        return self._standardise(inputs)

    def _standardise(self, inputs: Array) -> Array:
        return np.nan_to_num((inputs - self.input_mean_) / self.input_scale_)

    def _position(self, column: int | str) -> int:
        """Where a column of the table, given by name or number, lies among the inputs."""
        names = list(getattr(self, "feature_names_in_", []))
        position = names.index(column) if column in names else column
        if not isinstance(position, int) or not 0 <= position < self.n_features_in_:
            raise ValueError(f"the table has no column {column!r}")
        return position

    def _positions(self, column: int | str) -> list[int]:
        """The same, with all the indicators of a categorical column."""
        position = self._position(column)
        owners = [owner for owner, values in self.categories_.items() for _ in values[1:]]
        return [position, *(self.n_features_in_ + k for k, owner in enumerate(owners) if owner == position)]


def with_tails(levels: Sequence[float] | Array, quantiles: Array) -> Distribution:
    """Sort each row (Chernozhukov, Fernández-Val and Galichon 2010) and add exponential tails.

    The two outermost estimates are the noisiest and may nearly tie, so a tail's slope is measured further in.
    """
    grid, ordered = logit(levels), np.sort(quantiles, axis=1)
    lower = min(np.searchsorted(grid, grid[0] + TAIL_BASELINE), len(grid) - 1)
    upper = max(np.searchsorted(grid, grid[-1] - TAIL_BASELINE) - 1, 0)
    ends = []
    for edge, inner, level in ((0, lower, LEVELS[0]), (-1, upper, LEVELS[-1])):
        slope = (ordered[:, edge] - ordered[:, inner]) / (grid[edge] - grid[inner])
        ends.append(ordered[:, edge] + slope * (logit(level) - grid[edge]))
    return Distribution.from_quantiles(
        [LEVELS[0], *levels, LEVELS[-1]], np.column_stack([ends[0], ordered, ends[1]])
    )


def _check_levels(levels: Any) -> None:
    given = np.asarray(levels, dtype=float)
    if given.ndim != 1 or len(given) < 2 or not (np.diff([LEVELS[0], *given, LEVELS[-1]]) > 0).all():
        raise ValueError(f"levels must be two or more rising numbers between {LEVELS[0]} and {LEVELS[-1]}")


def _categories(table: Table) -> dict[int, list[Any]]:
    """The values of each column that does not hold numbers, by the column's position."""
    if not isinstance(table, pd.DataFrame):
        return {}
    found = {}
    for position, (name, column) in enumerate(table.infer_objects().items()):
        if column.dtype.kind in "mM":
            raise ValueError(f"the column {name!r} holds times: turn it into numbers or leave it out")
        if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
            found[position] = list(column.dropna().unique())
    return found


def _encode(table: Table, categories: dict[int, list[Any]]) -> Array:
    """Numbers. Each column keeps its position: a category's first indicator stays, the others go last."""
    if categories:
        frame = pd.DataFrame(table).copy()
        if frame.shape[1] <= max(categories):
            raise ValueError("the table has fewer columns than the one that was fitted")
        further = []
        for position, values in categories.items():
            column = frame.iloc[:, position]
            unknown = np.where(column.isin(values), 0, np.nan)
            first, *others = (column.isin([value]).to_numpy() + unknown for value in values)
            frame.isetitem(position, first)
            further += others
        table = np.column_stack([frame.to_numpy(float, na_value=np.nan), *further])
    return check_array(table, dtype=float, ensure_all_finite="allow-nan", input_name="X")


def _moments(columns: Array) -> tuple[Array, Array]:
    """Means and deviations over the known values. A constant or empty column gets the deviation 1."""
    known = np.ma.masked_invalid(columns)
    mean, deviation = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    return mean, np.where(deviation > 1e-12 * np.abs(mean), deviation, 1.0)
