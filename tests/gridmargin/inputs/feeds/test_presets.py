"""From `init` to a first forecast, by the commands alone."""

import os
import re
import shutil

import pandas as pd
import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.series import series_names
from gridmargin.home.store.zone import Store
from monitoring.alerts import open_incidents
from tests.homes import snapshot
from tests.providers import Answer, Providers
from tests.providers.entsoe import NO_DATA

pytestmark = pytest.mark.slow

NOW = pd.Timestamp("2026-04-08T07:20Z")  # 09:20 in Paris, ten days after the clocks changed
DAYS = 70


@pytest.fixture
def providers(monkeypatch):
    with Providers(NOW, DAYS) as playing:
        monkeypatch.setattr(pd.Timestamp, "now", lambda tz=None: playing.now.tz_convert(tz))
        yield playing


def quicken(home):
    """One driver and one model."""
    path = home / "gridmargin.toml"
    text = path.read_text().replace('# model = "blend"', 'model = "additive"')
    path.write_text(re.sub(r"(?m)^variables = .*", 'variables = ["temperature"]', text))


def published(home, variable):
    (path,) = home.glob(f"forecasts/*/2026-04-08-{variable}.csv")
    return pd.read_csv(path, index_col="valid_time", parse_dates=True)


def true_values(providers, series, times):
    """Adelaide's hours begin half-way through those of UTC."""
    return providers.truth[series].resample("30min").interpolate()[times]


def assert_sound_forecast(home, providers):
    load = published(home, "load")
    truth = true_values(providers, "load", load.index)
    assert len(load) == 7 * 24
    assert (load["q50"] / truth - 1)[:24].abs().mean() < 0.08
    assert (load["cover_week"] > load["q50"]).all()
    labels = set(load["quality"].iloc[0].split("+"))
    assert not labels & {"fallback", "stale-load"}
    return labels


def test_france_needs_no_key_and_gets_through_faults(gridmargin, providers, tmp_path, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    assert gridmargin("init", tmp_path, "--preset", "france").status == 0
    providers.adopt(tmp_path, history_days=DAYS)
    providers.fail("cons-def", Answer("", 503), Answer("<html><p>Maintenance</p></html>"))
    providers.fail("archive", None, Answer("", 429))
    first = gridmargin("ingest", "--home", tmp_path)
    assert first.status == 1
    assert "odre is a web page" in first.err
    assert gridmargin("ingest", "--home", tmp_path).status == 0
    assert gridmargin("run", "--home", tmp_path).status == 0
    assert not assert_sound_forecast(tmp_path, providers) & {"past-years", "missing-locations"}
    assert all(len(published(tmp_path, variable)) >= 7 * 24 for variable in ("wind", "solar", "temperature"))
    assert open_incidents(IncidentBook(tmp_path)) == []
    before = snapshot(tmp_path / "store")
    assert gridmargin("ingest", "--home", tmp_path).status == 0
    assert snapshot(tmp_path / "store") == before


def test_a_bidding_zone_gets_a_price_forecast_without_a_price_ensemble(gridmargin, providers, tmp_path):
    assert gridmargin("init", tmp_path, "--preset", "entsoe", "--zone", "NO5").status == 0
    providers.adopt(tmp_path, history_days=DAYS)
    providers.fail("A65", Answer(NO_DATA, 400), None, Answer("", 429))
    assert gridmargin("ingest", "--home", tmp_path).status == 0
    assert gridmargin("run", "--home", tmp_path).status == 0
    assert_sound_forecast(tmp_path, providers)
    price = published(tmp_path, "price")
    assert (price["q50"] - true_values(providers, "price", price.index))[:24].abs().mean() < 25
    assert {"imbalance_short", "imbalance_long"} <= {
        *series_names(Store(tmp_path, load_zone(tmp_path, None)))
    }
    assert "modelled-prices" in price["quality"].iloc[0]


@pytest.mark.parametrize(
    ("preset", "zone", "now"),
    [
        ("europe", "PT", "08:20"),
        ("britain", "britain", "08:20"),
        ("nyiso", "NYCA", "13:20"),
        ("aemo", "SA1", "01:20"),
        ("eia", "ERCO", "14:20"),
    ],
)
def test_each_market_goes_from_init_to_a_forecast(
    gridmargin, providers, tmp_path, monkeypatch, preset, zone, now
):
    monkeypatch.delenv("ENTSOE_TOKEN")
    providers.now = pd.Timestamp(f"2026-04-08T{now}Z")
    assert gridmargin("init", tmp_path, "--preset", preset, "--zone", zone, "--place", "A=47,2").status == 0
    providers.adopt(tmp_path, history_days=30)
    quicken(tmp_path)
    for command in ("doctor", "ingest", "run"):
        outcome = gridmargin(command, "--home", tmp_path)
        assert outcome.status == 0, outcome
    assert_sound_forecast(tmp_path, providers)
    assert open_incidents(IncidentBook(tmp_path)) == []
    stored = series_names(Store(tmp_path, load_zone(tmp_path, None)))
    assert ("imbalance_price" in stored) == (preset in ("britain", "nyiso", "aemo"))
    if preset != "eia":
        price = published(tmp_path, "price")
        assert (price["q50"] - true_values(providers, "price", price.index))[:24].abs().mean() < 30
        assert "stale-prices" not in price["quality"].iloc[0]


def test_past_runs_give_a_first_forecast_that_is_not_provisional(gridmargin, tmp_path, monkeypatch):
    assert gridmargin("init", tmp_path, "--preset", "eia", "--place", "A=47,2").status == 0
    quicken(tmp_path)
    with Providers("2026-04-08T13:20Z", 240) as providers:
        monkeypatch.setattr(pd.Timestamp, "now", lambda tz=None: providers.now.tz_convert(tz))
        providers.adopt(tmp_path, past_run_days=365, history_days=240)
        assert [gridmargin(command, "--home", tmp_path).status for command in ("ingest", "run")] == [0, 0]
    assert not assert_sound_forecast(tmp_path, providers) & {"provisional", "cold-start", "observed-weather"}


def test_ones_own_files_need_no_network(gridmargin, providers, tmp_path):
    home, meter = tmp_path / "home", tmp_path / "meter.csv"
    assert gridmargin("init", home, "--timezone", "Europe/Paris", "--country", "FR").status == 0
    kilowatts = 1000 * providers.measured("load").rename("Consommation (kW)").rename_axis("Horodatage")
    kilowatts.tz_convert("Europe/Paris").to_csv(meter, sep=";", decimal=",", encoding="cp1252")
    os.utime(shutil.copy(meter, home / "inbox"), (0, 0))
    assert gridmargin("ingest", "--home", home).status == 0
    assert gridmargin("run", "--home", home).status == 0
    assert_sound_forecast(home, providers)
    assert (load_zone(home, None).name, providers.requests) == ("main", [])
