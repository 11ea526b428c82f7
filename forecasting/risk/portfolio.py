"""The load of several zones together, from their own forecasts and their joint errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import LEVELS, MEDIAN, Array, Distribution, normal_score
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, Record
from forecasting.core.timeline import microseconds
from forecasting.core.view import View
from forecasting.models.interface import Prediction

# A judgement: two zones count as erring wholly together until this many days of steps say otherwise.
PRIOR_DAYS = 7


@dataclass(frozen=True)
class Portfolio:
    """A load model for one issue time. Its parts may have shorter steps than the portfolio."""

    parts: Sequence[tuple[Forecast, Record]]

    def predict(self, view: View, record: Record) -> Prediction:
        """Variance-covariance aggregation (McNeil, Frey and Embrechts 2015), level by level.

        With dᵢ the distance of part i's quantile from its median, and R the correlation of the parts' normal
        scores, the sum's quantile lies √(dᵀRd) from the sum of the medians. That is exact for elliptical
        errors; the portfolio's own recalibration mends the rest. R is taken from the day-ahead steps at
        which both parts have an outcome, and is pulled towards 1 by `PRIOR_DAYS`.
        """
        times, step = microseconds(view.targets.steps.times), view.clock.step_minutes * 60_000_000
        knots = np.array(
            [
                _means(microseconds(f.targets.steps.times), f.published.knots, times, step)
                for f, _ in self.parts
            ]
        )
        if np.isnan(knots).any():
            raise TooLittleHistory("A part of the portfolio has no forecast for some of its steps.")
        distance = knots - knots[:, :, [MEDIAN]]
        correlation = self._correlation(microseconds(view.steps.times), step, PRIOR_DAYS * view.clock.slots)
        joint = np.sqrt(np.einsum("itk,ij,jtk->tk", distance, correlation, distance).clip(0))
        return Prediction(Distribution(knots[:, :, [MEDIAN]].sum(axis=0) + np.sign(LEVELS - 0.5) * joint))

    def _correlation(self, times: Integers, step: int, prior: int) -> Array:
        ahead = [record.at_lead(1) for _, record in self.parts]
        # Clipped, so that one wild outcome does not decide it.
        scores = [normal_score(record["logit"]).clip(-4, 4)[:, None] for record in ahead]
        table = np.hstack([_means(r["time"], z, times, step) for r, z in zip(ahead, scores, strict=True)])
        known, values = 1.0 * ~np.isnan(table), np.nan_to_num(table)
        squares = (values**2).T @ known + prior
        return (values.T @ values + prior) / np.sqrt(squares * squares.T)


def _means(own: Integers, values: Array, times: Integers, step: int) -> Array:
    """The mean of the rows that fall into each of the regular `times`; NaN where none does."""
    position = (own - times[0]) // step
    inside = (position >= 0) & (position < len(times))
    sums = np.zeros((len(times), values.shape[1]))
    np.add.at(sums, position[inside], values[inside])
    counts = np.bincount(position[inside], minlength=len(times))[:, None]
    return sums / np.where(counts, counts, np.nan)
