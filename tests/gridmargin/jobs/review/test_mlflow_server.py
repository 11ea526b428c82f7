"""Logging, the alias and the registered model through a real MLflow server that keeps the artifacts."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import pytest
import tenacity

from monitoring import tracking
from monitoring.tracking_database import prepare
from tests.homes import DAY
from tests.logbooks import edited, free_port, holder, runs, stocked, tracking_alerts, work

pytestmark = pytest.mark.services


@pytest.fixture
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    with serving(
        [*command, "--workers", "1", "--backend-store-uri", prepare(folder)], folder, port
    ) as address:
        yield address


@contextmanager
def serving(command, folder, port):
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    process = subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True)
    try:
        patiently = tenacity.Retrying(stop=tenacity.stop_after_delay(400), wait=tenacity.wait_fixed(1))
        patiently(httpx.get, f"http://127.0.0.1:{port}/health", trust_env=False)
        yield f"127.0.0.1:{port}"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_server_gets_the_days_and_its_alias_is_followed(server, tmp_path, monkeypatch, capfd):
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ana:hunter2@{server}")
    monkeypatch.setenv("GRIDMARGIN_MLFLOW_WAIT", "120")
    made = stocked(tmp_path, 40, model="additive")
    work(made)
    made = edited(made, "additive", "seasonal-naive")
    assert work(made, 1).about["model"] == holder(made).tags["kind"] == "seasonal-naive"
    tracking.connect(tmp_path).set_registered_model_alias("test-load", "champion", "1")
    entry = work(made, 2)
    assert (entry.about["model"], len(runs(made)), tracking_alerts(made)) == ("additive", 3, [])
    assert not (tmp_path / "mlflow.db").exists() and not (tmp_path / "mlruns").exists()
    model = mlflow.pyfunc.load_model("models:/test-load@champion")
    table = model.predict({"issue_day": str(made.day + 2 * DAY)})
    np.testing.assert_allclose(table["q50"], entry.forecast.published.median, rtol=1e-9)
    assert "hunter2" not in "".join(capfd.readouterr())


def test_the_homes_own_server_gives_a_model_to_a_client_on_another_machine(tmp_path, monkeypatch):
    import mlflow

    made, port = stocked(tmp_path / "a home", 40), free_port()
    entry = work(made)
    command = [sys.executable, "-m", "monitoring.tracking_server", made.home, "127.0.0.1", str(port)]
    with serving(command, tmp_path, port) as address, monkeypatch.context() as elsewhere:
        elsewhere.setenv("MLFLOW_TRACKING_URI", f"http://{address}")
        elsewhere.setenv("GRIDMARGIN_MLFLOW_WAIT", "120")
        where = tracking.connect(made.home).get_model_version_download_uri("test-load", "1")
        assert where.startswith("mlflow-artifacts:/")
        model = mlflow.pyfunc.load_model("models:/test-load@champion")
        work(made := edited(made, "seasonal-naive", "additive"), 1)  # it also takes runs and versions
        checks = httpx.get(
            f"http://{address}/get-artifact?path=data-checks.json&run_id={runs(made)[0].info.run_id}",
            trust_env=False,
        )
        assert (holder(made).number, tracking_alerts(made), checks.status_code) == ("2", [], 200)
    assert all(
        v.source.startswith(made.home.as_uri()) for v in tracking.connect(made.home).search_model_versions()
    )
    made.home.rename(tmp_path / "out of reach")
    table = model.predict(made.world.truth[["load", "temperature"]], {"issue_day": str(made.day)})
    np.testing.assert_allclose(table["cover_week"], entry.forecast.notes["cover_week"], rtol=1e-9)
