"""A command that is killed at any of its writes loses nothing, doubles nothing, and leaves no false green."""

import shutil

import numpy as np
import pytest

from gridmargin import Home
from tests.desks import ISSUE, desk, load
from tests.gridmargin.faults import desk_work
from tests.gridmargin.faults.desk_work import account
from tests.homes import DAY
from tests.kills import killed

WORK = [desk_work.trade, desk_work.enter_event, desk_work.lose_supply, desk_work.run_next_day]


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    (home := desk(tmp_path_factory.mktemp("morning") / "home")).ingest(load(ISSUE + DAY))
    return home.path


def advice(home):
    """What the status advises; None if it says that this is out of date."""
    (standing,) = Home(home).status()
    assert standing.state != "unreadable", standing.problems
    is_void = "after a change of" in " ".join(standing.problems)
    return (
        None
        if is_void
        else (standing.health.day, standing.health.order, len(Home(home).trades()), len(Home(home).events()))
    )


@pytest.mark.parametrize("work", WORK)
@pytest.mark.parametrize(
    ("kills", "in_postgresql"),
    [
        (1, False),
        pytest.param(20, False, marks=pytest.mark.slow),
        pytest.param(5, True, marks=pytest.mark.slow),
    ],
)
def test_repeating_a_killed_command_gives_what_it_would_have(
    morning, tmp_path, request, monkeypatch, work, kills, in_postgresql
):
    def fresh(name):
        if in_postgresql:
            monkeypatch.setenv("GRIDMARGIN_DATABASE_URL", request.getfixturevalue("new_database")())
        Home(home := shutil.copytree(morning, tmp_path / name)).status()
        return home

    before = advice(whole := fresh("whole"))
    steps, after, expected = killed(work, whole, None), advice(whole), account(whole)
    assert before != after
    for trial, fatal in enumerate(np.resize(np.random.default_rng(kills).permutation(steps) + 1, kills)):
        home = fresh(str(trial))
        assert killed(work, home, fatal) is None
        assert advice(home) in (before, after, None), fatal
        work(home)
        assert (advice(home), account(home)) == (after, expected), fatal
        shutil.rmtree(home)
