import csv
import re
import string
from importlib.resources import files

import pytest

from forecasting.core.errors import InputError
from gridmargin.home.config import load_zone
from gridmargin.home.presets import PRESETS, bidding_zones, configuration
from gridmargin.home.source_settings import in_use
from tests.homes import configure

WEATHER = 'kind = "open-meteo"\nplaces = {Paris = [48.9, 2.4]}\n'


def test_every_bidding_zone_has_a_valid_code_and_gives_a_configuration():
    symbols = string.digits + string.ascii_uppercase + "-"
    zones = bidding_zones()
    for zone in zones:
        # An EIC code ends in a check character.
        weighted = sum(symbols.index(symbol) * (16 - n) for n, symbol in enumerate(zone["code"][:15]))
        assert symbols[36 - (weighted - 1) % 37] == zone["code"][15], zone["name"]
        assert zone["code"] in configuration("entsoe", zone["name"])[1]
    assert len({zone["code"] for zone in zones}) == len(zones) > 40


@pytest.mark.parametrize("wanted", ["de_lu", "DE", "10Y1001A1001A82H"])
def test_a_bidding_zone_is_found_by_name_country_or_code(gridmargin, tmp_path, wanted):
    assert gridmargin("init", tmp_path, "--preset", "entsoe", "--zone", wanted).status == 0
    zone = load_zone(tmp_path, "DE-LU")
    market, weather = zone.sources
    assert (zone.timezone, market.area, market.offshore) == ("Europe/Berlin", "10Y1001A1001A82H", True)
    assert (market.imbalance_area, market.series[-2:]) == (
        "10YDE-EON------1",
        ("imbalance_short", "imbalance_long"),
    )
    assert weather.places.keys() == zone.locations.keys()


@pytest.mark.parametrize(
    ("preset", "wanted", "token", "kinds", "timezone"),
    [
        ("europe", "PL", "", ["energy-charts"], "Europe/Warsaw"),
        ("europe", "PL", "t0ken", ["entsoe"], "Europe/Warsaw"),
        ("europe", "DK1", "", ["entsoe"], "Europe/Copenhagen"),
        ("entsoe", "PL", "", ["energy-charts"], "Europe/Warsaw"),
        ("Energy_Charts", "IE", "t0ken", ["energy-charts"], "Europe/Dublin"),
        ("france", "mine", "", ["odre", "energy-charts"], "Europe/Paris"),
        ("elexon", "GB", "", ["elexon"], "Europe/London"),
        ("nyiso", "nyc", "", ["nyiso"], "America/New_York"),
        ("aemo", "sa", "", ["aemo"], "Australia/Adelaide"),
        ("eia", "ercot", "", ["eia"], "America/Chicago"),
    ],
)
def test_a_preset_uses_the_source_that_can_work(
    tmp_path, monkeypatch, preset, wanted, token, kinds, timezone
):
    monkeypatch.setenv("ENTSOE_TOKEN", token)
    (tmp_path / "gridmargin.toml").write_text(configuration(preset, wanted)[1], "utf-8")
    zone = load_zone(tmp_path, None)
    assert ([in_use(source).kind for source in zone.sources], zone.timezone) == (
        [*kinds, "open-meteo"],
        timezone,
    )
    assert zone.currency == {"elexon": "GBP", "nyiso": "USD", "eia": "USD", "aemo": "AUD"}.get(preset, "EUR")
    assert zone.spot_prices == (preset in ("elexon", "aemo"))


def test_every_other_area_gives_a_configuration():
    table = files("gridmargin.home.presets").joinpath("areas.csv").read_text("utf-8")
    for area in csv.DictReader(table.splitlines()):
        assert area["timezone"] in configuration(area["preset"], area["name"])[1]


def test_any_other_zone_is_described_by_options(gridmargin, tmp_path):
    options = ["--zone", "10YGB----------A", "--timezone", "europe/london", "--country", "gb"]
    places = ["--place", "London=51.5,-0.1,9", "--place", "St. Helens=53.5,-2.7"]
    assert gridmargin("init", tmp_path, "--preset", "entsoe", *options, *places).status == 0
    zone = load_zone(tmp_path, None)
    assert (zone.timezone, zone.country) == ("Europe/London", "GB")
    assert zone.locations == {"London": 9, "St. Helens": 1}


@pytest.mark.parametrize("name", ['a"b\\', "../x", "<script>", "{{ 1 }}", "Île 🔌"])
def test_a_zones_name_stays_text(gridmargin, tmp_path, name):
    assert gridmargin("init", tmp_path, "--zone", name).status == 0
    assert load_zone(tmp_path, None).name == name


@pytest.mark.parametrize("preset", PRESETS)
def test_the_commented_settings_are_real_ones(tmp_path, preset):
    text = configuration(preset)[1]
    assert "\nformat_version = 1\n" in text
    (tmp_path / "gridmargin.toml").write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text), "utf-8")
    assert load_zone(tmp_path, None).supply.firm_mw == 500


def test_a_configuration_is_never_overwritten(gridmargin, tmp_path):
    assert [gridmargin("init", tmp_path, "--preset", "france").status for _ in range(2)] == [0, 0]
    before = (tmp_path / "gridmargin.toml").read_bytes()
    refused = gridmargin("init", tmp_path)
    assert (refused.status, "exists already" in refused.err) == (2, True)
    assert (tmp_path / "gridmargin.toml").read_bytes() == before


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--preset", "spain"], "choose europe, france, britain, nyiso, aemo, eia"),
        (["--preset", "energy-charts", "--zone", "DK1"], "no load for DK1"),
        (["--preset", "europe", "--zone", "GB"], "--preset britain"),
        (["--preset", "aemo", "--zone", "WA"], "choose NSW1, QLD1"),
        (["--preset", "eia", "--zone", "PACE"], "with --timezone"),
        (["--preset", "entsoe", "--zone", "DK"], "one of DK1, DK2."),
        (["--preset", "entsoe", "--zone", "10YGB----------A"], "add --timezone"),
        (["--timezone", "Paris"], "Unknown time zone"),
        (["--country", "France!"], "Unknown country"),
        (["--place", "Paris"], "NAME=LATITUDE,LONGITUDE"),
        (["--place", "Paris=148,2"], "places.Paris"),
        (["--step-minutes", "20"], "15, 30 or 60"),
        (["--zone", "a\nb"], "control characters"),
    ],
)
def test_unusable_options_write_nothing(gridmargin, tmp_path, options, said):
    outcome = gridmargin("init", tmp_path / "home", *options)
    assert (outcome.status, said in outcome.err, list(tmp_path.iterdir())) == (2, True, []), outcome.err


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ('url = "https://example.com"', "kind is missing: choose"),
        ('kind = "smard"', "kind 'smard' is unknown: choose"),
        ('kind = "odre"\nregion = 84\nseries = ["load_forecast"]', "no load_forecast for a region"),
        ('kind = "energy-charts"\ncountry = "pl"', "price needs a bidding_zone"),
        (f'{WEATHER}model = "icon_seamless_eps"', "mixes two models"),
        (f'{WEATHER}variables = ["wind_speed"]\nwind_height = 80', "10 and 100 m only"),
        (f'{WEATHER}past_runs_url = "https://historical-forecast-api.open-meteo.com"', "leak"),
        ('kind = "odre"\nurl = "odre.example.com"', "starts with https://"),
        ('kind = "entsoe"\narea = "10YFR-RTE------C"\ntoken = "s3cr3t"', "token is not a setting"),
        ('kind = "entsoe"\narea = "10YFR-RTE------C"\ntoken_env = "12-s3cr3t"', "is not the secret"),
    ],
)
def test_a_wrong_source_is_explained_without_quoting_a_secret(tmp_path, source, said):
    with pytest.raises(InputError, match=said) as raised:
        configure(tmp_path, extra=f"[[zones.test.sources]]\n{source}\n")
    assert "s3cr3t" not in str(raised.value)


@pytest.mark.parametrize(
    ("options", "said"), [([], "names no sources"), (["--unit", "kW"], "describe a file")]
)
def test_ingest_without_files_needs_sources(gridmargin, tmp_path, options, said):
    configure(tmp_path)
    outcome = gridmargin("ingest", "--home", tmp_path, *options)
    assert (outcome.status, said in outcome.err) == (2, True)
