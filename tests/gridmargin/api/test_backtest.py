"""A backtest under each live condition: it equals a home run day by day, and sees nothing of the future."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest

import gridmargin
from forecasting.pipeline.replay import days_between
from gridmargin.home.config import load_zone
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import ZoneDay
from tests.homes import DAY, configure
from tests.simulated import FIRST_DAY, simulation

WORLD = simulation(62)
FIRST, LAST = FIRST_DAY + 54 * DAY, FIRST_DAY + 56 * DAY  # delivery days
ZONE = {"timezone": "Europe/Paris", "country": "FR", "model": "additive"}
COMPARED = ["q01", "q50", "q99", "cover_step", "cover_day", "cover_week"]


@cache
def site():
    """Load that falls with sunshine on its roofs, and rises with a production plan."""
    rng, truth = np.random.default_rng(3), WORLD.truth
    day = WORLD.steps.day - WORLD.steps.day[0]
    sun = (
        np.sin((WORLD.steps.slot - 7) / 10 * np.pi).clip(0) * (WORLD.steps.slot < 17) * (WORLD.steps.slot > 7)
    )
    irradiance = (600 * sun * rng.uniform(0.1, 1, 62)[day]).round(1)
    plan = rng.uniform(0, 900, 62)[day].round() + rng.normal(0, 5, len(day))
    load = truth["load"] - 2 * irradiance + plan
    return pd.DataFrame(
        {"load": load, "temperature": truth["temperature"], "irradiance": irradiance, "plan": plan}
    )


@cache
def bulletins():
    """One run each morning without members, for the two days after it, and 2 °C too cold."""
    rng, runs = np.random.default_rng(4), []
    for day in days_between(FIRST_DAY + 20 * DAY, LAST):
        truth = site().loc[WORLD.clock.steps(day + DAY, day + 2 * DAY).times]
        run = pd.DataFrame(
            {
                "issue_time": WORLD.clock.instant(day, dt.time(5)),
                "temperature": truth["temperature"] - 2 + rng.normal(0, 0.5) + rng.normal(0, 0.2, len(truth)),
                "irradiance": truth["irradiance"] * rng.uniform(0.9, 1.1),
            }
        )
        runs.append(run.rename_axis("valid_time").reset_index())
    return pd.concat(runs, ignore_index=True)


def backtest(table=None, end=LAST, **options):
    return gridmargin.backtest(site() if table is None else table, start=FIRST, end=end, **ZONE, **options)


def conditions(name):
    """The backtest's keywords, the same as a zone's settings, and the series that the zone stores."""
    return {
        "no weather forecast": ({"driver": "temperature"}, {}, ["temperature"]),
        "archived forecasts": (
            {"driver": ["temperature", "irradiance"], "forecasts": bulletins(), "horizon_days": 3},
            {"horizon_days": 3},
            ["temperature", "irradiance"],
        ),
        "a plan, late load and an early issue": (
            {"known": "plan", "load_delay_hours": 30, "issue_at": "06:30"},
            {"known": ["plan"], "load_delay_hours": 30, "issue_at": "06:30"},
            ["plan"],
        ),
    }[name]


NAMES = ["no weather forecast", "archived forecasts", "a plan, late load and an early issue"]


@cache
def replayed(name):
    return backtest(**conditions(name)[0])


@pytest.mark.parametrize("name", NAMES)
def test_a_home_run_day_by_day_gives_the_backtests_forecasts(name, tmp_path):
    options, settings, series = conditions(name)
    zone, home = configure(tmp_path, **{"horizon_days": 1} | settings), gridmargin.Home(tmp_path)
    home.ingest(site(), ["load", *series])
    if "forecasts" in options:
        home.ingest(bulletins())
    days = days_between(FIRST - DAY, LAST - DAY)
    for day in days:
        forecast(ZoneDay(Store(tmp_path, zone), day))
    live, expected = pd.concat([home.forecast(date=day) for day in days], ignore_index=True), replayed(name)
    assert len(live) == 3 * 24 * zone.horizon_days
    pd.testing.assert_frame_equal(
        live[["issue_time", "valid_time", "quality"]], expected[["issue_time", "valid_time", "quality"]]
    )
    np.testing.assert_allclose(live[COMPARED], expected[COMPARED], rtol=1e-7)
    assert not live["quality"].str.contains("stale-load|observed-weather").any()


@pytest.mark.parametrize("name", NAMES)
def test_spoiling_what_was_not_yet_known_changes_nothing(name):
    options, settings, _ = conditions(name)
    issued = replayed(name)["issue_time"].min()
    table, hour = site().copy(), pd.Timedelta(hours=1)
    table.loc[table.index + (1 + settings.get("load_delay_hours", 0)) * hour > issued, "load"] *= 1.1
    table.loc[table.index > issued, ["temperature", "irradiance"]] *= 0.7
    table.loc[table.index >= WORLD.clock.instant(FIRST + DAY), "plan"] += 300
    if "forecasts" in options:
        late = bulletins()["issue_time"] > issued
        options = options | {
            "forecasts": bulletins().assign(temperature=lambda run: run["temperature"] + 3 * late)
        }
    spoiled = backtest(table, end=FIRST, **options)
    np.testing.assert_allclose(spoiled[COMPARED], replayed(name)[COMPARED][: len(spoiled)], rtol=1e-9)


def test_a_tables_known_at_overrides_the_delay():
    table = site()[["load"]].assign(known_at=site().index + pd.Timedelta(hours=31))
    stated, delayed = backtest(table, end=FIRST, load_delay_hours=2), backtest(end=FIRST, load_delay_hours=30)
    np.testing.assert_allclose(stated["q50"], delayed["q50"])


def test_a_single_runs_bias_is_learnt_and_the_summary_has_each_lead():
    table = replayed("archived forecasts")
    tomorrow = table[table["valid_time"] < table["issue_time"] + pd.Timedelta(hours=39)]
    error = tomorrow["temperature"].to_numpy() - site().loc[tomorrow["valid_time"], "temperature"].to_numpy()
    assert abs(error.mean()) < 0.8
    assert not table["quality"].str.contains("no-weather-forecast").any()
    assert [line.split()[0] for line in table.attrs["summary"].splitlines()[-4:]] == ["Lead", "1", "2", "3"]


def test_without_a_weather_forecast_the_record_is_earned_on_past_years():
    quality = replayed("no weather forecast")["quality"]
    assert quality.str.contains("no-weather-forecast").all()
    assert not quality.str.contains("provisional").any()


def test_a_driver_whose_forecast_goes_missing_widens_and_labels_the_forecast():
    late = bulletins()["issue_time"] > WORLD.clock.instant(FIRST - 3 * DAY)
    noons = []
    for runs in (bulletins(), bulletins().assign(irradiance=lambda run: run["irradiance"].mask(late))):
        table = backtest(end=FIRST, driver=["temperature", "irradiance"], known="plan", forecasts=runs)
        noons.append(table.iloc[12])
    whole, without = noons
    assert without["q90"] - without["q10"] > 1.1 * (whole["q90"] - whole["q10"])
    assert "missing-driver" in without["quality"] and "missing-driver" not in whole["quality"]


def test_a_measured_series_without_a_forecast_is_left_out_and_said_to_be():
    table = site().assign(feeder=lambda table: 0.4 * table["load"])
    with_it, plain = backtest(table, end=FIRST, driver="feeder"), backtest(end=FIRST)
    np.testing.assert_array_equal(with_it["q50"], plain["q50"])
    assert any("feeder is left out" in note for note in with_it.attrs["notes"])


def test_a_plans_name_may_have_capitals_and_counts_is_the_targets_alone():
    table = site().rename(columns={"plan": "Plan"}).assign(load=site()["load"].cumsum().shift(fill_value=0))
    options = conditions(NAMES[2])[0] | {"known": "Plan", "counts": "cumulative", "unit": "MWh"}
    found = backtest(table, end=FIRST, **options)
    np.testing.assert_allclose(found["q50"], replayed(NAMES[2])["q50"][:24], rtol=1e-3)


def test_a_plan_that_reaches_into_the_future_needs_no_setting(tmp_path):
    configure(tmp_path)
    times = pd.date_range(pd.Timestamp.now("UTC").floor("D") - 2 * DAY, periods=120, freq="h")
    (receipt,) = gridmargin.Home(tmp_path).ingest(
        pd.DataFrame({"shifts": np.arange(120) % 3}, times), "shifts"
    )
    assert (receipt.new, receipt.quarantined) == (120, 0)
    zone_day = ZoneDay(Store(tmp_path, load_zone(tmp_path, None)), times[48].date())
    assert zone_day.timeline.first_known_ahead("shifts") < times[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"driver": "load"}, "cannot also be a driver"),
        ({"driver": "plan", "known": "plan"}, "only one of"),
        ({"horizon_days": 0}, "horizon_days"),
        ({"issue_at": "9 am"}, "--issue-at"),
        ({"load_delay_hours": -1}, "load_delay_hours"),
        ({"driver": "plan", "forecasts": "bulletins"}, "none of the drivers"),
    ],
)
def test_conditions_that_cannot_be_met_are_refused(options, cause):
    options = options | ({"forecasts": bulletins()} if "forecasts" in options else {})
    with pytest.raises(gridmargin.InputError, match=cause):
        backtest(**options)
