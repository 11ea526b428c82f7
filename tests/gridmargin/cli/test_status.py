import datetime as dt
import json

import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.health import Health
from gridmargin.home.paths import health_path
from gridmargin.home.paths import tested_path as verdict_path
from gridmargin.home.store.files import write_json
from monitoring.alerts import Condition, reconcile
from tests.homes import DAY, snapshot

QUIET = {"alarm": False, "since": None, "cause": "", "evidence": 0.1, "days": 365}
ALARM = QUIET | {"alarm": True, "since": "2026-01-05", "cause": "running low"}


def configure(home, *names):
    tables = (f'[zones.{json.dumps(name)}]\ntimezone = "UTC"\n' for name in names)
    (home / "gridmargin.toml").write_text("".join(tables))


def outlook(probability, extra_mwh=0):
    week = {"probability": probability, "energy_not_served": 1, "extra_mwh": extra_mwh, "extra_peak_mw": 50}
    totals = {"week_days": 7, "limit": 0.01, "probability_after": 0.009, "scenarios": 10_000, "notes": []}
    steps = dict.fromkeys(("time", "supply", "probability", "extra_mw"), ())
    cost = {"mean": 45_678, "q01": 1, "q05": 30_000, "q50": 44_000, "q95": 60_000, "q99": 90_000}
    days = [week | {"day": "2026-01-07"}]
    return week | totals | {"cost": cost, "cash_flow": None, "days": days, "steps": steps}


def leave_health(home, name="north", days_ago=0, **changes):
    """What a run leaves behind. Returns its path."""
    zone = load_zone(home, name)
    day = zone.clock.issue_day(dt.datetime.now(dt.UTC)) - days_ago * DAY
    issued, periods = zone.clock.issue_time(day), ("step", "day", "week")
    health = {
        "zone": name,
        "day": day,
        "issue_time": issued,
        "risk": 0.01,
        "model": "blend",
        "model_version": None,
        "quality": [],
        "peak": {"time": issued + DAY, "median": 1000, "covers": dict.fromkeys(periods, 1200)},
        "breaches": {period: {"breached": 3, "periods": 365, "margin": 200} for period in periods},
        "published_days": 365,
        "scores": {},
        "monitors": {"load": QUIET},
        "data_age_hours": {"load": 1},
        "outlook": outlook(0.002),
    }
    write_json(health_path(home, zone, day), Health(**health | changes).model_dump(mode="json"))
    return health_path(home, zone, day)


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
    for words in ("Covered? Yes", "To buy Nothing", "Trusted? Yes", "3 of 365", "All is well"):
        assert words in outcome.out
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outlook": outlook(0.0102, 600)}, "risk of 1.02% is above the limit of 1%: 600 MWh are missing"),
        ({"outlook": outlook(0.3, 600)}, "Expected cost 45,700 (90% range 30,000 to 60,000)"),
        ({"monitors": {"load": ALARM}}, "Trusted? No. Alarm since Mon 5 Jan: running low"),
        ({"monitors": {"load": QUIET, "price": ALARM}}, "With caution. The price forecast has an alarm"),
        ({"quality": ["fallback"]}, "A fallback, blend, made the forecast"),
        ({"days_ago": 2}, "out of date"),
    ],
)
def test_trouble_is_named_and_exits_1(status, tmp_path, changes, words):
    leave_health(tmp_path, **changes)
    outcome = status()
    assert outcome.status == 1
    assert words in outcome.out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outlook": None}, "Covered? Not known"),
        ({"outlook": outlook(0)}, "is under 0.01%"),
        ({"quality": ["cold-start"]}, "Trusted? Not proven yet"),
        ({"quality": ["provisional"]}, "observed weather, which flatters it"),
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
    reconcile(tmp_path / "alerts", "north", [stale], ["data"], dt.datetime.now(dt.UTC))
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
