import datetime as dt

import pytest

from forecasting.core.errors import InputError
from gridmargin.home.config import load_zones, slug

GOOD = '[zones."Île-de-France"]\ntimezone = "europe/paris"\ncountry = "fr"\n'


def zones(folder, text, encoding="utf-8"):
    (folder / "gridmargin.toml").write_bytes(text.encode(encoding))
    return load_zones(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_an_editor_saved_it(tmp_path, encoding):
    (zone,) = zones(tmp_path, GOOD.replace("\n", "\r\n") + 'risk = "2.5%"\nissue_at = "8:30"', encoding)
    assert (zone.name, zone.timezone, zone.country) == ("Île-de-France", "Europe/Paris", "FR")
    assert (zone.risk, zone.issue_at) == (0.025, dt.time(8, 30))


def test_zones_share_defaults_and_may_override_them(tmp_path):
    text = '[defaults]\ntimezone = "UTC"\nhorizon_days = 3\n[zones.a]\n[zones.b]\nhorizon_days = 15'
    assert [zone.horizon_days for zone in zones(tmp_path, text)] == [3, 15]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty|no zone"),
        ("[zones.a", "not valid TOML"),
        ("[zones.a]", "timezone is missing"),
        ('[zones.a]\ntimzone = "UTC"', "did you mean timezone"),
        ('[zones.a]\ntimezone = "Mars/Olympus"', "Unknown time zone"),
        (GOOD + "step_minutes = 20", "15, 30 or 60"),
        (GOOD + "horizon_days = 16", "horizon_days"),
        (GOOD + "risk = 1", "one per cent is 0.01"),
        (GOOD + "risk = nan", "risk"),
        (GOOD + "issue_at = 9", "09:00"),
        (GOOD + 'region = "Atlantis"', "Unknown region"),
        (GOOD + 'model = "oracle"', "Unknown model"),
        (GOOD + "limits = {load = [5, 1]}", "lowest, highest"),
        ("format_version = 2\n" + GOOD, "format_version 2"),
        ("risk = 0.01\n" + GOOD, "inside a table"),
        ("a = " + "[" * 5000, "nested too deeply|not valid TOML"),
    ],
)
def test_a_broken_file_is_refused_in_one_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        zones(tmp_path, text)
    assert "gridmargin.toml" in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("name", ["..", "../up", "a/b", "<script>", "a*"])
def test_no_name_leaves_its_folder(tmp_path, name):
    assert (tmp_path / slug(name)).resolve().parent == tmp_path
    assert not set(slug(name)) & set("/*<.")
