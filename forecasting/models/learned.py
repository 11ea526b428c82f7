"""Makes a load model of any learner."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.learners import Learner
from forecasting.models.interface import Prediction, Refit
from forecasting.models.residual_learner import ResidualLearner
from forecasting.models.residual_table import Situation, target_rows, training_rows
from forecasting.models.structure import Structure

REFIT_DAYS = 91


class Learned:
    """The structural part, plus a learner's distribution of the residual, refitted every `REFIT_DAYS`."""

    search_space: ClassVar[Mapping[str, Sequence[Any]]]  # the settings that tuning tries

    def __init__(self, learner: Learner, rows: int, sequence: bool = False) -> None:
        """The learner trains on at most `rows` steps. With `sequence` its table begins with the last week."""
        learner.check_settings()
        self._learner, self._rows, self._sequence = learner, rows, sequence
        self._structure, self._training_structure = Structure(), Structure()
        self._refits: dict[Situation, Refit[ResidualLearner]] = {}

    def predict(self, view: View, record: Record) -> Prediction:
        parts, situation = self._structure.decompose(view), Situation.of(view)
        if situation not in self._refits:
            self._refits[situation] = Refit(partial(self._fit, situation), REFIT_DAYS)
        residual = self._refits[situation](view).predict_distribution(target_rows(view, parts))
        knots = parts.expected[view.first_target :, None] + residual.knots
        return Prediction(Distribution(knots), parts.weather_effect)

    def estimator(self) -> ResidualLearner:
        return ResidualLearner(self._learner, self._sequence)

    def training_table(self, history: View, situation: Situation) -> tuple[Array, Array]:
        return training_rows(history, self._training_structure.decompose(history), situation, self._rows)

    def _fit(self, situation: Situation, history: View) -> ResidualLearner:
        return self.estimator().fit(*self.training_table(history, situation))
