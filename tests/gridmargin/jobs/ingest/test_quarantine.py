import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import gridmargin
from forecasting.core.breaches import Doubts
from forecasting.core.errors import InputError
from forecasting.core.timeline import END_OF_TIME
from gridmargin.cli import main
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.log import append_log
from gridmargin.home.store.series import add_quarantine, latest, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.ingest.quarantine import decide
from gridmargin.jobs.verify.health import verify
from monitoring.alerts import open_incidents
from tests.homes import DAY, configure, site

TIMES = pd.date_range("2024-01-01", periods=480, freq="h", tz="UTC")
LOAD = 100 + 20 * np.sin(np.arange(480) * np.pi / 12) + np.random.default_rng(0).normal(size=480)
TABLE = pd.DataFrame({"time": TIMES, "load": np.where(np.isin(range(480), [200, 300]), 250, LOAD)})


@pytest.fixture
def home(tmp_path):
    configure(tmp_path, timezone="UTC")
    made = gridmargin.Home(tmp_path)
    assert made.ingest(TABLE)[0].quarantined == 2
    return made


def used(home, at=END_OF_TIME):
    versions = read_versions(Store(home.path, configure(home.path, timezone="UTC")), "load")
    return latest(versions[versions["known_at"] <= at])["value"]


def test_decisions_are_kept_with_who_made_them_survive_a_re_ingest_and_close_the_incident(home):
    assert home.quarantine()["time"].tolist() == list(TIMES[[200, 300]])
    before = pd.Timestamp.now("UTC")
    home.release(TIMES[200], who="ana")
    assert len(open_incidents(IncidentBook(home.path))) == 1
    home.confirm(everything=True, who="bo")
    assert open_incidents(IncidentBook(home.path)) == []

    (receipt,) = home.ingest(TABLE)
    assert (receipt.new, receipt.revised, receipt.quarantined) == (0, 0, 0)
    assert home.quarantine().empty
    listed = home.quarantine(everything=True)
    assert listed[["value", "status", "decided_by"]].to_numpy().tolist() == [
        [250, "released", "ana"],
        [250, "confirmed", "bo"],
    ]
    assert (listed["decided_at"] >= before).all()
    np.testing.assert_array_equal(used(home).iloc[[200, 300]], [250, np.nan])
    assert np.isnan(used(home, before).iloc[200])

    home.confirm(TIMES[200], who="ana")
    assert np.isnan(used(home).iloc[200])
    with pytest.raises(InputError, match="No load value of 2024-01-01 05:00 UTC"):
        home.release(TIMES[5], who="ana")
    with pytest.raises(InputError, match="Name the values"):
        home.release(who="ana")


def test_the_commands_list_and_release_by_day(home, capsys):
    def said(*arguments):
        with pytest.raises(SystemExit, match="0"):
            main(["quarantine", *arguments, "--home", str(home.path)])
        return capsys.readouterr().out

    assert said("list").splitlines()[0].split()[:5] == [
        "load",
        "2024-01-09T08:00Z",
        "250",
        "doubtful",
        "spike:",
    ]
    assert said("release", "--from", "2024-01-09", "--to", "2024-01-09", "--who", "ana").startswith(
        "1 load value"
    )
    assert "released by ana" in said("list", "--all")
    assert [row["time"] for row in json.loads(said("list", "--json"))] == ["2024-01-13T12:00:00Z"]


def test_rows_that_an_older_store_holds_in_quarantine_alone_can_be_released(tmp_path):
    store = Store(tmp_path, configure(tmp_path, timezone="UTC"))
    old = pd.DataFrame({"time": TIMES, "value": LOAD, "known_at": TIMES, "received_at": TIMES[-1]})
    append_log(store, "series/load", old.drop(7))
    rows = old.loc[[7, 8]].assign(value=-3.0, reason="range: outside 1e-06 to 2e+06", source="a.csv", row=9)
    add_quarantine(store, "load", rows, TIMES[-1])
    home = gridmargin.Home(tmp_path)
    assert home.quarantine()[["time", "value"]].to_numpy().tolist() == [[TIMES[7], -3]]
    home.release(everything=True, who="ana")
    assert used(home).iloc[7:9].tolist() == [-3, LOAD[8]]


def test_doubtful_peaks_cost_the_green_until_they_are_confirmed_or_counted(tmp_path):
    made = site(tmp_path, 45, model="seasonal-naive")
    noons = [made.zone.clock.instant(made.day + days * DAY, dt.time(10 + days)) for days in (1, 2, 3)]
    made.world.truth.loc[noons, "load"] = 30_000

    def health(day):
        made.feed(day)
        zone_day = made.zone_day(day)
        return verify(zone_day, forecast(zone_day), made.now(day))

    first = health(day := made.day + 4 * DAY)
    assert (first.doubts.values, first.doubts.above) == (3, {"step": 3, "day": 3, "week": 3})
    assert first.too_doubtful
    decide(made.store, "load", "confirmed", noons[:1], None, "ana", made.now(day))
    decide(made.store, "load", "released", noons[1:], None, "ana", made.now(day))
    assert health(day).doubts.values == 2  # the released ones enter the record with the next issue time
    later = health(day + DAY)
    assert (later.doubts.values, later.too_doubtful) == (0, False)
    assert later.hindcast_breaches["step"].breached >= first.hindcast_breaches["step"].breached + 2


@pytest.mark.parametrize(
    ("days", "risk", "many"), [(2, 0.001, False), (3, 0.01, False), (4, 0.01, True), (4, 0.05, False)]
)
def test_many_is_relative_to_the_risk(days, risk, many):
    assert Doubts(9, {"day": 9}, {"day": days}).too_many({"day": 365}, risk) is many
