import datetime as dt
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs import day as run_job
from gridmargin.jobs.forecast import energy as energy_job
from gridmargin.jobs.forecast import updates as update_job
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.updates import freshest_hour, update, update_at, update_path
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.ingest.intake import Batch
from monitoring.alerts import open_incidents
from tests.homes import DAY, configure, site, snapshot

TWO = dt.time(14)


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    """A zone with its forecast out, on the eve of the spring clock change."""
    made = site(tmp_path_factory.mktemp("update"), 85, updates_at=["14:00"])
    forecast(made.zone_day())
    return made


@pytest.fixture
def made(morning, tmp_path, monkeypatch):
    monkeypatch.setattr(
        run_job, "log_days", lambda zone_day, now: None
    )  # MLflow is slow, and has its own tests
    return replace(morning, home=shutil.copytree(morning.home, tmp_path / "home"))


def at(made, hour, minute=0):
    return made.zone.clock.instant(made.day, dt.time(hour, minute))


def meter(made, until, extra=0):
    """Ingest the load from the morning's issue time on."""
    load = made.world.truth["load"][at(made, 9) : until - made.zone.clock.step] + extra
    rows = load.rename("value").reset_index().assign(minutes=60, row=1)
    ingest(made.home, made.zone, [Batch("series", "load", rows, "the meter")], until)


def test_an_update_is_issued_once_when_due_and_follows_the_new_load(made):
    meter(made, at(made, 14), extra=600)
    before = snapshot(made.home)
    assert update(made.zone_day(), at(made, 13, 59)) == {}
    assert snapshot(made.home) == before

    forecast = update(made.zone_day(), at(made, 14, 5))[TWO].forecast
    table = pd.read_csv(update_path(made.zone_day(), TWO), parse_dates=["issue_time", "valid_time"])
    assert list(forecast.targets.lead) == [0] * 10 + [1] * 23
    assert table["issue_time"][0] == table["valid_time"][0] == at(made, 14)
    assert table["q50"][0] - table["morning_median"][0] > 300
    assert (np.diff(table[["q50", "q99", "cover_step", "cover_day", "cover_week"]]) >= 0).all()
    assert "no-new-load" not in forecast.quality
    assert published_days(made.store.journal) == [made.day]

    after = snapshot(made.home)
    assert {name for name in before if before[name] != after[name]} == {"journal/journal.db"}
    update_path(made.zone_day(), TWO).unlink()
    update(made.zone_day(), at(made, 20))
    assert snapshot(made.home) == after


def test_later_load_changes_nothing_and_the_hindcast_equals_the_live_update(made, tmp_path):
    later = replace(made, home=shutil.copytree(made.home, tmp_path / "later"))
    meter(made, at(made, 14))
    live = update_at(made.zone_day(), TWO, at(made, 14)).forecast
    later.feed(later.day + DAY)
    forecast(zone_day := later.zone_day(later.day + DAY))
    replayed = update_at(zone_day, TWO, later.now(later.day + 2 * DAY)).ledger.forecast(later.day)
    np.testing.assert_allclose(replayed.published.knots, live.published.knots, rtol=1e-9)
    np.testing.assert_allclose(replayed.notes["cover_day"], live.notes["cover_day"], rtol=1e-9)


def test_without_new_load_a_scheduled_update_says_so_and_an_asked_one_is_refused(made):
    assert "no-new-load" in update(made.zone_day(), at(made, 15))[TWO].forecast.quality
    with pytest.raises(InputError, match="No new hour of load"):
        freshest_hour(made.zone_day(), at(made, 15))


def test_an_update_needs_its_time_and_its_morning(made):
    with pytest.raises(InputError, match="not due before 14:00"):
        update_at(made.zone_day(), TWO, at(made, 13))
    with pytest.raises(InputError, match="later in the day"):
        update_at(made.zone_day(), dt.time(8), at(made, 13))
    with pytest.raises(InputError, match="no forecast of"):
        update(made.zone_day(made.day + DAY), made.now(made.day + 2 * DAY))


def test_the_command_updates_from_the_newest_load_and_gives_the_weeks_energy(gridmargin, made):
    configure(made.home)
    meter(made, at(made, 16))
    command = "run", "--home", made.home, "--date", made.day
    first = gridmargin(*command, "--update")
    assert first.status == 0
    assert all(words in first.out for words in ("Update 16:00", "Rest of today", "This week", "This month"))
    week = pd.read_csv(made.zone_day().table_path("energy")).query("period == 'week'")
    truth = made.world.truth["load"][made.zone.clock.steps(made.day - 5 * DAY, made.day + DAY).times]
    assert list(week["method"]) == ["combined", "bridge", "blocking", "midas"]
    assert week["metered_mwh"].to_numpy() == pytest.approx(truth[truth.index < at(made, 9)].sum())
    assert week["q50"].to_numpy() == pytest.approx(truth.sum(), rel=0.03)

    before = snapshot(made.home)
    assert gridmargin(*command, "--update-at", "16:00").out == first.out
    assert snapshot(made.home) == before
    refused = gridmargin(*command, "--update-at", "25:00")
    assert (refused.status, refused.err) == (
        2,
        "--update-at '25:00' is not a local time: write it like 14:00.\n",
    )


def test_failing_nowcasts_leave_the_days_work_done_and_the_update_alerts(made, monkeypatch, caplog):
    def fail(*_):
        raise np.linalg.LinAlgError("singular")

    with monkeypatch.context() as patch:
        patch.setattr(update_job, "forecast_update", fail)
        patch.setattr(energy_job, "nowcast", fail)
        assert run_job.run(made.zone_day(), at(made, 15)).day == made.day
    assert "energy could not be estimated: singular" in caplog.text
    assert "update" in [incident.condition.subject for incident in open_incidents(IncidentBook(made.home))]
    run_job.run(made.zone_day(), at(made, 15, 30))
    assert update_path(made.zone_day(), TWO).exists()
    assert "update" not in [
        incident.condition.subject for incident in open_incidents(IncidentBook(made.home))
    ]


@pytest.mark.parametrize("perfect_weather", [False, True])
def test_the_energy_says_whether_its_forecasts_used_observed_weather(made, monkeypatch, perfect_weather):
    monkeypatch.setattr("forecasting.nowcast.energy.PROVISIONAL_DAYS", 30)
    zone_day = replace(made, zone=configure(made.home, perfect_weather=perfect_weather)).zone_day()
    energy_job.publish_energy(zone_day)
    week = pd.read_csv(energy_job.energy_path(zone_day)).iloc[0]
    assert week["indicators"] == "load+forecasts"
    assert ("observed-weather" in week["quality"]) == perfect_weather


def test_the_energy_leaves_out_hindcasts_on_observed_weather(tmp_path, monkeypatch):
    monkeypatch.setattr("forecasting.nowcast.energy.PROVISIONAL_DAYS", 30)
    made = site(tmp_path, 100, ensembles=["temperature"], ensemble_days=1, model="seasonal-naive")
    forecast(zone_day := made.zone_day())
    energy_job.publish_energy(zone_day)
    assert pd.read_csv(energy_job.energy_path(zone_day)).iloc[0]["indicators"] == "load"


def test_an_update_is_limited_to_the_zones_history(made, monkeypatch):
    real, highest = update_job.forecast_update, made.world.truth["load"][: at(made, 14)].max()

    def wild(*arguments):
        found = real(*arguments)
        return replace(found, notes={**found.notes, "cover_week": 50 * found.notes["cover_week"]})

    monkeypatch.setattr(update_job, "forecast_update", wild)
    found = update_at(made.zone_day(), TWO, at(made, 14)).forecast
    assert "capped" in found.quality
    assert found.notes["cover_week"].max() < 1.9 * highest
