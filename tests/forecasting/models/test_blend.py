import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import ndtri

from benchmarks.replays import replay, table_inputs
from forecasting import models
from forecasting.core.errors import InputError
from forecasting.core.record import ForecastHistory
from forecasting.models.aggregation import Past, bates_granger, ml_poly
from forecasting.models.kalman import PRIOR_DAYS, filter_weights
from forecasting.models.seasonal_naive import SeasonalNaive
from forecasting.pipeline.engine import Policy, forecast_load
from forecasting.pipeline.replay import days_between
from tests.simulated import simulation
from validation.scores import pinball

WORLD = simulation(140)
DAYS = days_between(dt.date(2021, 4, 1), dt.date(2021, 4, 30))
NEXT = dt.date(2021, 5, 1)
LEVELS = np.array([0.1, 0.5, 0.9])


def inputs_with(vendor=None):
    table, outside = WORLD.truth.assign(vendor=vendor), [] if vendor is None else ["vendor"]
    return table_inputs(table, WORLD.clock, "FR", weather=["temperature"], outside=outside, horizon_days=2)


def hindcast(inputs, **settings):
    model, history = models.create("blend", settings), ForecastHistory()
    list(replay(model, inputs, DAYS, Policy(), history))
    view = inputs.view(NEXT)
    return model, view, history.record(view.issue_time, inputs.timeline.outcomes("load", view.issue_time))


@cache
def with_a_good_vendor():
    noise = np.random.default_rng(0).normal(300, 20, len(WORLD.truth))
    return hindcast(inputs_with(WORLD.truth["load"] + noise))


def aggregate(experts, observed):
    """ML-Poly day by day, with outcomes two days late. Returns the last weights and the blend."""
    blend, day = experts.mean(axis=0), np.arange(len(observed))
    for today in day[2:]:
        known = slice(today - 1)
        weights = ml_poly(Past(experts[:, known], blend[known], observed[known], day[known], LEVELS))
        blend[today] = (weights * experts[:, today]).sum(axis=0)
    return weights, blend


def test_each_level_finds_its_own_expert():
    observed = np.random.default_rng(0).normal(size=600)
    right = np.tile(ndtri(LEVELS), (600, 1))
    weights, _ = aggregate(np.array([right + np.array([0, 0, 3]), right - np.array([3, 0, 0])]), observed)
    assert weights[0, 0] > 0.85
    assert weights[1, 2] > 0.85


def test_two_biased_experts_make_a_better_blend():
    observed = np.random.default_rng(1).normal(size=600)
    right = np.tile(ndtri(LEVELS), (600, 1))
    _, blend = aggregate(np.array([right + 1, right - 3]), observed)
    assert pinball(observed, blend, LEVELS).mean() < 1.1 * pinball(observed, right, LEVELS).mean()


def test_bates_granger_weighs_by_inverse_squared_error():
    experts = np.array([np.full((4, 3), 1.0), np.full((4, 3), -2.0)])
    weights = bates_granger(Past(experts, np.zeros((4, 3)), np.zeros(4), np.arange(4), LEVELS))
    np.testing.assert_allclose(weights, [[0.8] * 3, [0.2] * 3])


def test_the_kalman_filter_gives_the_gaussian_conditional_mean():
    rng, drift = np.random.default_rng(0), 0.01
    columns, seen, day = rng.normal(size=(40, 3)), rng.random(40) < 0.8, np.arange(40)
    variance = drift * (PRIOR_DAYS + day[seen])
    covariance = columns[seen] @ columns[seen].T * np.minimum.outer(variance, variance) + np.eye(seen.sum())
    weights = filter_weights(columns, seen, drift)
    np.testing.assert_allclose(weights[:, seen], (columns[seen].T * variance) @ np.linalg.inv(covariance))
    assert not weights[:, ~seen].any()


def test_a_biased_but_sharp_vendor_earns_the_weight_where_it_speaks():
    model, view, record = with_a_good_vendor()
    prediction, tomorrow = model.predict(view, record), view.targets.lead == 1
    assert (prediction.notes["weight:outside:vendor"][tomorrow] > 0.8).all()
    assert not prediction.notes["weight:outside:vendor"][~tomorrow].any()
    truth = WORLD.truth["load"].loc[view.targets.steps.times].to_numpy()
    assert np.abs(prediction.distribution.median - truth)[tomorrow].mean() < 40


def test_the_record_is_all_the_state_there_is():
    model, view, record = with_a_good_vendor()
    warm, fresh = model.predict(view, record), models.create("blend").predict(view, record)
    np.testing.assert_allclose(fresh.distribution.knots, warm.distribution.knots, rtol=1e-9)
    assert sum(note[0].size for note in warm.notes.values()) < 60


@pytest.mark.parametrize("value", [np.nan, 0.0, 1e7])
def test_a_favourite_that_goes_missing_or_mad_is_passed_over(value):
    model, view, record = with_a_good_vendor()
    series = view.outside["vendor"].copy()
    series[view.first_target :] = value
    broken = model.predict(replace(view, outside={"vendor": series}), record).distribution
    alone = model.predict(replace(view, outside={}), record).distribution
    np.testing.assert_allclose(broken.median, alone.median, rtol=0.005)


def test_a_poor_model_of_the_table_joins_and_loses():
    model, view, record = hindcast(inputs_with(), experts=["additive", "seasonal-naive"])
    assert model.predict(view, record).notes["weight:seasonal-naive"].max() < 0.2
    equal = models.create("blend", {"rule": "equal", "experts": "additive, seasonal-naive"})
    np.testing.assert_allclose(equal.predict(view, record).notes["weight:seasonal-naive"], 0.5)


def test_an_expert_that_raises_is_reported_once_and_left_out(monkeypatch, caplog):
    _, view, record = with_a_good_vendor()
    view = replace(view, outside={})
    monkeypatch.setattr(SeasonalNaive, "predict", lambda *_: 1 / 0)
    model = models.create("blend", {"experts": ["seasonal-naive", "additive"]})
    knots = [model.predict(view, record).distribution.knots for _ in range(2)]
    np.testing.assert_allclose(knots[1], models.create("additive").predict(view, record).distribution.knots)
    assert caplog.text.count("seasonal-naive") == 1
    with pytest.raises(ZeroDivisionError):
        models.create("blend", {"experts": ["seasonal-naive"]}).predict(view, record)


def test_a_blend_that_loses_an_expert_says_which_and_why(monkeypatch):
    _, view, record = with_a_good_vendor()
    model = models.create("blend", {"experts": ["seasonal-naive", "additive"]})
    assert "missing-expert" not in forecast_load(model, view, record, Policy()).quality
    monkeypatch.setattr(SeasonalNaive, "predict", lambda *_: 1 / 0)
    assert model.predict(view, record).failures == {"expert seasonal-naive": "division by zero"}
    assert "missing-expert" in forecast_load(model, view, record, Policy()).quality


@pytest.mark.parametrize(
    "settings", [{"rule": "best"}, {"experts": []}, {"experts": ["blend"]}, {"experts": 3}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="settings of the model blend"):
        models.create("blend", settings)
