import numpy as np
import pandas as pd
import pytest

from forecasting.pipeline.tables import QUANTILE_COLUMNS
from tests.ensemble_tables import prices, temperatures


@pytest.fixture
def recalibrate(gridmargin, tmp_path):
    def run(table, *options, out="out.parquet"):
        table.drop(columns="ideal", errors="ignore").to_csv(tmp_path / "in.csv", index=False)
        outcome = gridmargin("recalibrate", tmp_path / "in.csv", "--out", tmp_path / out, *options)
        return outcome, pd.read_parquet(tmp_path / out) if outcome.status == 0 else None

    return run


def test_every_row_with_a_member_is_forecast_and_the_first_are_labelled(recalibrate):
    table = temperatures(70, hours=(24, 48), members=5)
    table.loc[10, "m00":"m04"] = table.loc[11, "m00":"m03"] = np.nan
    outcome, forecasts = recalibrate(table.sample(frac=1, random_state=0))
    assert list(forecasts) == ["issue_time", "valid_time", "observed", *QUANTILE_COLUMNS, "pit", "quality"]
    assert forecasts["valid_time"].tolist() == table["valid_time"].drop(10).tolist()
    assert forecasts["quality"].iloc[[0, -1]].tolist() == ["cold-start", "ok"]
    assert "139 rows from 70 issues of 5 members" in outcome.out
    assert "Raw members" in outcome.out


def test_a_table_without_outcomes_is_forecast_all_the_same(recalibrate):
    outcome, forecasts = recalibrate(temperatures(3, hours=(0, 1, 2, 5, 11)).drop(columns="observed"))
    assert (forecasts["q99"] > forecasts["q01"]).sum() == 15
    assert forecasts["pit"].isna().all()
    assert "no outcomes" in outcome.out


def test_prices_take_a_cap_and_name_the_market_day(recalibrate):
    options = ("--variable", "price", "--method", "raw", "--cap", "20", "--cap-slope", "0.001")
    outcome, forecasts = recalibrate(prices(3), *options)
    assert 20 < forecasts["q50"].max() < 20.1
    assert "Europe/Brussels" in outcome.out


def test_load_gets_its_covers(recalibrate):
    table = prices(10)
    table[["observed", "m00", "m01", "m02"]] += 5000
    _, forecasts = recalibrate(table, "--variable", "load", "--timezone", "Europe/Berlin")
    assert (np.diff(forecasts[["q50", "cover_step", "cover_day", "cover_week"]], axis=1) >= 0).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--method", "best"), "raw, thesis, emos, default"),
        (("--variable", "rain"), "Unknown variable 'rain'"),
        (("--timezone", "Mars/Base"), "Mars/Base"),
        (("--cap", "100"), "--variable price"),
        (("--variable", "price", "--cap-slope", "0.1"), "needs --cap"),
    ],
)
def test_unusable_options_are_refused_with_the_cause(recalibrate, options, cause):
    outcome, _ = recalibrate(temperatures(3), *options)
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_input_is_never_overwritten(recalibrate):
    outcome, _ = recalibrate(temperatures(3), out="in.csv")
    assert outcome.status == 2
    assert "overwrite" in outcome.err


def test_several_locations_need_a_choice(recalibrate):
    table = pd.concat([temperatures(3).assign(location=name) for name in ("Lille", "Nice")])
    assert "--where location=Lille" in recalibrate(table)[0].err
    assert len(recalibrate(table, "--where", "location=Nice")[1]) == 3
