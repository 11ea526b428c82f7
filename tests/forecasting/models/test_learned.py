import datetime as dt
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.replays import DAY
from forecasting import models
from forecasting.core.clock import day_number
from forecasting.core.distribution import PERCENTILES
from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.models.residual_table import Situation, target_rows, training_rows
from forecasting.models.structure import Decomposition
from tests.simulated import FIRST_DAY, inputs_of, simulation
from validation.scores import pinball

QUICK = {
    "linear": {"loss": "expectile"},
    "svqr": {"centres": 30},
    "qrnn": {"steps": 300},
    "forest": {"trees": 15},
    "boosting": {"trees": 30},
    "qgam": {},
    "kernel": {},
    "hnn": {"rounds": 10},
    "hrnn": {"rounds": 10},
}
WORLD = simulation(200)
ISSUE_DAY = FIRST_DAY + 170 * DAY


def loss(model, inputs, days, world=WORLD):
    losses = []
    for view in map(inputs.view, days):
        quantiles = model.predict(view, None).distribution.quantile(PERCENTILES)
        observed = world.truth["load"][view.targets.steps.times].to_numpy()
        losses.append(pinball(observed, quantiles, PERCENTILES).mean())
    return np.mean(losses)


@pytest.mark.parametrize("name", QUICK)
def test_it_beats_the_seasonal_naive_and_a_fresh_instance_agrees_with_a_warm_one(name):
    inputs, days = inputs_of(WORLD), [FIRST_DAY + offset * DAY for offset in range(135, 165, 2)]
    warm = models.create(name, QUICK[name])
    assert loss(warm, inputs, days) < 0.6 * loss(models.create("seasonal-naive"), inputs, days)

    view = inputs.view(days[-1])
    fresh = models.create(name, QUICK[name]).predict(view, None)
    np.testing.assert_allclose(fresh.distribution.knots, warm.predict(view, None).distribution.knots)


@pytest.mark.parametrize("name", QUICK)
def test_a_young_zone_without_weather_is_forecast_days_ahead_across_a_clock_change(name):
    world = simulation(90, step_minutes=30)
    inputs = inputs_of(world, horizon_days=3, weather=(), table=world.truth["2021-02-10":])
    view = inputs.view(dt.date(2021, 3, 26))
    prediction = models.create(name, QUICK[name]).predict(view, None)

    assert len(prediction.distribution) == 3 * 48 - 2
    assert prediction.weather_effect is None
    observed = world.truth["load"][view.targets.steps.times]
    assert np.abs(prediction.distribution.median / observed - 1).mean() < 0.12


@pytest.mark.parametrize("name", QUICK)
def test_every_setting_of_the_search_space_is_accepted(name):
    space = models.create(name).search_space
    tried = [models.create(name, {setting: value}) for setting in space for value in space[setting]]
    assert len({repr(model.estimator().learner) for model in tried}) > 1


def test_one_instance_serves_several_horizons_and_issue_times_as_fresh_ones_would():
    warm = models.create("linear", QUICK["linear"])
    evening = replace(WORLD, clock=replace(WORLD.clock, issue_at=dt.time(17, 30)))
    for inputs in (inputs_of(WORLD), inputs_of(WORLD, horizon_days=4), inputs_of(evening)):
        view = inputs.view(ISSUE_DAY)
        fresh = models.create("linear", QUICK["linear"]).predict(view, None)
        np.testing.assert_allclose(warm.predict(view, None).distribution.knots, fresh.distribution.knots)


def test_the_forecast_widens_with_the_age_of_the_last_known_load():
    model = models.create("linear", QUICK["linear"])

    def width(view):
        return np.diff(model.predict(view, None).distribution.quantile([0.1, 0.9]))[:, 0]

    view = replace(inputs_of(WORLD), rest_of_day=True).view(ISSUE_DAY)
    late = replace(view, load=np.where(view.steps.day < day_number(ISSUE_DAY) - 3, view.load, np.nan))
    assert width(view)[0] < 0.7 * width(view)[-24:].mean()
    assert width(late)[0] > 1.4 * width(view)[0]


def test_temperature_members_move_the_load():
    view = replace(inputs_of(WORLD), foresight=None).view(FIRST_DAY + 70 * DAY)
    effect = models.create("linear", QUICK["linear"]).predict(view, None).weather_effect
    assert (
        np.corrcoef(effect[-24:].mean(axis=0), view.members["temperature"][:, -24:].mean(axis=1))[0, 1] < -0.8
    )


def test_a_training_row_is_what_the_issue_of_that_day_saw():
    def parts(view):
        return Decomposition(np.full(len(view.load), 9000.0), view.load - 9000, None)

    inputs = inputs_of(WORLD)
    view = inputs.view(ISSUE_DAY)
    history = inputs.view(ISSUE_DAY + 2 * DAY).before(day_number(ISSUE_DAY) + 2)
    rows, residual = training_rows(history, parts(history), Situation.of(view), most=10_000)

    np.testing.assert_allclose(rows[-24:], target_rows(view, parts(view)), atol=1e-6)
    np.testing.assert_allclose(residual[-24:], WORLD.truth["load"][view.targets.steps.times] - 9000)


def test_two_weeks_of_load_are_too_few():
    with pytest.raises(TooLittleHistory):
        models.create("linear").predict(inputs_of(WORLD).view(FIRST_DAY + 14 * DAY), None)


@pytest.mark.parametrize(("name", "settings"), [("linear", {"loss": "huber"}), ("forest", {"trees": "many"})])
def test_a_bad_setting_is_refused_before_any_fit(name, settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))} must be"):
        models.create(name, settings)


@pytest.mark.parametrize("name", ["qrnn", "hnn", "hrnn"])
def test_without_jax_a_neural_model_says_what_to_install(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(InputError, match=r"gridmargin\[neural\]"):
        models.create(name)
