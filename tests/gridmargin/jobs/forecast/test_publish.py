import datetime as dt

import numpy as np
import pandas as pd
import pytest

from benchmarks.replays import backtest
from forecasting.pipeline.engine import forecast_load
from forecasting.pipeline.replay import days_between
from forecasting.pipeline.rounding import rounded
from gridmargin import Home
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.ingest.intake import Batch
from gridmargin.jobs.verify.health import verify
from monitoring.alerts import open_incidents
from tests.homes import DAY, site
from tests.simulated import inputs_of


def test_live_runs_across_a_clock_change_equal_their_backtest(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.replays.forecast_load", lambda *given: rounded(forecast_load(*given)))
    made = site(tmp_path, 83, horizon_days=1, perfect_weather=True)
    made.feed(made.day + 10 * DAY, series=["temperature"])
    days = days_between(made.day, made.day + 3 * DAY)
    replayed = backtest(inputs_of(made.world), days[0] + DAY, days[-1] + DAY, "additive")
    for day, expected in zip(days, replayed, strict=True):
        made.feed(day, series=["load"])
        live = forecast(made.zone_day(day))["load"].forecast
        np.testing.assert_allclose(live.published.knots, expected.published.knots, rtol=1e-7)
        np.testing.assert_allclose(live.notes["cover_week"], expected.notes["cover_week"], rtol=1e-7)
        assert live.quality == expected.quality
    assert [len(issue.targets) for issue in replayed] == [24, 24, 23, 24]


def test_the_published_table_has_the_contracted_columns_for_every_step_of_the_horizon(tmp_path):
    made = site(tmp_path, 45, step_minutes=15, horizon_days=3, timezone="Asia/Kolkata", country="IN")
    forecast(made.zone_day())
    table = pd.read_csv(tmp_path / "forecasts" / "test" / f"{made.day}-load.csv")
    quantiles = [f"q{n:02d}" for n in range(1, 100)]
    covers = ["cover_step", "cover_day", "cover_week"]
    assert list(table)[:107] == [
        "issue_time",
        "valid_time",
        "observed",
        *quantiles,
        "pit",
        "quality",
        *covers,
    ]
    assert len(table) == 3 * 96
    assert table["valid_time"].iloc[0].endswith("T18:30:00Z")
    assert table["observed"].isna().all()
    assert (np.diff(table[quantiles[:90] + covers], axis=1) >= 0).all()
    assert "past-years" in table["quality"].iloc[0]


def test_an_uncertain_cold_spell_widens_the_load_forecast_days_ahead(tmp_path):
    widths = {}
    for name, depth in (("settled", 0.0), ("spell", 10.0)):
        made = site(tmp_path / name, 60, horizon_days=5, ensemble_method="raw")
        run = made.world.ensemble("temperature", made.day, 5)
        late = run["valid_time"] > made.now() + 3 * DAY
        run.loc[late, [f"m{n:02d}" for n in range(7)]] -= depth
        ingest(made.home, made.zone, [Batch("ensemble", "temperature", run, "feed")], made.now())
        issue = forecast(made.zone_day())["load"].forecast
        width = issue.published.quantile(0.99) - issue.published.quantile(0.2)
        widths[name] = [width[issue.targets.lead == lead].mean() for lead in (1, 5)]
        assert "past-years" not in issue.quality
    assert widths["spell"][0] == pytest.approx(widths["settled"][0], rel=0.02)
    assert widths["spell"][1] > 1.4 * widths["settled"][1]


def test_a_load_ensemble_stands_in_for_the_model_until_it_stops(tmp_path):
    made = site(tmp_path, 60, ensembles=["load"], load_from="ensemble")
    entry = forecast(made.zone_day())["load"]
    assert entry.about["model"] == "ensemble"
    assert (entry.forecast.notes["cover_week"] > entry.forecast.published.median).all()

    made.feed(later := made.day + 6 * DAY)
    entries = forecast(made.zone_day(later))
    verify(made.zone_day(later), entries, made.now(later))
    assert entries["load"].about["model"] == "additive"
    assert "fallback" in entries["load"].forecast.quality
    assert [incident.condition.kind for incident in open_incidents(IncidentBook(tmp_path))] == ["fallback"]


def test_a_load_ensemble_in_the_wrong_unit_is_not_published(tmp_path):
    made = site(tmp_path, 30, ["load"], load_from="ensemble", model="seasonal-naive")
    ahead = made.world.truth["load"][made.zone.clock.steps(made.day + DAY, made.day + 2 * DAY).times] / 1000
    run = {"issue_time": made.now() - DAY / 8, "valid_time": ahead.index, "m00": ahead, "m01": 1.01 * ahead}
    Home(tmp_path).ingest(pd.DataFrame(run).reset_index(drop=True), "load")
    entry = forecast(made.zone_day())["load"]
    assert "fallback" in entry.forecast.quality
    assert "the zone's load has stayed between" in entry.about["failures"]["ensemble"]


def test_one_bad_row_does_not_cost_the_day_its_forecast_nor_enter_its_scores(tmp_path):
    made = site(tmp_path, 60)
    noon = made.zone.clock.instant(made.day, dt.time(12))
    made.world.truth.loc[noon, "load"] = 9e5
    assert made.feed(made.day + DAY)[0].quarantined == 1
    zone_day = made.zone_day(made.day + DAY)
    entry = forecast(zone_day)["load"]
    assert "fallback" not in entry.forecast.quality
    assert zone_day.record(entry.ledger)["observed"].max() < 20_000
