"""Two promises to users of each release: their programs keep working, and their homes keep opening."""

import json
import pkgutil

import mlflow
import numpy as np
import pandas as pd
import pytest
import typer.main

from gridmargin.cli import app
from gridmargin.home.config import load_zone
from gridmargin.home.store.ledger import published
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.zone_day import ZoneDay
from monitoring import registry, tracking
from tests import released_interface
from tests.homes import DAY, configure, snapshot
from tests.releases import RELEASES, Release
from tests.simulated import FIRST_DAY, simulation

DAYS = [FIRST_DAY + offset * DAY for offset in (100, 101, 102)]


@pytest.fixture(scope="module", params=list(RELEASES))
def released(request, tmp_path_factory):
    return Release(request.param, tmp_path_factory.mktemp("released"))


def test_every_released_command_flag_and_name_is_still_there(released):
    old = json.loads(released.python(released_interface.__file__, RELEASES[released.commit]))
    flags = released_interface.commands(typer.main.get_command(app))
    assert len(old["commands"]) > 100 and len(old["names"]) > 100
    assert old["commands"].keys() <= flags.keys()
    in_released_commands = [flag for flag in flags if flag.rpartition(" ")[0] in old["commands"]]
    assert all(old["commands"].get(flag) for flag in in_released_commands if flags[flag])
    for name, before in old["names"].items():
        now = (
            released_interface.parameters(pkgutil.resolve_name(name))
            if before
            else pkgutil.resolve_name(name)
        )
        if before:
            by_position = [key for key, positional, _ in before if positional]
            assert [key for key, *_ in now[: len(by_position)]] == by_position, name
            assert {key for key, *_ in before} <= {key for key, *_ in now}, name
            assert {key for key, _, needed in now if needed} <= {
                key for key, _, needed in before if needed
            }, name


@pytest.mark.slow
def test_a_released_home_keeps_its_days_its_record_and_its_registered_model(released, gridmargin, tmp_path):
    home, world = tmp_path / "home", simulation(110)
    extra = "locations = { zone = 2 }\nsupply = { firm_mw = 11000 }\n"
    configure(home, extra=extra, model="blend", updates_at=["14:00"])
    world.truth[["load", "temperature", "price"]].to_parquet(series := tmp_path / "series.parquet")
    runs = pd.concat(world.ensemble("temperature", DAYS[-1] - back * DAY, 2) for back in range(20))
    runs.to_parquet(members := tmp_path / "members.parquet")
    released.command("ingest", series, "--home", home)
    released.command("ingest", members, "--series", "temperature", "--home", home)
    for day in DAYS[:2]:
        released.command("run", "--date", day, "--home", home)
    status = json.loads(gridmargin("status", "--json", "--home", home).out)["zones"][0]
    assert status["health"]["day"] == str(DAYS[1])
    store = Store(home, load_zone(home, None))
    before = {part: snapshot(home / part) for part in ("forecasts", "store/test/ledger", "store/test/series")}
    ledger = published(store, "load", DAYS[1]).ledger

    assert gridmargin("report", "--home", home).status == 0
    assert gridmargin("run", "--date", DAYS[2], "--home", home).status == 0

    for part, files in before.items():
        assert files.items() <= snapshot(home / part).items()
    today = published(store, "load", DAYS[2])
    assert (today.ledger.name, today.about["failures"]) == (ledger.name, {})
    added = snapshot(home / "store/test/ledger").keys() - before["store/test/ledger"].keys()
    assert not [name for name in added if name.startswith(("load", "temperature")) and "hindcast" in name]
    health = json.loads(gridmargin("status", "--json", "--home", home).out)["zones"][0]["health"]
    published_steps, hindcast_steps = (
        health[key]["step"]["periods"] for key in ("breaches", "hindcast_breaches")
    )
    assert published_steps == 24 + 9  # the day after the first issue, and the next until its issue time
    assert published_steps + hindcast_steps == status["health"]["breaches"]["step"]["periods"] + 24
    assert len(ZoneDay(store, DAYS[2]).record(today.ledger)) > 60 * 24

    mlflow.set_tracking_uri(tracking.tracking_uri(home))
    try:
        model = mlflow.pyfunc.load_model(f"models:/{registry.model_name('test')}/1")
        again = model.predict(pd.DataFrame({"issue_day": [str(day) for day in DAYS[1:]]}))
    finally:
        mlflow.set_tracking_uri(None)
    first, second = (pd.read_csv(home / "forecasts" / "test" / f"{day}-load.csv") for day in DAYS[1:])
    np.testing.assert_allclose(
        again["q50"][:48], first["q50"], rtol=0.03
    )  # today's model, on that day's data
    np.testing.assert_allclose(again["q50"][48:], second["q50"], rtol=1e-5)
