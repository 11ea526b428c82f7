"""A home that d2cbf76 wrote, with all that a desk keeps in it, opens whole under the journal."""

import json
import shutil

import numpy as np
import pytest

from gridmargin import Home
from tests.desks import ISSUE, load, settle
from tests.gridmargin.faults.desk_work import account, look
from tests.homes import DAY, snapshot
from tests.kills import killed
from tests.releases import Release

pytestmark = pytest.mark.slow

LAST = ISSUE + 2 * DAY
LISTS = ["trades list --all", "events list --all", "quarantine list --all", "alerts list --all", "order"]
LISTS += [f"order --date {ISSUE + DAY}", "models list"]
_USE = f"""
import sys, pandas as pd, gridmargin
from gridmargin.cli import main
home = gridmargin.Home(sys.argv[1])
home.ingest(sys.argv[2])
home.ingest(pd.DataFrame(dict(name=["plant"], megawatts=[4000], outage_rate=[0.02])), "supply")
home.run(date="{ISSUE}")
home.add_trades(from_order=True, who="Ana")
home.run(date="{ISSUE + DAY}")
home.release(everything=True, who="Ben")
home.add_trades(megawatts=50, day="{LAST + DAY}", price=80, id="A", who="Ana")
home.add_trades(megawatts=-20, day="{LAST + DAY}", id="B", who="Ana")
home.cancel_trades("B", who="Ben")
home.add_event("change", "{LAST}", megawatts=300, note="furnace", who="Ana")
home.add_event("holiday", "{LAST + DAY}", who="Ana")
home.remove_event(2, who="Ben")
settings = home.path / "gridmargin.toml"
settings.write_text(settings.read_text().replace("seasonal-naive", "additive"))
home.run(date="{LAST - DAY}", reissue=True)
home.run(date="{LAST}")
home.acknowledge(home.status()[0].incidents[0].id, who="Ben")
main(["models", "rollback", "--who", "Cy", "--why", "a trial", "--home", sys.argv[1]])
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return Release("d2cbf76", tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def written(release, tmp_path_factory):
    folder, metered = tmp_path_factory.mktemp("old"), load(LAST)
    metered.iloc[500] *= 3
    metered.to_parquet(folder / "load.parquet")
    settle(folder / "home")
    release.python("-c", _USE, folder / "home", folder / "load.parquet")
    return folder / "home"


@pytest.fixture
def home(written, tmp_path):
    return shutil.copytree(written, tmp_path / "home")


@pytest.fixture(scope="module")
def as_it_was(release, written):
    return {each: json.loads(release.command(*each.split(), "--json", "--home", written)) for each in LISTS}


def holds(new, old):
    """Whether all of the old JSON is in the new, which may have more keys."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


def test_every_list_is_as_it_was_and_no_old_file_changes(as_it_was, home, gridmargin, database):
    before = snapshot(home)
    for command, old in as_it_was.items():
        assert old and holds(json.loads(gridmargin(*command.split(), "--json", "--home", home).out), old), (
            command
        )
    assert "after a change of" not in " ".join(Home(home).status()[0].problems)
    assert {name for name, digest in before.items() if snapshot(home)[name] != digest} <= {"mlflow.db"}
    # The second day was revised long after its delivery, so its first forecast is the one that counts.
    steps = Home(home).history(ISSUE, LAST + DAY)
    assert list(zip(steps["model"], steps["revision"], strict=True))[::24] == [
        *[("seasonal-naive", 1)] * 2,
        ("additive", 1),
    ]

    Home(home).ingest(load(LAST + DAY))
    (health,) = Home(home).run(date=LAST + DAY)
    assert (
        health.model == "seasonal-naive" and health.breaches["day"].periods == 3 and "event" in health.quality
    )
    Home(home).add_trades(megawatts=50, day=LAST + DAY, price=80, id="A", who="Ana")
    assert len(Home(home).trades(cancelled=True)) == len(as_it_was["trades list --all"])


@pytest.mark.parametrize(
    "pattern", ["trades/*", "supply/*", "events.json", "../../models/test/champion.json"]
)
def test_a_damaged_record_stops_the_upgrade_until_it_is_restored(as_it_was, home, gridmargin, pattern):
    whole = (path := min((home / "store/test").glob(pattern))).read_bytes()
    path.write_bytes(whole[:20])
    outcome = gridmargin("trades", "list", "--home", home)
    assert outcome.status == 2 and f"{path.name} is damaged" in outcome.err
    path.write_bytes(whole)
    assert len(Home(home).trades(cancelled=True)) == len(as_it_was["trades list --all"])


def test_what_the_old_release_left_out_of_date_is_out_of_date(home):
    with (home / "gridmargin.toml").open("a") as file:
        file.write("order = { sell = true }\n")
    assert "after a change of" in " ".join(Home(home).status()[0].problems)


def test_an_upgrade_that_is_killed_at_any_point_starts_again(written, tmp_path):
    steps = killed(look, whole := shutil.copytree(written, tmp_path / "whole"), None)
    for fatal in np.unique(np.linspace(1, steps, 25).astype(int)):
        home = shutil.copytree(written, tmp_path / str(fatal))
        assert killed(look, home, fatal) is None
        assert account(home) == account(whole), fatal
        assert snapshot(written).items() <= snapshot(home).items()
        shutil.rmtree(home)
