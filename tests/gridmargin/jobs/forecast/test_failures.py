"""Models that fail or hang, days issued again, and a ledger that is damaged, restored or set up anew."""

import shutil
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gridmargin
from forecasting.ensembles.replay import recalibrate_table
from forecasting.models.additive import Additive
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.load import Candidate, hindcast, load_ledger
from gridmargin.jobs.forecast.publish import forecast
from tests.homes import DAY, configure, site, snapshot


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    """A zone that has published yesterday's forecast, and holds today's data."""
    made = site(tmp_path_factory.mktemp("ready"), 40, horizon_days=1)
    forecast(made.zone_day(made.day - DAY))
    return made


@pytest.fixture
def made(ready, tmp_path):
    return replace(ready, home=shutil.copytree(ready.home, tmp_path / "home"))


def failing(monkeypatch, fault, times=99):
    real, calls = Additive.predict, []

    def predict(*arguments):
        calls.append(1)
        if len(calls) <= times:
            fault()
        return real(*arguments)

    monkeypatch.setattr(Additive, "predict", predict)
    return calls


def missing_library():
    raise OSError("libgomp.so.1: cannot open shared object file")


def test_a_passing_error_is_tried_again_and_its_traceback_kept(made, monkeypatch, caplog):
    failing(monkeypatch, lambda: 1 / 0, times=1)
    entry = forecast(made.zone_day())["load"]
    assert (entry.about["model"], entry.about["failures"]) == ("additive", {})
    assert "ZeroDivisionError" in entry.about["tracebacks"]["additive"]
    assert "Traceback" in caplog.text


def test_an_os_error_inside_a_model_gives_the_fallback(made, monkeypatch):
    failing(monkeypatch, missing_library)
    entry = forecast(made.zone_day())["load"]
    assert "fallback" in entry.forecast.quality
    assert "libgomp" in entry.about["failures"]["additive"]


def test_a_model_that_hangs_gives_the_fallback_after_one_wait(made, monkeypatch):
    hindcast(made.zone_day(), Candidate("seasonal-naive"))
    calls = failing(monkeypatch, lambda: time.sleep(600))
    monkeypatch.setattr("gridmargin.jobs.forecast.time_limit.MODELS_SHARE", 3 / 3600)
    entry = forecast(made.zone_day())["load"]
    assert (entry.about["model"], len(calls)) == ("seasonal-naive", 1)
    assert "Not finished" in entry.about["failures"]["additive"]


def test_a_reissue_stands_beside_the_old_forecast_and_holds_from_then_on(made, monkeypatch, gridmargin):
    monkeypatch.setattr("gridmargin.jobs.day.log_days", lambda *_: None)
    run = ("run", "--home", made.home, "--date", made.day)
    with monkeypatch.context() as patch:
        failing(patch, missing_library)
        assert "by seasonal-naive" in gridmargin(*run).out
    kept = {folder: snapshot(made.home / folder) for folder in ("store/test/ledger", "forecasts")}
    assert "by seasonal-naive" in gridmargin(*run).out
    assert "by additive" in gridmargin(*run, "--reissue").out
    for folder, files in kept.items():
        assert files.items() < snapshot(made.home / folder).items()
    assert published(made.store, "load", made.day).revision == 2
    assert "fallback" not in pd.read_csv(made.home / f"forecasts/test/{made.day}-load.r2.csv")["quality"][0]
    assert "by additive" in gridmargin(*run).out


def test_a_damaged_published_entry_is_left_in_place(made):
    (path,) = made.home.glob(f"store/test/ledger/load/*/{made.day - DAY}.parquet")
    path.write_bytes(b"damaged")
    assert forecast(made.zone_day(made.day - DAY))["load"].revision == 2
    assert path.read_bytes() == b"damaged"


def test_a_restored_ledger_file_returns_to_the_record(made):
    def verified():
        zone_day = made.zone_day()
        return len(zone_day.record(hindcast(zone_day, Candidate("additive"))))

    whole = verified()
    (path,) = made.home.glob(f"store/test/ledger/load/*/{made.day - 4 * DAY}.hindcast.parquet")
    backup = path.read_bytes()
    path.write_bytes(b"damaged")
    assert verified() == whole - 24
    path.write_bytes(backup)
    assert verified() == whole


def test_other_locations_start_another_record_and_the_old_ones_find_theirs(made):
    def name(**settings):
        zone = configure(made.home, horizon_days=1, **settings)
        return load_ledger(replace(made, zone=zone).zone_day(), Candidate("additive")).name

    first = name()
    assert name(extra="locations = { Paris = 3, Lyon = 1 }") != first
    assert name() == first == published(made.store, "load", made.day - DAY).ledger.name


def test_a_hindcast_writes_only_under_the_zones_lock(made, monkeypatch):
    locked, write = [], Store.write

    def noting(store, *arguments):
        with store.lock() as lock:
            locked.append(lock.lock_counter > 1)
        write(store, *arguments)

    monkeypatch.setattr(Store, "write", noting)
    hindcast(made.zone_day(), Candidate("seasonal-naive"))
    assert locked and all(locked)


def test_an_ensemble_is_not_used_before_its_known_at(made):
    run = made.world.ensemble("temperature", made.day, 1)
    late = made.now() + pd.Timedelta(hours=1)
    gridmargin.Home(made.home).ingest(
        run.drop(columns="observed", errors="ignore").assign(known_at=late), "temperature"
    )
    assert Archive(made.store, "temperature").first_known == late
    assert "temperature" not in forecast(made.zone_day())


@pytest.mark.parametrize("method", ["default", "raw", "thesis"])
def test_a_load_ensembles_live_covers_are_its_replays(method, tmp_path):
    made = site(
        tmp_path, 40, ensembles=["load"], load_from="ensemble", ensemble_method=method, horizon_days=1
    )
    live, runs = forecast(made.zone_day())["load"].forecast, []
    for day in (made.day - back * DAY for back in range(9, -1, -1)):
        run = made.world.ensemble("load", day, 1).assign(issue_time=made.zone.clock.issue_time(day))
        run = run[run["valid_time"].isin(made.zone.clock.steps(day + DAY, day + DAY).times)]
        runs.append(run.assign(observed=run["valid_time"].map(made.world.truth["load"])))
    replayed = recalibrate_table(pd.concat(runs), variable="load", method=method, timezone=made.zone.timezone)
    for cover in ("cover_step", "cover_day", "cover_week"):
        np.testing.assert_allclose(replayed[cover][-24:], live.notes[cover], rtol=1e-9)


def failing_on(monkeypatch, day, fault):
    real = Additive.predict

    def predict(model, view, record):
        if view.targets.issue_time.date() == day:
            fault()
        return real(model, view, record)

    monkeypatch.setattr(Additive, "predict", predict)


def test_one_failed_day_of_its_hindcast_does_not_keep_a_model_out(tmp_path, monkeypatch):
    made = site(tmp_path, 40, horizon_days=1)
    failing_on(monkeypatch, made.day - 5 * DAY, lambda: 1 / 0)
    entry = forecast(made.zone_day())["load"]
    assert (entry.about["model"], entry.about["failures"]) == ("additive", {})
    assert entry.ledger.failures() == {made.day - 5 * DAY: "division by zero"}


def test_a_hindcast_day_that_hangs_is_waited_for_only_once(tmp_path, monkeypatch):
    made = site(tmp_path, 40, horizon_days=1)
    failing_on(monkeypatch, made.day - 5 * DAY, lambda: time.sleep(600))
    monkeypatch.setattr("gridmargin.jobs.forecast.time_limit.MODELS_SHARE", 3 / 3600)
    assert "fallback" in forecast(made.zone_day(made.day - DAY))["load"].forecast.quality
    assert forecast(made.zone_day())["load"].about["model"] == "additive"


def test_a_backtest_falls_back_on_the_day_that_its_model_fails_and_says_so(made, monkeypatch):
    failing_on(monkeypatch, made.day - 4 * DAY, lambda: 1 / 0)
    data = made.world.truth[["load"]].rename_axis("time").reset_index()
    days = {"start": made.day - 5 * DAY, "end": made.day - 2 * DAY}
    table = gridmargin.backtest(data, timezone=made.zone.timezone, model="additive", **days)
    fell_back = table.loc[table["quality"].str.contains("fallback"), "issue_time"]
    assert (len(table), set(fell_back.dt.date)) == (4 * 24, {made.day - 4 * DAY})
    assert f"failed on the issue day {made.day - 4 * DAY}: division by zero" in table.attrs["notes"][-1]
