import datetime as dt
import json
import os

import pandas as pd
import pytest

from gridmargin import Home
from gridmargin.home.config import load_zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.journal.supply import add_schedule
from gridmargin.home.paths import tested_path as verdict_path
from gridmargin.home.store.files import write_json
from gridmargin.home.store.zone import Store
from monitoring.alerts import Condition, reconcile
from tests.healths import ALARM, QUIET, configure, leave_health, order, outlook
from tests.homes import DAY, snapshot


@pytest.fixture
def status(gridmargin, tmp_path):
    """Runs the command on one zone. Its `out` is unwrapped."""
    configure(tmp_path, "north")

    def invoke(*arguments):
        outcome = gridmargin("status", "--home", tmp_path, *arguments)
        outcome.out = " ".join(outcome.out.split())
        return outcome

    return invoke


def test_a_covered_zone_exits_0_and_asking_changes_nothing(status, tmp_path):
    leave_health(tmp_path)
    before, outcome = snapshot(tmp_path), status()
    assert outcome.status == 0
    for words in ("Covered? Yes", "To buy Nothing", "Trusted? Yes", "All is well"):
        assert words in outcome.out
    assert "3 of 365 (0.8%, 95% interval 0.2% to 3.0%); a true rate under 4.0% could go" in outcome.out
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"outlook": outlook(0.0102, 600)},
            "is 1.02%, above the limit of 1%. It is highest on Wed 7 Jan. The week lacks 600 MWh",
        ),
        ({"outlook": outlook(0.3, 600)}, "Expected cost 45,700 (90% range 30,000 to 60,000)"),
        (
            {"monitors": {"load": ALARM}},
            "No. The load forecast has a calibration alarm since Mon 5 Jan: running low",
        ),
        (
            {"monitors": {"load": QUIET, "price": ALARM}},
            "With caution. The price forecast has a calibration alarm",
        ),
        ({"quality": ["fallback"]}, "A fallback, blend, made the forecast"),
        ({"days_ago": 2}, "Covered? Unknown. The forecast is out of date"),
        (
            {"order": order(200)},
            "To buy Buy 4,800 MWh. Buy 200 MW base Wed 00:00-24:00. Expected cost 45,700 EUR",
        ),
        ({"order": order(0.0002)}, "To buy Buy 4.8 kWh. Buy 200 W base"),
        ({"data_age_hours": {"load": 30}}, "Covered? Probably"),
        ({"data_age_hours": {"load": 578 * 24}}, "Trusted? No. The newest load value was 578 days old"),
        (
            {"inputs": {"supply": 7}},
            "Covered? Unknown. The advice is out of date after a change of the supply",
        ),
        ({"quality": ["from-a-later-version"]}, "which this gridmargin does not know"),
    ],
)
def test_trouble_is_named_and_exits_1(status, tmp_path, changes, words):
    leave_health(tmp_path, **changes)
    outcome = status()
    assert outcome.status == 1
    assert words in outcome.out


def test_the_day_that_lacks_most_is_named_not_the_first(status, tmp_path):
    week = outlook(0.3, 600)
    days = [week["days"][0] | {"day": f"2026-01-0{day}", "extra_mwh": mwh} for day, mwh in ((7, 1), (8, 599))]
    leave_health(tmp_path, outlook=week | {"days": days})
    assert "The week lacks 600 MWh, most on Thu 8 Jan." in status().out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outlook": None}, "Covered? Not known"),
        ({"outlook": outlook(0)}, "is under 0.01%"),
        ({"quality": ["cold-start"]}, "Trusted? Not proven yet"),
        ({"quality": ["provisional"]}, "observed weather, which flatters it"),
        ({"quality": ["no-weather-forecast"]}, "With caution. There was no weather forecast for tomorrow"),
    ],
)
def test_what_is_not_known_is_not_claimed(status, tmp_path, changes, words):
    leave_health(tmp_path, **changes)
    outcome = status()
    assert outcome.status == 0
    assert words in outcome.out


def test_a_failed_test_of_the_year_qualifies_the_trust(status, tmp_path):
    day = dt.date.fromisoformat(leave_health(tmp_path).stem)
    verdict = {"status": "failed", "summary": "Failed.", "findings": ["Biased on Mondays."]}
    write_json(verdict_path(tmp_path, load_zone(tmp_path, "north"), day), verdict)
    assert "With caution. Tests of its last year find a fault. Biased on Mondays." in status().out


def test_a_zone_that_never_ran_is_not_healthy(status):
    outcome = status()
    assert outcome.status == 1
    assert "north: No forecast has been made" in outcome.out


def test_an_open_alert_needs_attention(status, tmp_path):
    leave_health(tmp_path)
    stale = Condition("data", "load feed", "Nothing since Monday.")
    reconcile(IncidentBook(tmp_path), "north", [stale], ["data"], dt.datetime.now(dt.UTC))
    outcome = status()
    assert outcome.status == 1
    assert "Alert 1 is open: quarantined or stale data (load feed)" in outcome.out


def test_a_damaged_or_misconfigured_zone_does_not_hide_the_others(status, tmp_path):
    configure(tmp_path, "north", "../x", "<script>", "new")
    leave_health(tmp_path, "north").write_text("{")
    leave_health(tmp_path, "../x")
    leave_health(tmp_path, "<script>", outlook=outlook(0.3, 600))
    with (tmp_path / "gridmargin.toml").open("a") as file:
        file.write('[zones.typo]\ntimezone = "Mars/Olympus"\n')
    outcome = status()
    assert outcome.status == 2
    assert "is damaged" in outcome.err
    assert "../x: ok" in outcome.out
    assert "Mars/Olympus" in outcome.err
    assert "4 of 5 zones" in outcome.out
    zones = json.loads(status("--json").out)["zones"]
    assert [zone["state"] for zone in zones] == ["unreadable", "ok", "attention", "attention", "unreadable"]
    assert zones[2]["health"]["outlook"]["probability"] == 0.3
    assert status("--zone", "../x").status == 0


def test_a_remembered_zone_is_read_again_once_its_supply_changes(tmp_path):
    configure(tmp_path, "north")
    os.utime(leave_health(tmp_path).parent, (1e9, 1e9))
    assert [Home(tmp_path).status()[0].light for _ in range(2)] == ["green", "green"]
    store = Store(tmp_path, load_zone(tmp_path, "north"))
    now = pd.Timestamp.now("UTC")
    block = {"name": ["a"], "start": now, "end": now + DAY, "megawatts": 1.0, "outage_rate": 0, "price": 9}
    add_schedule(store.journal, pd.DataFrame(block), now, "supply.csv", "Ana", now)
    assert Home(tmp_path).status()[0].light == "unknown"
