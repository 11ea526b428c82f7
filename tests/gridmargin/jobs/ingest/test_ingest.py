import numpy as np
import pandas as pd
import pytest

from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.archive import Archive
from gridmargin.home.store.series import latest, read_quarantine, read_timeline, read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.ingest.intake import Batch
from monitoring.alerts import open_incidents
from tests.homes import DAY, configure, site, snapshot
from tests.simulated import FIRST_DAY, simulation

WORLD = simulation(30)
NOW = WORLD.steps.times[-1] + pd.Timedelta(hours=1)


def rows_of(series):
    return (
        WORLD.truth[series]
        .rename("value")
        .reset_index()
        .assign(minutes=60, row=range(2, len(WORLD.steps) + 2))
    )


def take(home, name, table, kind="series", now=NOW):
    zone = configure(home)
    (receipt,) = ingest(home, zone, [Batch(kind, name, table, "feed.csv")], now)
    return receipt, Store(home, zone)


def test_clean_data_passes_every_check_and_a_second_ingest_adds_nothing(tmp_path):
    receipt, store = take(tmp_path, "load", rows_of("load"))
    assert receipt.new == 720
    assert {"schema", "row count", "unique", "regular", "gaps", "range", "spike", "stuck", "freshness"} <= {
        check for check, passed in receipt.checks.items() if passed
    }
    before = snapshot(store.folder)
    assert take(tmp_path, "load", rows_of("load"))[0].new == 0
    assert snapshot(store.folder) == before


@pytest.mark.parametrize(
    ("check", "rows", "column", "value"),
    [
        ("range", [300], "value", 3e6),
        ("level", [300], "value", -5.0),
        ("level", range(240, 264), "value", 0.0),
        ("spike", [300], "value", 40_000.0),
        ("spike", [719], "value", 40_000.0),
        ("readable", [300], "value", np.nan),
        ("regular", [300], "time", WORLD.steps.times[300] + pd.Timedelta(minutes=7)),
        ("stuck", range(301, 313), "value", WORLD.truth["load"].iloc[300]),
    ],
)
def test_only_the_failing_rows_are_quarantined_with_their_reason(tmp_path, check, rows, column, value):
    table = rows_of("load")
    table.loc[list(rows), column] = value
    receipt, store = take(tmp_path, "load", table)
    quarantined = read_quarantine(store, "load")
    assert quarantined["row"].tolist() == [row + 2 for row in rows]
    assert quarantined["reason"].str.startswith(check).all()
    assert latest(read_versions(store, "load"))["value"].count() == 720 - len(rows)
    assert f"feed.csv, row {rows[0] + 2}" in receipt.faults[0]
    assert [incident.condition.kind for incident in open_incidents(IncidentBook(tmp_path))] == ["data"]


def test_two_values_for_one_time_are_both_set_aside(tmp_path):
    table = rows_of("load")
    receipt, _ = take(tmp_path, "load", pd.concat([table, table.iloc[[5]].assign(value=12_345.0)]))
    assert (receipt.new, receipt.quarantined, receipt.checks["unique"]) == (719, 2, False)


def test_gaps_and_old_data_warn_but_are_stored(tmp_path):
    receipt, _ = take(tmp_path, "load", rows_of("load").drop(range(50, 60)), now=NOW + 3 * DAY)
    assert [warning.split(":")[0] for warning in receipt.warnings] == ["gaps", "freshness"]
    assert (receipt.new, receipt.quarantined) == (710, 0)


@pytest.mark.parametrize("table", [rows_of("load").iloc[:0], rows_of("load").assign(value=np.nan)])
def test_an_empty_or_all_null_batch_fails_its_checks(tmp_path, table):
    receipt, store = take(tmp_path, "load", table)
    assert not (receipt.checks["row count"] and receipt.checks["readable"])
    assert read_versions(store, "load").empty


@pytest.mark.parametrize(("series", "values"), [("price", [-500, 0, 3000]), ("solar", [-3, -1, 0])])
def test_extreme_prices_and_idle_plants_are_accepted(tmp_path, series, values):
    table = rows_of(series)
    table.loc[100:102, "value"] = values
    assert take(tmp_path, series, table)[0].quarantined == 0


def test_a_feed_that_switches_to_kilowatts_is_quarantined(tmp_path):
    table = rows_of("load").assign(value=lambda rows: rows["value"] / 100)
    take(tmp_path, "load", table.iloc[:600])
    receipt, _ = take(tmp_path, "load", table.iloc[600:].assign(value=lambda rows: rows["value"] * 1000))
    assert (receipt.new, receipt.checks["level"]) == (0, False)


def test_a_day_of_zeros_corrected_later_keeps_both_versions_and_recovers(tmp_path):
    zeros = rows_of("load")
    zeros.loc[696:, "value"] = 0.0
    take(tmp_path, "load", zeros)
    receipt, store = take(tmp_path, "load", rows_of("load"), now=NOW + pd.Timedelta(hours=2))
    assert (receipt.new, len(read_quarantine(store, "load"))) == (24, 24)
    assert open_incidents(IncidentBook(tmp_path)) == []


def test_a_revision_stands_beside_the_old_value_from_the_time_it_arrived(tmp_path):
    take(tmp_path, "load", rows_of("load"))
    revised = rows_of("load")
    revised.loc[10, "value"] += 50
    receipt, store = take(tmp_path, "load", revised, now=NOW + DAY)
    timeline = read_timeline(store, ["load"], WORLD.last_day)
    assert (receipt.new, receipt.revised) == (0, 1)
    assert timeline.known("load", NOW + DAY)[10] - timeline.known("load", NOW)[10] == pytest.approx(50)


def test_a_stuck_run_that_shows_only_later_is_withdrawn(tmp_path):
    table = rows_of("load")
    table.loc[700:, "value"] = table.loc[700, "value"]
    take(tmp_path, "load", table.iloc[:703])
    _, store = take(tmp_path, "load", table)
    assert latest(read_versions(store, "load"))["value"].iloc[700:].isna().tolist() == [False] + [True] * 19


def test_late_values_stay_unknown_to_the_forecast_that_went_without_them(tmp_path):
    made = site(tmp_path, 30, model="seasonal-naive")
    forecast(made.zone_day(made.day + DAY))
    seen = made.zone_day(made.day + DAY).timeline.known(
        "load", made.now(made.day + DAY) - pd.Timedelta(minutes=1)
    )
    made.feed(made.day + 2 * DAY)
    zone_day = made.zone_day(made.day + DAY)
    np.testing.assert_array_equal(zone_day.timeline.known("load", zone_day.issue_time), seen)


def runs(change=lambda second: second):
    first, second = (WORLD.ensemble("temperature", FIRST_DAY + n * DAY, 5) for n in (0, 1))
    return pd.concat([first, change(second.copy())]), second["issue_time"].iloc[0]


def freeze(second):
    before = WORLD.ensemble("temperature", FIRST_DAY, 5).set_index("valid_time")["m03"]
    return second.assign(m03=before.reindex(second["valid_time"]).ffill().to_numpy())


@pytest.mark.parametrize(
    ("change", "members", "label"),
    [
        (freeze, 20, "members-left-out"),
        (lambda run: run.assign(m03=4.0), 20, "members-left-out"),
        (lambda run: run.assign(m03=run["m03"] + 273), 20, "members-left-out"),
        (lambda run: run.assign(m03=np.nan), 20, "fewer-members"),
        (lambda run: run.iloc[:48], 21, "short-ensemble"),
    ],
)
def test_a_faulty_member_or_a_short_run_is_archived_and_labelled(tmp_path, change, members, label):
    table, issued = runs(change)
    _, store = take(tmp_path, "temperature", table, "ensemble", issued)
    run = Archive(store, "temperature").newest("zone", issued)
    assert (run.issue_time, run.members.shape[1], run.labels) == (issued, members, (label,))
    assert not run.members.isna().any(axis=None)


def test_a_run_without_spread_is_quarantined_whole(tmp_path):
    table, issued = runs(lambda run: run.assign(**{f"m{n:02d}": run["m00"] for n in range(21)}))
    receipt, store = take(tmp_path, "temperature", table, "ensemble", issued)
    assert "spread" in receipt.faults[0]
    assert Archive(store, "temperature").newest("zone", issued).issue_time < issued
    assert len(read_quarantine(store, "temperature ensemble")) > 100


def test_each_location_is_judged_fresh_or_stale_by_itself(tmp_path):
    table, issued = runs()
    located = pd.concat(
        [table.assign(location="north"), table[table["issue_time"] < issued].assign(location="south")]
    )
    receipt, store = take(tmp_path, "temperature", located, "ensemble", issued + pd.Timedelta(hours=12))
    assert receipt.warnings == ["freshness: the newest run is stale"]
    assert Archive(store, "temperature").locations == ["north", "south"]
    assert take(tmp_path, "temperature", located, "ensemble", issued)[0].new == 0
