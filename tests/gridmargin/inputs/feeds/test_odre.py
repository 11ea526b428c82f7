import pandas as pd
import pytest

from gridmargin.home.store.series import latest, read_versions
from tests.providers import Answer

ODRE = {"kind": "odre"}


@pytest.mark.parametrize("region", [{}, {"region": 84}])
def test_consolidated_half_hours_join_real_time_quarter_hours(fed, region):
    zone = fed(ODRE | region | {"series": ["load", "wind"]}, days=6)
    zone.providers.consolidated_until = pd.Timestamp("2026-02-06T23:00Z")
    assert set(zone.fetch()) == {"load", "wind"}
    zone.assert_holds("wind", "2026-02-04T00:00Z", "2026-02-10T07:00Z")
    zone.assert_holds("load", "2026-02-06T23:00Z", "2026-02-10T07:00Z")
    stages = latest(read_versions(zone.store, "load"))["stage"]
    assert list(stages["2026-02-06T22:00Z":"2026-02-06T23:00Z"]) == ["consolidated", "real-time"]


def test_consolidated_load_is_brought_to_the_time_and_level_of_real_time(fed):
    """On a steady ramp, where readings that are 12.5 minutes early are 2.5 MW short."""
    zone = fed(ODRE | {"consolidated_excess_mw": 30}, days=4)
    providers, days = zone.providers, slice("2026-02-06T01:00Z", "2026-02-08T21:00Z")
    quarters = providers.quarter_hours("load").index
    ramp = pd.Series(range(1000, 1000 + 3 * len(quarters), 3), quarters, float)
    providers.quarter_hours = lambda name: ramp
    providers.consolidated_until, providers.consolidated_excess = pd.Timestamp("2026-02-08T23:00Z"), 30
    zone.fetch()
    assert zone.stored("load")[days].to_numpy() == pytest.approx(ramp.resample("h").mean()[days].to_numpy())


def test_rows_that_hold_only_a_forecast_are_no_load(fed):
    zone = fed(ODRE | {"series": ["load", "load_forecast"]}, days=2)
    assert [r for r in zone.fetch().values() if r.problem or r.quarantined] == []
    assert zone.stored("load").index[-1] == pd.Timestamp("2026-02-10T07:00Z")
    assert zone.stored("load_forecast").index[-1] == pd.Timestamp("2026-02-11T20:00Z")


@pytest.mark.parametrize("consolidated_until", ["2026-03-01T00:00Z", "2026-03-30T22:00Z"])
def test_the_phantom_rows_of_spring_are_dropped(fed, consolidated_until):
    zone = fed(ODRE, now="2026-04-01T08:00Z")
    zone.providers.consolidated_until = pd.Timestamp(consolidated_until)
    assert zone.fetch()["load"].quarantined == 0
    hours = slice("2026-03-27T00:00Z", "2026-04-01T07:00Z")
    errors = zone.stored("load")[hours] - zone.providers.truth["load"][hours]
    assert errors.notna().all()
    assert abs(errors["2026-03-29T01:00Z"]) < 30  # a phantom is 99 MW off


def test_the_hour_that_autumn_lacks_stays_a_gap(fed):
    zone = fed(ODRE, now="2025-10-28T08:00Z")
    zone.fetch()
    assert pd.Timestamp("2025-10-26T00:00Z") not in zone.stored("load")
    zone.assert_holds("load", "2025-10-23T00:00Z", "2025-10-25T23:00Z")
    zone.assert_holds("load", "2025-10-26T01:00Z", "2025-10-28T07:00Z")


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda good: Answer("<html><body><h1>Maintenance</h1></body></html>"), "web page.*Maintenance"),
        (lambda good: Answer(good.body[:-999]), "cut off"),
        (lambda good: Answer(good.body[:-999], headers={"Content-Length": len(good.body)}), "cut off"),
        (lambda good: Answer(good.body[:-1] + ',{"error": "Export timed out"}]'), "Export timed out"),
        (lambda good: Answer(good.body.replace("consommation", "conso_brute")), "no column 'consommation'"),
        (lambda good: Answer(good.body, headers={"Content-Encoding": "gzip"}), "damaged"),
        (lambda good: Answer("[]"), "has no data"),
        (lambda good: Answer(""), "has no data"),
    ],
)
def test_what_is_not_data_gives_a_clear_error_and_nothing_is_stored(fed, spoil, said):
    zone = fed(ODRE | {"attempts": 1}, days=1)
    zone.providers.fail("-tr", spoil)
    problem = zone.fetch()["odre"].problem
    assert pd.Series([problem]).str.contains(said).all(), problem
    assert zone.incidents() == {"source odre": problem}
    assert not zone.store.folder.exists()
