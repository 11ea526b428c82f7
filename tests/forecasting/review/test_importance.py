import numpy as np

from forecasting.core.distribution import Distribution
from forecasting.models.interface import Prediction
from forecasting.review.importance import importance
from tests.homes import DAY
from tests.simulated import FIRST_DAY, inputs_of, simulation


class Thermometer:
    def predict(self, view, record):
        return Prediction(Distribution.normal(view.targets.temperature, np.ones(len(view.targets))))


def test_only_the_input_that_a_model_reads_is_important():
    inputs = inputs_of(simulation(100))
    views = [inputs.view(FIRST_DAY + days * DAY) for days in (70, 80, 90)]
    outcomes = inputs.timeline.outcomes("temperature", inputs.timeline.steps.times[-1])
    ranking = importance(Thermometer(), [(view, None) for view in views], outcomes)
    assert ranking.pop(next(iter(ranking))) > 1
    assert ranking == {"recent load": 0, "recent temperature": 0}
