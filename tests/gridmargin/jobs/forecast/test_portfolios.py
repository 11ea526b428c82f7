import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gridmargin
from benchmarks.portfolio import simulated
from gridmargin.cli import main
from gridmargin.home.config import load_zone
from gridmargin.jobs.schedule.steps import STAGES
from gridmargin.jobs.verify.rule import Facts, concerns
from tests.estates import incidents
from tests.homes import DAY
from tests.simulated import FIRST_DAY, simulation

TODAY = FIRST_DAY + 50 * DAY
CONFIGURATION = """
[defaults]
timezone = "Europe/Paris"
horizon_days = 1
model = "seasonal-naive"
[zones.both]
sum_of = ["north", "south"]
supply = { firm_mw = 15000 }
[zones.north]
[zones.south]
step_minutes = 30
"""
LOADS = {
    "north": simulation(53).truth["load"],
    "south": simulation(53, step_minutes=30, seed=1).truth["load"],
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr("gridmargin.jobs.day.log_days", lambda *_: None)
    (tmp_path / "gridmargin.toml").write_text(CONFIGURATION)
    return gridmargin.Home(tmp_path)


def test_a_sum_of_zones_has_its_own_record_covers_and_order(home):
    for zone, load in LOADS.items():
        home.ingest(load, zone=zone)
    for day in (TODAY, TODAY + DAY):
        (health,) = home.run(zone="both", date=day)
    both, north, south = (
        home.forecast(zone).set_index("valid_time")[["q50", "cover_week"]].resample("h").mean()
        for zone in ("both", *LOADS)
    )
    assert health.model == "portfolio" and health.hindcast_breaches["day"].periods > 20
    np.testing.assert_allclose(both["q50"], north["q50"] + south["q50"], rtol=0.15)
    assert (both["cover_week"] < north["cover_week"] + south["cover_week"]).all()
    assert health.order.mwh("buy") > 0

    home.add_event("change", TODAY + 2 * DAY, megawatts=1000, zone="north", who="Ana")
    rise = home.forecast("both").set_index("valid_time")["q50"] - both["q50"]
    np.testing.assert_allclose(rise, 1000, atol=10)
    assert home.status("both")[0].health.order.mwh("buy") > health.order.mwh("buy")


def test_a_parts_fallback_is_not_taken_for_the_sums(home, monkeypatch):
    monkeypatch.setattr("forecasting.models.additive.Additive.predict", lambda *_: 1 / 0)
    (home.path / "gridmargin.toml").write_text(f'{CONFIGURATION}model = "additive"\n')
    for zone, load in LOADS.items():
        home.ingest(load, zone=zone)
    (health,) = home.run(zone="both", date=TODAY)
    found = concerns(Facts(load_zone(home.path, "both"), health), health.issue_time)
    assert health.model == "portfolio"
    assert [concern.text for concern in found if concern.kind == "fallback"] == [
        "In a zone that is a part of this one, a fallback made the forecast."
    ]


@pytest.mark.parametrize(("step", "task"), [("forecast", "forecast"), ("verify", "verification")])
def test_an_unexpected_error_is_alerted_and_holds_up_no_other_zone(home, monkeypatch, step, task):
    real = getattr(gridmargin.jobs.day, step)

    def fail(zone_day, *arguments):
        return 1 / 0 if zone_day.zone.name == "north" else real(zone_day, *arguments)

    for zone, load in LOADS.items():
        home.ingest(load, zone=zone)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(gridmargin.jobs.day, step, fail)
        main(["run", "--home", str(home.path), "--date", str(TODAY)])
    assert [one.name for one in home.status() if one.health] == ["both", "south"]
    assert [key for key in incidents(home.path) if key[1] == "task"] == [("north", "task", task)]
    home.run(zone="north", date=TODAY)
    assert ("north", "task", task) not in incidents(home.path)


def test_the_schedule_waits_for_the_parts_load(home):
    zone = load_zone(home.path, "both")
    at = zone.clock.issue_time(TODAY)
    home.ingest(LOADS["north"], zone="north")
    with pytest.raises(gridmargin.InputError, match="late"):
        STAGES["ingest"].do(home.path, zone, at, at + pd.Timedelta(minutes=1))
    home.ingest(LOADS["south"], zone="south")
    STAGES["ingest"].do(home.path, zone, at, at + pd.Timedelta(minutes=1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"south"]', '"west"]', "no zone 'west'"),
        ('"south"]', '"north"]', "twice"),
        ('"south"]', '"both"]', "is a sum itself"),
        ("step_minutes = 30", 'issue_at = "10:00"', "another timezone or issue_at"),
        ("[zones.both]", "[zones.both]\nhorizon_days = 2", "shorter horizon"),
    ],
)
def test_zones_that_cannot_be_added_up_are_refused(home, old, new, cause):
    (home.path / "gridmargin.toml").write_text(CONFIGURATION.replace(old, new))
    with pytest.raises(gridmargin.InputError, match=cause):
        home.run(zone="both", date=TODAY)


@pytest.mark.slow
def test_independent_errors_need_less_margin_at_the_same_risk():
    table = simulated(3, 364, "additive")
    assert (table["margin"] < 0.75 * table["added"]).all()
    assert table.loc["step", "breached"] <= 0.013 * table.loc["step", "periods"]
    for period in ("day", "week"):
        assert table.loc[period, "breached"] <= stats.binom.ppf(0.975, table.loc[period, "periods"], 0.01)
