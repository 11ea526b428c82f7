import json
import socket

import pandas as pd
import pytest

from tests.homes import configure, snapshot
from tests.providers import HANG, Answer
from tests.receivers import SECRET, WebhookReceiver

SERVICES = ["entsoe", "energy-charts", "odre", "elexon", "nyiso", "aemo", "eia"]


@pytest.fixture
def doctor(gridmargin, monkeypatch):
    def examine(zone, *options):
        monkeypatch.setattr(pd.Timestamp, "now", lambda tz=None: zone.providers.now)
        return gridmargin("doctor", "--home", zone.home, *options)

    return examine


def test_every_kind_of_source_is_tried_and_nothing_is_stored(fed, doctor, monkeypatch):
    weather = {"kind": "open-meteo", "past_run_days": 365, "history_days": 1461}
    zone = fed(*({"kind": kind, "series": ["load"]} for kind in SERVICES), weather, country="FR")
    before = snapshot(zone.home)
    with WebhookReceiver() as hook:
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", hook.url)
        outcome = doctor(zone, "--json")
    findings = json.loads(outcome.out)
    assert (outcome.status, {finding["state"] for finding in findings}) == (0, {"ok"}), outcome.out
    assert sum(" load " in finding["detail"] for finding in findings) == len(SERVICES)
    assert "temperature (11 members)" in outcome.out
    assert "open-meteo past runs: temperature" in outcome.out
    assert [payload["type"] for payload in hook.payloads] == ["success"]
    assert len(zone.providers.requests) < 20
    assert snapshot(zone.home) == before


def test_each_failure_is_named_with_a_remedy_and_without_a_secret(fed, doctor, monkeypatch):
    sources = ({"kind": kind, "series": ["load"]} for kind in ("eia", "entsoe", "odre", "elexon", "nyiso"))
    zone = fed(*sources, {"kind": "folder", "path": "nowhere"})
    zone.providers.token = "another"
    monkeypatch.delenv("ENTSOE_TOKEN")
    zone.providers.fail("eco2mix", HANG)
    zone.providers.fail("outturn", Answer("", 503))
    with WebhookReceiver() as hook:
        hook.status = 500
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", hook.url)
        outcome = doctor(zone, "--timeout", 2)
    assert outcome.status == 1
    for said in (
        "HTTP 403: 'An invalid api_key was supplied: ***'.\n        Check the key",
        "ENTSOE_TOKEN is not set.\n        Set it",
        "odre did not answer within 2 seconds",
        "HTTP 503.\n        The fault is probably the publisher's",
        "ok      test: nyiso load: load",
        "nowhere does not exist",
        "failed  alerts: channel 1 (JSON): unreachable, or it refused",
    ):
        assert said in outcome.out
    assert "s3cr3t" not in outcome.out + outcome.err
    assert SECRET not in outcome.out + outcome.err


def test_a_late_source_is_no_pass(fed, doctor):
    zone = fed({"kind": "odre"})
    zone.providers.delay = pd.Timedelta(hours=20)
    outcome = doctor(zone)
    assert (outcome.status, "odre is late" in outcome.out) == (1, True)


@pytest.mark.slow
def test_an_mlflow_that_is_down_fails_without_showing_its_password(gridmargin, tmp_path, monkeypatch):
    configure(tmp_path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ana:hunter2@127.0.0.1:{closed.getsockname()[1]}")
        outcome = gridmargin("doctor", "--home", tmp_path)
    assert (outcome.status, "failed  MLflow" in outcome.out, "hunter2" in outcome.out) == (1, True, False)


@pytest.mark.parametrize(
    ("text", "said"), [(None, "does not exist"), ('[zones.a]\ntimezone = "Paris"', "Unknown time zone")]
)
def test_unusable_settings_exit_2(gridmargin, tmp_path, text, said):
    if text:
        (tmp_path / "gridmargin.toml").write_text(text)
    outcome = gridmargin("doctor", "--home", tmp_path)
    assert (outcome.status, said in outcome.out) == (2, True)
