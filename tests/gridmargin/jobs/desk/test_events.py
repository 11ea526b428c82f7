import datetime as dt
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gridmargin
from gridmargin.home.store.ledger import published
from gridmargin.jobs.forecast.load import Candidate, forecast_with
from gridmargin.jobs.forecast.publish import forecast
from tests.homes import DAY, site, snapshot


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    """Its newest forecast is of a Tuesday, for Wednesday and Thursday."""
    made = site(tmp_path_factory.mktemp("events"), 53, series=["load"], spare_days=8)
    forecast(made.zone_day())
    return made


@pytest.fixture
def made(ready, tmp_path):
    world = replace(ready.world)  # its own truth, for a test to change
    return replace(ready, home=shutil.copytree(ready.home, tmp_path / "home"), world=world)


def add(made, *terms, **more):
    return gridmargin.Home(made.home).add_event(*terms, who="Ana", **more)


def newest(made, offset=0):
    return published(made.store, "load", made.day + offset * DAY).forecast


def test_a_new_customer_is_covered_at_once_counted_once_and_scored(made):
    before, start = newest(made), made.day + 2 * DAY
    add(made, "change", start, megawatts=3000, note="=smelter <b>")
    moved = newest(made).notes["cover_week"] - before.notes["cover_week"]
    np.testing.assert_allclose(moved, 3000 * (before.targets.lead == 2), atol=1)
    assert "event" in newest(made).quality and "event" not in before.quality

    truth = made.world.truth
    truth.loc[made.zone.clock.instant(start) :, "load"] += 3000
    for offset in range(1, 6):
        made.feed(made.day + offset * DAY, series=["load"])
        last = forecast(made.zone_day(made.day + offset * DAY))["load"].forecast
    assert abs((truth["load"][last.targets.steps.times] - last.published.median).mean()) < 1000
    (event,) = gridmargin.Home(made.home).events().itertuples()
    assert (event.note, event.who, event.scored_steps) == ("=smelter <b>", "Ana", 3 * 24 + 9)
    assert event.pinball_with < 0.7 * event.pinball_without  # which catches up within days


def test_a_shutdown_lowers_its_hours_alone_and_removing_it_restores_them(made):
    before, day = newest(made), made.day + DAY
    add(made, "shutdown", f"{day}T06:00", end=f"{day}T18:00", megawatts=500)
    inside = (before.targets.lead == 1) & (before.targets.steps.slot >= 6) & (before.targets.steps.slot < 18)
    np.testing.assert_allclose(
        newest(made).published.median, np.where(inside, 500, before.published.median), atol=1
    )
    home = gridmargin.Home(made.home)
    home.remove_event(1, who="Ben")
    np.testing.assert_allclose(newest(made).published.knots, before.published.knots)
    assert home.events().empty
    assert home.events(removed=True)["removed_by"].tolist() == ["Ben"]


def test_a_local_holiday_is_forecast_as_a_day_of_rest(made):
    before = newest(made)
    add(made, "holiday", made.day + DAY)
    fall = 1 - newest(made).published.median / before.published.median
    assert fall[before.targets.lead == 1].mean() > 0.06  # the simulator rests at 0.88


def test_excluded_history_has_no_say_and_a_replay_agrees(made, tmp_path):
    first, last = made.day - 6 * DAY, made.day - 3 * DAY
    world = replace(made.world)
    world.truth.loc[made.zone.clock.steps(first, last).times, "load"] *= 0.8
    medians = []
    for name, source in (("clean", made.world), ("odd", world)):
        other = replace(made, home=tmp_path / name, world=source)
        other.home.mkdir()
        shutil.copy(made.home / "gridmargin.toml", other.home)
        other.feed(made.day, series=["load"])
        add(other, "exclude", first, end=last)
        live = forecast(other.zone_day())["load"].forecast
        medians.append(live.raw.median)
    np.testing.assert_allclose(*medians, rtol=1e-5)
    again = forecast_with(other.zone_day(), Candidate("additive"))
    np.testing.assert_allclose(again.published.knots, live.published.knots, rtol=1e-5)


def test_the_command_enters_an_event_once_and_a_far_one_changes_no_forecast(made, gridmargin):
    ledger = snapshot(made.home / "store/test/ledger")
    for _ in range(2):
        assert (
            gridmargin("events", "add", "shutdown", "--from", "2021-08-02", "--home", made.home).status == 0
        )
    (event,) = json.loads(gridmargin("events", "list", "--json", "--home", made.home).out)
    assert pd.Timestamp(event["end"]) == made.zone.clock.instant(dt.date(2021, 8, 3))
    assert snapshot(made.home / "store/test/ledger") == ledger
    assert "no event 7" in gridmargin("events", "remove", 7, "--home", made.home).err


@pytest.mark.parametrize(
    ("terms", "more", "cause"),
    [
        (("strike", "2021-03-01"), {}, "Unknown kind"),
        (("change", "2021-03-01"), {}, "needs --mw"),
        (("change", "2021-03-01"), {"megawatts": float("nan")}, "must be a number"),
        (("change", "2021-03-01"), {"megawatts": -3_000_000}, "give it in MW"),
        (("shutdown", "2021-03-05"), {"end": "2021-03-01"}, "before --from"),
        (("shutdown", "2021-03-05T08:00"), {}, "needs --to"),
        (("shutdown", "2021-03-28T02:30"), {"end": "2021-03-29"}, "change of the clocks"),
        (("holiday", "2021-03-05T08:00"), {}, "whole days"),
        (("exclude", "2021-02-01"), {"megawatts": 3}, "--mw is for"),
        (("holiday", "soon"), {}, "not a day"),
    ],
)
def test_a_bad_event_is_refused_and_changes_nothing(made, terms, more, cause):
    before = snapshot(made.home)
    with pytest.raises(gridmargin.InputError, match=cause):
        add(made, *terms, **more)
    assert snapshot(made.home) == before


def test_a_forecast_goes_out_although_all_history_is_excluded(made):
    add(made, "exclude", made.day - 100 * DAY, end=made.day + 100 * DAY)
    assert {"fallback", "event"} <= set(newest(made).quality)
