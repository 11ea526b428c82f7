import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from forecasting.core.errors import InputError
from gridmargin.api.predictions import predict
from gridmargin.home.health import read_health
from gridmargin.home.paths import health_path, models_folder
from gridmargin.home.store.ledger import published
from gridmargin.jobs.day import run
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.review.logbook import log_days
from monitoring import registry, tracking
from tests.homes import DAY, snapshot
from tests.logbooks import copied, free_port, holder, runs, stocked, tracking_alerts, work

NAME = "<script>a'b/../x"


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    made = stocked(tmp_path_factory.mktemp("logged"), 30, name=NAME)
    run(made.zone_day(), made.now())
    return made


@pytest.fixture
def made(logged, tmp_path):
    return copied(logged, tmp_path / "a copy é")


def artifacts(made, run):
    return Path(tracking.connect(made.home).download_artifacts(run.info.run_id, ""))


def test_a_day_is_one_run_with_parameters_scores_page_checks_and_model(logged):
    (day,), health = runs(logged), read_health(logged.home, logged.zone)
    assert (day.info.run_name, day.info.status) == (str(logged.day), "FINISHED")
    assert (day.data.params["model"], day.data.params["risk"]) == ("seasonal-naive", "0.01")
    assert day.data.metrics["load_pinball"] == health.scores["load_pinball"]
    assert day.data.metrics["data_checks_passed"] > 5
    assert day.data.tags["model_uri"] == f"models:/{registry.model_name(NAME)}/{holder(logged).number}"
    folder, page = (
        artifacts(logged, day),
        health_path(logged.home, logged.zone, logged.day).with_suffix(".html"),
    )
    assert (folder / "page.html").read_bytes() == page.read_bytes()
    checks = json.loads((folder / "data-checks.json").read_text())
    assert {receipt["subject"] for receipt in checks if receipt["expectations"]} == {"load", "temperature"}


def test_a_repeated_day_changes_nothing_and_does_not_import_mlflow(made, monkeypatch):
    before = snapshot(made.home)
    monkeypatch.setitem(sys.modules, "mlflow", None)
    log_days(made.zone_day(), made.now())
    assert snapshot(made.home) == before


def test_a_copied_home_carries_on_by_itself_with_the_same_version(logged, made):
    before = snapshot(logged.home)
    assert work(made, 1).about["version"] == holder(made).number == "1"
    here = (made.home.resolve() / "mlruns").as_uri()
    assert [day.info.artifact_uri.startswith(here) for day in runs(made)] == [True, True]
    (version,) = tracking.connect(made.home).search_model_versions()
    assert version.source.startswith(here)
    assert snapshot(logged.home) == before


def test_an_outage_is_alerted_without_the_password_and_caught_up(made, monkeypatch, caplog):
    with monkeypatch.context() as outage:
        outage.setenv("MLFLOW_TRACKING_URI", f"http://ana:hunter%402@127.0.0.1:{free_port()}")
        assert [work(made, offset).about["version"] for offset in (1, 2)] == ["1", "1"]
    (alert,) = tracking_alerts(made)
    assert "Connection refused" in alert
    assert "hunter" not in caplog.text
    assert not [path for path in made.home.rglob("*") if path.is_file() and b"hunter" in path.read_bytes()]
    work(made, 2)
    assert [day.info.run_name for day in runs(made)] == [str(made.day + offset * DAY) for offset in range(3)]
    assert not tracking_alerts(made)


def test_a_silent_server_is_waited_for_once(made, monkeypatch):
    monkeypatch.setattr(tracking, "_paused_until", {})
    monkeypatch.setenv("GRIDMARGIN_MLFLOW_WAIT", "0.2")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert "fallback" not in work(made, 1).forecast.quality
    assert "a moment ago" in tracking_alerts(made)[0]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", ["log_artifacts", "create_model_version", "set_model_version_tag"])
def test_logging_that_is_killed_is_completed_without_doubles(made, monkeypatch, step):
    def kill(*arguments, **options):
        raise Killed

    (made.home / "mlflow.db").rename(made.home / "lost.db")
    shutil.rmtree(models_folder(made.store.home, made.store.zone))
    with monkeypatch.context() as crash, pytest.raises(Killed):
        crash.setattr(f"mlflow.MlflowClient.{step}", kill)
        work(made)
    work(made)
    (
        models_folder(made.store.home, made.store.zone) / "logged.json"
    ).unlink()  # as if killed just before writing it
    work(made)
    assert [len(runs(made)), len(runs(made, "review"))] == [1, 1]
    assert len(tracking.connect(made.home).search_model_versions()) == 1
    assert holder(made).number == "1"


def test_a_damaged_database_does_not_stop_the_forecast(made):
    (made.home / "mlflow.db").write_bytes(b"not a database" * 100)
    assert "fallback" not in work(made, 1).forecast.quality
    assert "not a database" in tracking_alerts(made)[0]


def test_an_experiment_deleted_in_the_interface_is_restored(made):
    tracking.connect(made.home).delete_experiment(runs(made)[0].info.experiment_id)
    work(made, 1)
    assert runs(made)[-1].info.run_name == str(made.day + DAY)


@pytest.mark.slow
def test_two_processes_create_one_database_and_log_a_day_once(tmp_path):
    made = stocked(tmp_path, 30)
    forecast(made.zone_day())
    script = "import sys, pathlib, monitoring.tracking as t; home = pathlib.Path(sys.argv[1]); "
    script += "t.experiment_id(t.connect(home), home, 'test daily'); "
    script += "from gridmargin.cli import main; main(['run', '--home', *sys.argv[1:]])"
    command = [sys.executable, "-c", "import forecasting; " + script, tmp_path, "--date", str(made.day)]
    both = [subprocess.Popen(command) for _ in range(2)]
    assert [process.wait(600) for process in both] == [0, 0]
    assert len(runs(made)) == 1
    assert not tracking_alerts(made)


def test_a_day_has_few_metrics_and_its_page_takes_no_more_space(logged):
    (day,) = runs(logged)
    assert len(day.data.metrics) <= 11
    (page,) = logged.home.glob("mlruns/*/artifacts/page.html")
    assert page.samefile(health_path(logged.home, logged.zone, logged.day).with_suffix(".html"))


@pytest.fixture(scope="module")
def model(logged):
    import mlflow

    return mlflow.pyfunc.load_model(tracking.connect(logged.home).search_model_versions()[0].source)


def test_the_registered_model_forecasts_from_a_history_in_any_usual_shape(logged, model):
    expected = published(logged.store, "load", logged.day).forecast
    history = logged.world.truth.loc[: logged.now(), ["load", "temperature"]]
    as_text = history.tz_convert("Europe/Paris").rename_axis("time").reset_index().astype({"time": str})
    for given in (history, as_text):
        table = model.predict(given)
        assert (table["issue_time"] == expected.targets.issue_time).all()
        np.testing.assert_allclose(table["cover_week"], expected.notes["cover_week"], rtol=1e-9)


@pytest.mark.parametrize("given", [{"history": "/data/load.csv"}, {"day": "2024-01-01"}, [1, 2]])
def test_the_registered_model_says_what_it_takes(model, given):
    with pytest.raises(InputError, match="Give a DataFrame"):
        model.predict(given)


def test_weather_beyond_the_last_load_is_taken_for_a_forecast(logged):
    zone = logged.zone.model_dump_json(include={"timezone", "country", "horizon_days"})
    model = {"kind": "additive", "settings": "{}", "zone": "z", "zone_settings": zone}
    table = logged.world.truth[["load", "temperature"]].copy()
    table.loc[logged.now() :, "load"] = np.nan
    with_it, without = (predict(given, model, "", "") for given in (table, table[: logged.now()]))
    assert ["no-weather-forecast" in each["quality"][0] for each in (with_it, without)] == [False, True]
    np.testing.assert_allclose(with_it["temperature"], table["temperature"][with_it["valid_time"]], atol=0.1)
