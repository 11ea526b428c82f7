"""The published figures of real zones, within 3%, and the limits on their breaches."""

import pandas as pd
import pytest

from benchmarks import forecast_weather, zones

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("name", "loss", "margin"), [("tokyo", 288.8, 6785), ("postcovid", 8.715, 165)])
def test_archived_weather_forecasts(reference, tmp_path, name, loss, margin):
    data, case, out = reference / "data", forecast_weather.CASES[name], tmp_path / "forecasts.parquet"
    forecast_weather.backtest(data, case, out)
    found = forecast_weather.figures(data, case, pd.read_parquet(out)).loc[1]
    assert (found["pinball_99"], found["week_margin"]) == pytest.approx((loss, margin), rel=0.03)
    assert found["step_breaches"] <= 0.011 * found["steps"]
    assert found["week_breaches"] <= 2


@pytest.mark.parametrize(("name", "loss", "margin"), [("caiso", 205.9, 5117), ("netherlands", 93.99, 2495)])
def test_observed_weather(reference, tmp_path, name, loss, margin):
    data, out = reference / "data" / "zones", tmp_path / "forecasts.parquet"
    zone = pd.read_csv(data / "index.csv", index_col="name", keep_default_na=False).loc[name]
    zones.backtest(data / f"{name}.parquet", zone, out)
    load = pd.read_parquet(data / f"{name}.parquet").set_index("time")["load"]
    found = zones.score(pd.read_parquet(out), load, zone["timezone"])
    assert (found["pinball_99"], found["week_margin"]) == pytest.approx((loss, margin), rel=0.03)
    assert found["step_breaches"] <= 0.012 * found["steps"]
    assert found["highest_cover"] <= 2
