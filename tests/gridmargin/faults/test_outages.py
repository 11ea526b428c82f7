import socket
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.fallbacks_simulated import simulate
from forecasting.core.distribution import Distribution
from forecasting.models.additive import Additive
from forecasting.models.interface import Prediction
from forecasting.pipeline.replay import days_between
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.store.ledger import published
from gridmargin.jobs.day import run
from tests.gridmargin.faults.days import FEEDS, incidents, load_issue, logged_runs, next_day, work
from tests.homes import DAY


def assert_usable(forecast):
    assert np.isfinite(forecast.notes["cover_week"]).all()
    assert (forecast.notes["cover_step"] > forecast.published.quantile(0.98)).all()


@pytest.mark.parametrize(
    ("kind", "feed", "label", "subject"),
    [
        ("series", "load", "stale-load", "load feed"),
        ("series", "temperature", None, "temperature feed"),
        ("series", "price", None, "price feed"),
        ("ensembles", "temperature", "past-years", "temperature ensemble feed"),
        ("ensembles", "price", None, "price ensemble feed"),
    ],
)
def test_a_silent_feed_is_alerted_on_and_the_forecast_goes_out(
    yesterday, tmp_path, kind, feed, label, subject
):
    made = replace(next_day(yesterday, tmp_path / "home"), day=yesterday.day + 3 * DAY)
    work(made, **{kind: [name for name in FEEDS[kind] if name != feed]})
    assert_usable(load_issue(made))
    assert label is None or label in load_issue(made).quality
    assert "fallback" not in load_issue(made).quality
    assert [found for found in incidents(made) if found[0] == "data"] == [("data", subject)]


def raises(model, view, record):
    raise ZeroDivisionError("a bug")


def gives_nan(model, view, record):
    return Prediction(Distribution.normal(np.full(len(view.targets), np.nan), 1))


@pytest.mark.parametrize("fault", [raises, gives_nan])
def test_the_fallback_stands_in_for_a_broken_model_until_it_works_again(
    yesterday, tmp_path, monkeypatch, fault
):
    made = next_day(yesterday, tmp_path / "home")
    with monkeypatch.context() as patch:
        patch.setattr(Additive, "predict", fault)
        health = work(made)
    assert (health.model, health.quality[0]) in {("seasonal-naive", "fallback"), ("seasonal-naive", "alarm")}
    assert_usable(load_issue(made))
    assert ("fallback", "additive") in incidents(made)

    assert work(replace(made, day=made.day + DAY)).model == "additive"
    assert ("fallback", "additive") not in incidents(made)


def test_a_dead_alert_channel_costs_no_forecast_and_keeps_the_alert(yesterday, tmp_path, monkeypatch, caplog):
    made = next_day(yesterday, tmp_path / "home")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", f"json://127.0.0.1:{closed.getsockname()[1]}/s3cret")
        work(made, series=["temperature", "price"])
    assert_usable(load_issue(made))
    assert ("data", "load feed") in incidents(made)
    assert caplog.text
    assert "s3cret" not in caplog.text


def test_a_weeks_outage_is_caught_up_with_one_issue_a_day_and_no_flood(yesterday, tmp_path):
    made = replace(next_day(yesterday, tmp_path / "home"), day=yesterday.day + 8 * DAY)
    work(made)
    today, entry = load_issue(made), published(made.store, "load", made.day)
    assert entry.ledger.days(made.day)[-8:] == days_between(yesterday.day, made.day - DAY)
    alerts = incidents(made), sorted(path.read_bytes() for path in (made.home / "alerts").rglob("*.*"))

    for day in days_between(yesterday.day + DAY, made.day):
        run(made.zone_day(day), made.now())
    assert published_days(made.store.journal) == days_between(yesterday.day, made.day)
    assert len(logged_runs(made)) == len(logged_runs(yesterday)) + 8
    np.testing.assert_array_equal(load_issue(made).published.knots, today.published.knots)
    assert alerts == (
        incidents(made),
        sorted(path.read_bytes() for path in (made.home / "alerts").rglob("*.*")),
    )


@pytest.mark.slow
def test_every_fallbacks_cover_holds_the_risk():
    for name, table in simulate(104, "additive").items():
        days = (table["observed"] > table["cover_day"]).groupby(table["day"]).any()
        assert days.sum() <= stats.binom.ppf(0.975, len(days), 0.01), name
        # A day's steps breach together, so the sampling error is that of daily shares.
        shares = (table["observed"] > table["cover_step"]).groupby(table["day"]).mean()
        assert shares.mean() <= 0.01 + 2 * shares.sem(), name
