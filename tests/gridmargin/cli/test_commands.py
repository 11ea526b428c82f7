import pandas as pd
import pytest

from tests.homes import configure, snapshot
from tests.simulated import simulation

TRUTH = simulation(90).truth[["load", "temperature"]]
BACKTEST = {"--target": "load", "--timezone": "Europe/Paris", "--from": "2021-03-20", "--model": "additive"}


@pytest.fixture
def history(tmp_path):
    TRUTH.to_csv(tmp_path / "history.csv")
    return tmp_path / "history.csv"


def flags(options):
    return [word for pair in options.items() for word in pair]


def assert_refused(outcome, cause):
    assert outcome.status == 2
    assert cause in outcome.err.splitlines()[-1]
    assert "Traceback" not in outcome.err


def test_a_file_becomes_a_forecast_and_running_the_day_again_changes_nothing(gridmargin, history, tmp_path):
    configure(home := tmp_path / "home")
    assert gridmargin("ingest", history, "--home", home).status == 0
    first = gridmargin("run", "--home", home, "--date", "2021-03-20")
    assert first.status == 0
    assert "cover_week" in first.out
    before = snapshot(home)
    assert gridmargin("run", "--home", home, "--date", "2021-03-20").status == 0
    assert snapshot(home) == before


def test_a_zone_with_unusable_settings_holds_up_no_other(gridmargin, history, tmp_path):
    configure(home := tmp_path / "home", extra='[zones.broken]\ntimezone = "Mars/Olympus"\n')
    gridmargin("ingest", history, "--home", home, "--zone", "test")
    assert_refused(gridmargin("run", "--home", home, "--date", "2021-03-01"), "Mars/Olympus")
    assert (home / "forecasts" / "test" / "2021-03-01-load.csv").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("time,colour\n2021-01-01T00:00Z,red\n", "bad.csv"), (None, "bad.csv")],
)
def test_an_unusable_file_leaves_the_store_as_it_was(gridmargin, history, tmp_path, content, cause):
    configure(home := tmp_path / "home")
    if content is not None:
        (tmp_path / "bad.csv").write_text(content)
    before = snapshot(home)
    assert_refused(gridmargin("ingest", history, tmp_path / "bad.csv", "--home", home), cause)
    assert snapshot(home) == before


@pytest.mark.parametrize(
    ("day", "cause"), [("2021-01-05", "Too little history"), ("2199-01-01", "not due"), ("soon", "not a day")]
)
def test_a_day_that_cannot_be_run_leaves_the_store_as_it_was(gridmargin, history, tmp_path, day, cause):
    configure(home := tmp_path / "home")
    gridmargin("ingest", history, "--home", home)
    before = snapshot(home)
    assert_refused(gridmargin("run", "--home", home, "--date", day), cause)
    assert snapshot(home) == before


def test_a_quarantined_row_is_named_and_the_ingest_exits_1(gridmargin, tmp_path):
    configure(tmp_path)
    TRUTH.assign(load=TRUTH["load"].mask(TRUTH.index == TRUTH.index[98], -1)).to_csv(tmp_path / "load.csv")
    outcome = gridmargin("ingest", tmp_path / "load.csv", "--home", tmp_path)
    assert outcome.status == 1
    assert "load.csv, row 100" in outcome.out


def test_a_backtest_writes_the_forecast_table_and_says_what_flatters_it(gridmargin, history, tmp_path):
    out = tmp_path / "out.parquet"
    outcome = gridmargin(
        "backtest", history, *flags(BACKTEST), "--weather", "temperature", "--to", "2021-03-29", "--out", out
    )
    table = pd.read_parquet(out)
    assert len(table) == 10 * 24 - 1
    assert table["issue_time"].dt.tz_convert("Europe/Paris").dt.hour.eq(9).all()
    assert table["quality"].str.contains("provisional").all()
    assert table["pit"].between(0, 1).all()
    assert "flatters" in outcome.out
    assert "cover_week" in outcome.out


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"--target": "demand_x"}, "demand_x"),
        ({"--timezone": "Mars/Olympus"}, "Mars/Olympus"),
        ({"--country": "ZZ"}, "Unknown country"),
        ({"--from": "2021-01-04"}, "Too little history"),
        ({"--from": "2022-01-01"}, "too late"),
        ({"--to": "2021-03-01"}, "before --from"),
        ({"--model": "oracle"}, "Unknown model"),
        ({"--set": "colour=red"}, "no setting"),
        ({"--weather": "load"}, "known in advance"),
        ({"--risk": "5"}, "risk"),
    ],
)
def test_a_backtest_that_cannot_be_done_says_why(gridmargin, history, tmp_path, change, cause):
    assert_refused(
        gridmargin("backtest", history, *flags(BACKTEST | change), "--out", tmp_path / "o.csv"), cause
    )
    assert not (tmp_path / "o.csv").exists()
