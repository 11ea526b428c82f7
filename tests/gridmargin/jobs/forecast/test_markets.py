import json
import time

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from forecasting.core.errors import InputError
from forecasting.market import KINDS
from forecasting.pipeline.replay import days_between
from forecasting.pipeline.tables import QUANTILE_COLUMNS, forecast_table
from gridmargin import Home, backtest
from gridmargin.jobs.forecast import markets as market
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.ingest.batches import ingest
from gridmargin.jobs.ingest.intake import Batch
from gridmargin.jobs.verify.health import verify
from tests.homes import DAY, configure, site, snapshot
from tests.simulated import FIRST_DAY, simulation

PRICED = ("load", "price")
NET_OF = '[zones.test.supply]\nfirm_mw = 11000\nnet_of = ["wind", "solar"]\n'


def priced(home, days=45, extra="", **options):
    return site(home, days, PRICED, extra=extra, model="seasonal-naive", **options)


def feed_weather(made, days):
    """Ensembles of the weather behind the simulator's output. Its wind is too slow for a usual turbine."""
    truth, batches = made.world.truth, []
    drivers = {"wind_speed": 2 + 5 * (truth["wind"] / 1500) ** 0.5, "irradiance": truth["solar"]}
    for variable, values in drivers.items():
        runs = []
        for day in days:
            at = made.world.ensemble_time(day)
            ahead, rng = values[at : at + 3 * DAY], np.random.default_rng([len(variable), day.toordinal()])
            noise = lfilter([0.012], [1, -0.9], rng.standard_normal((8, len(ahead))))
            members = {f"m{n:02d}": ahead.to_numpy() * np.exp(noise[0] + noise[n + 1]) for n in range(7)}
            runs.append(pd.DataFrame({"issue_time": at, "valid_time": ahead.index, **members}))
        batches.append(Batch("ensemble", variable, pd.concat(runs), "feed"))
    ingest(made.home, made.zone, batches, made.now(days[-1]))


def renewable(home, days, weather_days, extra="", **options):
    made = site(
        home, days, (*PRICED, "wind", "solar"), extra=NET_OF + extra, model="seasonal-naive", **options
    )
    feed_weather(made, days_between(made.day - weather_days * DAY, made.day))
    return made


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    made = renewable(tmp_path_factory.mktemp("market"), 45, 14, "[zones.test.market]\nwind_mw = 1500\n")
    return made, forecast(made.zone_day())


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(market, "HINDCAST_DAYS", 3)


def test_a_zone_without_vendor_forecasts_gets_its_own_labelled(worked):
    made, entries = worked
    labels = {"price": "modelled-prices", "wind": "modelled-output", "solar": "modelled-output"}
    for variable, label in labels.items():
        assert KINDS[entries[variable].about["model"]].variable == variable
        table = pd.read_csv(made.home / "forecasts" / "test" / f"{made.day}-{variable}.csv")
        assert len(table) == 48
        assert label in table["quality"][0]
    assert entries["price"].about["model"] == "price-blend"
    assert not entries["load"].about["failures"]


@pytest.mark.parametrize("variable", ["wind", "solar"])
def test_output_is_learnt_from_the_feeds_own_past_weather(worked, variable):
    made, entries = worked
    record = made.zone_day().record(entries[variable].ledger)
    late = record.where(record["day"] > record["day"].max() - 7)
    assert np.abs(late["mean"] - late["observed"]).mean() < 0.3 * late["observed"].std()


def test_output_stays_between_nothing_and_the_capacity(worked):
    made, entries = worked
    wind, solar = entries["wind"].forecast, entries["solar"].forecast
    assert wind.published.knots.min() >= 0
    assert wind.published.knots.max() == 1500
    night = made.world.truth["solar"][solar.targets.steps.times].to_numpy() == 0
    assert not solar.published.knots[night].any()


def test_the_outlook_is_net_of_modelled_output_and_has_a_cost(worked):
    made, entries = worked
    health = verify(made.zone_day(), entries, made.now())
    assert set(health.monitors) == {"load", "price", "wind", "solar"}
    assert not health.outlook.notes
    assert health.outlook.cost.mean > 0
    output = entries["wind"].forecast.published.median + entries["solar"].forecast.published.median
    assert np.mean(health.outlook.steps.supply) == pytest.approx(11_000 + output.mean(), abs=30)


def test_running_again_and_asking_for_a_forward_change_nothing(worked, gridmargin):
    made, entries = worked
    before, where = snapshot(made.home), ("forward", "--home", made.home, "--date", made.day)
    forecast(made.zone_day())
    answer = json.loads(
        gridmargin(*where, "--from", made.day + DAY, "--to", made.day + 2 * DAY, "--json").out
    )
    assert answer["base"] == pytest.approx(entries["price"].forecast.members.mean(), rel=0.02)
    text = gridmargin(*where, "--from", made.day, "--to", made.day + 9 * DAY).out
    assert "Hours: 24 settled, 48 forecast, 168 modelled" in text
    assert snapshot(made.home) == before


def test_a_forward_needs_prices(tmp_path, gridmargin):
    configure(tmp_path)
    outcome = gridmargin("forward", "--home", tmp_path, "--from", "2021-03-01", "--to", "2021-03-31")
    assert outcome.status == 2
    assert "has no prices" in outcome.err


def test_the_model_takes_over_when_the_vendors_ensemble_stops(tmp_path, brief):
    made = priced(tmp_path, ensembles=["price"], ensemble_days=2, step_minutes=15)
    vendor = forecast(made.zone_day())["price"]
    assert vendor.about["model"] == "ensemble"
    assert "modelled-prices" not in vendor.forecast.quality
    made.feed(made.day + 3 * DAY, ["load"])
    own = forecast(made.zone_day(made.day + 3 * DAY))["price"]
    assert {"modelled-prices", "stale-prices"} <= set(own.forecast.quality)
    assert len(own.forecast.targets) == 2 * 96


@pytest.mark.parametrize("name", ["lear", "supply-curve", "jump-diffusion", "none"])
def test_the_price_model_is_a_setting(tmp_path, brief, name):
    entries = forecast(priced(tmp_path, extra=f'[zones.test.market]\nprice_model = "{name}"').zone_day())
    assert (entries["price"].about["model"] if "price" in entries else "none") == name


def test_the_soft_cap_pulls_members_back_and_starts_a_new_record(tmp_path):
    cap, entries = "[zones.test.market]\nprice_cap = 70\nprice_cap_slope = 0.1", []
    for folder, extra in (("free", ""), ("capped", cap)):
        made = priced(tmp_path / folder, extra=extra, ensembles=["price"], ensemble_method="raw")
        entries.append(forecast(made.zone_day())["price"])
    free, capped = (entry.forecast.published.median for entry in entries)
    assert free.max() > 80
    np.testing.assert_allclose(capped, np.minimum(free, 70 + 0.1 * (free - 70)), atol=0.0051)  # in cents
    assert entries[0].ledger.name != entries[1].ledger.name


def test_one_failure_costs_neither_the_other_variables_nor_the_simpler_model(tmp_path, brief, monkeypatch):
    def broken(*_):
        raise ArithmeticError("no fit")

    monkeypatch.setattr("forecasting.market.power_curve.PowerCurve.fit", broken)
    monkeypatch.setattr("forecasting.market.price_models.curve_members", broken)
    entries = forecast(renewable(tmp_path, 45, 1).zone_day())
    assert set(entries) == {"load", "solar", "price"}
    assert entries["price"].about["model"] == "lear"
    assert "fallback" in entries["price"].forecast.quality
    assert "fallback" not in entries["load"].forecast.quality
    assert entries["load"].about["failures"] == {"market": "wind: no fit; price-blend: no fit"}


def test_a_price_model_that_hangs_holds_up_no_forecast(tmp_path, brief, monkeypatch, caplog):
    monkeypatch.setattr("gridmargin.jobs.forecast.time_limit.MODELS_SHARE", 3 / 3600)
    monkeypatch.setattr("forecasting.market.price_models.blend", lambda *_: time.sleep(600))
    entries = forecast(priced(tmp_path, 25).zone_day())
    assert entries["price"].about["model"] == "lear"
    assert "price-blend: Not finished" in entries["load"].about["failures"]["market"]
    assert "Traceback" in caplog.text


def test_a_weather_feed_that_stops_is_reported(tmp_path, brief):
    made = renewable(tmp_path, 45, 1)
    made.feed(made.day + 6 * DAY, PRICED)
    entries = forecast(made.zone_day(made.day + 6 * DAY))
    assert set(entries) == {"load", "price"}
    assert "no recent wind_speed ensemble" in entries["load"].about["failures"]["market"]


def test_a_few_days_of_prices_are_neither_forecast_nor_a_failure(tmp_path):
    made = site(tmp_path, 45, ["load"], model="seasonal-naive")
    made.world.truth.loc[: made.now() - 5 * DAY, "price"] = np.nan
    made.feed(made.day, ["price"])
    entries = forecast(made.zone_day())
    assert "price" in made.zone_day().timeline
    assert set(entries) == {"load"}
    assert not entries["load"].about["failures"]


@pytest.mark.parametrize("line", ['curve = "cubic"', "price_cap_slope = 0", "wind_mw = -1"])
def test_unusable_settings_are_named(tmp_path, line):
    with pytest.raises(InputError, match=f"market.{line.split()[0]} cannot be used"):
        configure(tmp_path, extra=f"[zones.test.market]\n{line}")


@pytest.mark.slow
def test_a_warm_zones_modelled_forecasts_are_settled_and_raise_no_alarm(tmp_path):
    made = renewable(tmp_path, 320, 80, horizon_days=1)  # to November, when most hours are dark
    entries = forecast(made.zone_day())
    monitors = verify(made.zone_day(), entries, made.now()).monitors
    for variable in ("wind", "solar", "price"):
        assert "cold-start" not in entries[variable].forecast.quality
        assert not monitors[variable].alarm, (variable, monitors[variable])


@pytest.mark.parametrize("spot", [False, True])
def test_a_price_backtest_replays_what_the_zone_publishes(tmp_path, brief, spot):
    truth, days = simulation(55).truth, days_between(FIRST_DAY + 45 * DAY, FIRST_DAY + 47 * DAY)
    table = truth[["price", "load"]].assign(plan=truth["wind"])
    zone, live = configure(tmp_path, known=["plan"], spot_prices=spot, model="seasonal-naive"), []
    for name in table:
        Home(tmp_path).ingest(table[[name]].reset_index(), series=name)
    for day in days:
        live.append(forecast(open_day(tmp_path, zone, day, zone.clock.issue_time(day)))["price"].forecast)
    replayed = backtest(
        table.reset_index(),
        **{"variable": "price", "driver": "load", "known": "plan", "model": "seasonal-naive"},
        **{"timezone": zone.timezone, "country": "FR", "horizon_days": 2, "spot_prices": spot},
        **{"start": days[0] + DAY, "end": days[-1] + DAY},
    )
    published = forecast_table(live, lambda times: np.zeros(len(times)))
    columns = ["issue_time", "valid_time", "quality", *QUANTILE_COLUMNS]
    pd.testing.assert_frame_equal(replayed[columns], published[columns], check_exact=True)
    assert "stale-prices" not in replayed["quality"][0]


def test_the_command_replays_prices_alone_and_scores_them_per_mwh(tmp_path, brief, gridmargin):
    simulation(40).truth[["price", "load"]].to_csv(tmp_path / "in.csv")
    command = ("backtest", tmp_path / "in.csv", "--timezone", "Europe/Paris", "--out", tmp_path / "out.csv")
    prices = (*command, "--variable", "price", "--from", "2021-02-05")
    outcome, table = gridmargin(*prices, "--known", "load"), pd.read_csv(tmp_path / "out.csv")
    assert len(table) == 5 * 24
    assert f"{(table['observed'] - table['q50']).abs().mean():#.3g}"[:3] in outcome.out
    assert "per MWh" in outcome.out
    for options, cause in [
        (("--model", "supply-curve"), "add --driver load"),
        (("--model", "additive"), "is no price model"),
        (("--variable", "wind"), "choose load or price"),
        (("--from", "2021-01-05"), "Too little history of prices"),
    ]:
        refused = gridmargin(*prices, *options)
        assert (refused.status, cause in refused.err) == (2, True)
