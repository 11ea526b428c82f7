import json

import pandas as pd
import pytest

from gridmargin.jobs.upkeep.demo import demo
from tests.homes import configure, snapshot

NOW = pd.Timestamp("2025-06-11 10:00", tz="UTC")


def test_the_demo_leaves_a_real_home_alone(gridmargin, tmp_path):
    configure(tmp_path)
    before, outcome = snapshot(tmp_path), gridmargin("demo", "--home", tmp_path)
    assert outcome.status == 2
    assert "is a real home" in outcome.err
    assert snapshot(tmp_path) == before


@pytest.fixture(scope="module")
def drifted(tmp_path_factory):
    home = tmp_path_factory.mktemp("drift")
    return home, list(demo(home, NOW, drift=True))


@pytest.mark.slow
def test_a_drift_raises_the_alarm_widens_the_cover_and_recovers(drifted):
    home, weeks = drifted
    alarms = [health.monitors["load"].alarm for health in weeks]
    margins = [health.peak.covers["day"] - health.peak.median for health in weeks]
    raised = alarms.index(True)
    assert 1 <= raised <= 3
    assert "alarm" in weeks[raised].quality
    assert not all(alarms[raised:])
    assert max(margins) > 1.5 * max(margins[0], margins[-1])
    log = map(json.loads, (home / "alerts" / "alerts.log").read_text().splitlines())
    events = [entry["event"] for entry in log if "calibration failure (load)" in entry["title"]]
    assert events[0] == "opened"
    assert "recovered" in events
    assert "alarm stood from" in (home / "reports" / "demo" / "latest.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_demo_run_again_tells_the_same_story_and_changes_no_result(drifted):
    home, weeks = drifted
    folders = [home / name for name in ("store", "forecasts", "reports", "metrics")]
    before, log = list(map(snapshot, folders)), (home / "alerts" / "alerts.log").read_text()
    again = list(demo(home, NOW, drift=True))
    assert [health.model_dump_json() for health in again] == [health.model_dump_json() for health in weeks]
    assert list(map(snapshot, folders)) == before
    assert (home / "alerts" / "alerts.log").read_text() == log
