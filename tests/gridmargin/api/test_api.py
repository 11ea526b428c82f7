import subprocess
import sys

import pandas as pd
import pytest

import gridmargin as api
from tests.ensemble_tables import temperatures
from tests.homes import DAY, configure
from tests.simulated import FIRST_DAY, simulation

TRUTH = simulation(45).truth[["load", "temperature"]]


def test_importing_loads_no_heavy_library():
    code = "import sys, gridmargin; print(*{'pandas', 'numpy', 'scipy', 'mlflow'} & set(sys.modules))"
    assert not subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip()


@pytest.mark.parametrize(
    "given",
    [TRUTH, TRUTH.reset_index(), TRUTH.rename_axis(None), TRUTH["load"], TRUTH.tz_convert("Asia/Tokyo")],
    ids=["index", "column", "unnamed index", "series", "local index"],
)
def test_a_dataframe_is_read_as_its_file_is(given, tmp_path):
    TRUTH.to_parquet(tmp_path / "load.parquet")
    pd.testing.assert_frame_equal(api.read(given, "load"), api.read(tmp_path / "load.parquet", series="load"))


def test_bad_arguments_raise_the_documented_errors():
    with pytest.raises(api.InputError, match="--timezone"):
        api.read(TRUTH.tz_localize(None), "load")
    with pytest.raises(api.InputError, match=r"row 3.*broken"):
        api.read(TRUTH.astype(object).mask(TRUTH.iloc[2] == TRUTH, "broken"), "load")
    with pytest.raises(api.InputError, match="not a dict"):
        api.read({"load": [1]})
    with pytest.raises(TypeError, match="colour"):
        api.read(TRUTH, "load", colour="red")


def test_recalibrate_gives_the_commands_table_and_check_judges_it(gridmargin, tmp_path):
    ensemble = temperatures(12)
    ensemble.to_parquet(tmp_path / "in.parquet")
    gridmargin("recalibrate", tmp_path / "in.parquet", "--out", tmp_path / "out.parquet")
    table = api.recalibrate(ensemble)
    pd.testing.assert_frame_equal(table, pd.read_parquet(tmp_path / "out.parquet"))
    assert api.check(table).status == "not enough evidence"


def test_a_home_ingests_runs_and_answers(tmp_path, monkeypatch):
    monkeypatch.setattr("gridmargin.jobs.day.log_days", lambda *_: None)  # MLflow has its own tests
    configure(tmp_path, model="seasonal-naive")
    home, day = api.Home(tmp_path), FIRST_DAY + 40 * DAY
    with pytest.raises(api.NotFound, match="no load forecast"):
        home.forecast()
    assert [receipt.new for receipt in home.ingest(TRUTH)] == [len(TRUTH)] * 2
    (health,) = home.run(date=day)
    published = pd.read_csv(tmp_path / "forecasts" / "test" / f"{day}-load.csv")
    assert home.forecast(zone="test")["cover_week"].to_numpy() == pytest.approx(published["cover_week"])
    assert home.status()[0].health == health
    with pytest.raises(api.NotFound, match="no zone"):
        home.status("elsewhere")


@pytest.mark.parametrize(("series", "options"), [("Volume", {}), ("load", {"column": "Volume"})])
def test_a_column_that_is_asked_for_as_a_series_is_not_taken_for_supply(tmp_path, series, options):
    zone = configure(tmp_path, known=["Volume"])
    (receipt,) = api.Home(tmp_path).ingest(TRUTH["load"][:48].rename("Volume"), series, **options)
    assert (receipt.subject, receipt.new, zone.known) == (series.casefold(), 48, ("volume",))
