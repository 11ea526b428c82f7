import errno
import os
import shutil
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

from gridmargin.home.journal.forecasts import published_days
from tests.gridmargin.faults.days import (
    incidents,
    lasting_files,
    load_issue,
    logged_runs,
    next_day,
    work,
    work_until_killed,
)
from tests.homes import DAY, snapshot
from tests.kills import processes


@pytest.fixture(scope="module")
def undisturbed(yesterday, tmp_path_factory):
    made = next_day(yesterday, tmp_path_factory.mktemp("undisturbed") / "home")
    work(made)
    return made


def assert_same_day(made, undisturbed):
    assert lasting_files(made) == lasting_files(undisturbed)
    assert logged_runs(made) == logged_runs(undisturbed)
    assert incidents(made) == incidents(undisturbed)


def in_a_child(made, **options):
    child = processes.Process(target=work_until_killed, args=(made,), kwargs=options)
    child.start()
    return child


@pytest.mark.parametrize("kills", [2, pytest.param(100, marks=pytest.mark.slow)])
def test_a_day_killed_at_any_point_is_mended_by_running_it_again(yesterday, undisturbed, tmp_path, kills):
    counter, whole = processes.Value("i"), in_a_child(next_day(yesterday, tmp_path / "first"), file_event=1)
    whole.join()  # the first child also pays for the imports
    began = time.monotonic()
    in_a_child(next_day(yesterday, tmp_path / "whole"), counter=counter).join()
    duration, rng = time.monotonic() - began, np.random.default_rng(kills)
    file_events, killed, trial = list(rng.permutation(counter.value) + 1), 0, 0
    while killed < kills:
        made = next_day(yesterday, tmp_path / str(trial := trial + 1))
        # A timer also strikes in the middle of a write, or of a transaction of MLflow's.
        moment = (
            {"file_event": file_events.pop()}
            if file_events and trial % 3
            else {"seconds": rng.uniform(0, duration)}
        )
        (child := in_a_child(made, **moment)).join()
        assert child.exitcode in (0, -signal.SIGKILL), moment
        killed += child.exitcode != 0
        work(made)
        assert_same_day(made, undisturbed)
        shutil.rmtree(made.home)


def test_two_runs_of_one_zone_at_once_publish_once(yesterday, undisturbed, tmp_path):
    made = next_day(yesterday, tmp_path / "home")
    children = [in_a_child(made), in_a_child(made)]
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0, 0]
    assert_same_day(made, undisturbed)


@pytest.mark.parametrize(
    "writes", [1, 9, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 3, 5, 7, 11, 13))]
)
def test_a_full_disk_stops_the_day_and_loses_nothing(yesterday, undisturbed, tmp_path, monkeypatch, writes):
    made, room = next_day(yesterday, tmp_path / "home"), iter(range(writes))

    def fill_up(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(OSError, match="No space left") as stopped:
            work(made)
    assert stopped.value.filename.startswith(str(made.home))
    assert lasting_files(yesterday).items() <= lasting_files(made).items()
    assert not list(made.home.rglob("*.tmp"))
    work(made)
    assert_same_day(made, undisturbed)


@pytest.mark.parametrize(
    "pattern", ["series/temperature/*", "ensembles/temperature/*/*", "ledger/load/*/????-??-??.parquet"]
)
def test_a_corrupt_file_is_kept_and_named_and_the_forecast_goes_out(yesterday, tmp_path, pattern):
    made = next_day(yesterday, tmp_path / "home")
    path = max(made.store.folder.glob(pattern))
    path.write_bytes(broken := path.read_bytes()[:-200])
    work(made, ensembles=["price"])
    assert "damaged-store" in load_issue(made).quality
    assert ("data", "store") in incidents(made)
    assert path.read_bytes() == broken


def test_a_store_of_a_newer_format_is_left_alone(yesterday, tmp_path, gridmargin):
    made = next_day(yesterday, tmp_path / "home")
    (made.store.folder / "format.json").write_text('{"format_version": 99}')
    before = snapshot(made.home)
    outcome = gridmargin("run", "--home", made.home, "--date", made.day)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "upgrade gridmargin" in outcome.err
    assert snapshot(made.home) == before


def test_a_home_restored_at_another_path_carries_on(yesterday, undisturbed, tmp_path):
    first = next_day(yesterday, tmp_path / "first")
    work(first)
    restored = replace(first, home=first.home.rename(tmp_path / "restored here"))
    assert_same_day(restored, undisturbed)
    work(replace(restored, day=restored.day + DAY))
    assert published_days(restored.store.journal) == [yesterday.day + n * DAY for n in range(3)]
    assert len(logged_runs(restored)) == len(logged_runs(undisturbed)) + 1
    assert not first.home.exists()
