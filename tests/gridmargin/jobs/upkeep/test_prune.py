import datetime as dt
import gzip
import os
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from gridmargin import Home
from gridmargin.home import paths
from gridmargin.jobs.upkeep.prune import prune
from monitoring import tracking
from tests.dags.test_dags import in_airflow
from tests.homes import DAY, configure, snapshot
from tests.logbooks import copied, runs, stocked, work


@pytest.fixture(scope="module")
def aged(tmp_path_factory):
    """Three days, years ago."""
    made = stocked(tmp_path_factory.mktemp("aged"), 30)
    for offset in range(3):
        work(made, offset)
        day = made.day + offset * DAY
        paths.page_path(made.home, made.zone, day).write_text("page")
        (folder := paths.replies_folder(made.home, made.zone, "a feed", day)).mkdir(parents=True)
        (folder / "reply.zip").write_text("reply")
    (log := paths.airflow_folder(made.home) / "logs" / "dag" / "run" / "task" / "1.log").parent.mkdir(
        parents=True
    )
    log.write_text("log")
    os.utime(log, (0, 0))
    return made


@pytest.fixture
def made(aged, tmp_path):
    made = copied(aged, tmp_path / "home")
    tracking.connect(made.home)
    return made


def retaining(made, settings):
    with (made.home / "gridmargin.toml").open("a") as file:
        file.write(f"retention = {{ {settings} }}\n")


def test_nothing_goes_unless_asked_and_a_dry_run_foretells_what_does(made, gridmargin):
    before = snapshot(made.home)
    assert "Nothing was removed" in gridmargin("prune", "--home", made.home).out
    foretold = Home(made.home).prune(older_than=30, dry_run=True)
    assert snapshot(made.home) == before
    assert Home(made.home).prune(older_than=30) == foretold
    assert [each.count for each in foretold] == [3, 2, 3, 1, 0]
    gone = before.keys() - snapshot(made.home).keys()
    assert {name.rpartition(".")[2] for name in gone} == {"zip", "html", "json", "log"} and len(gone) == 9
    assert not [
        name for name in gone if name.startswith(("store", "forecasts", "models")) or "/model/" in name
    ]
    assert paths.page_path(made.home, made.zone, made.day + 2 * DAY).exists()
    assert all("peak_median" in run.data.metrics for run in runs(made))
    assert not any(each.count for each in Home(made.home).prune(older_than=30))


def test_each_setting_acts_alone_and_keeps_its_days(made):
    retaining(made, "replies_days = 1, compress_days = 1")
    table = made.zone_day().table_path("load")
    text = table.read_bytes()
    done = prune(made.home, None, made.now(made.day + 2 * DAY), None, dry_run=False)
    assert [(each.what, each.count) for each in done] == [("replies", 1), ("tables compressed", 1)]
    assert gzip.decompress(table.with_suffix(".csv.gz").read_bytes()) == text and not table.exists()
    assert len(list(made.home.glob("replies/*/*/*"))) == 2


def test_a_broken_mlflow_is_told_and_the_rest_is_pruned(made, gridmargin):
    (made.home / "mlflow.db").write_bytes(b"not a database" * 100)
    outcome = gridmargin("prune", "--home", made.home, "--older-than", 1)
    assert outcome.status == 1 and "MLflow" in outcome.err and "Airflow logs: 1" in outcome.out


@pytest.mark.parametrize("days", [0, -1, 10**12])
def test_an_impossible_age_is_refused(made, gridmargin, days):
    assert gridmargin("prune", "--home", made.home, "--older-than", days).status == 2


@pytest.mark.slow
def test_airflows_own_command_removes_old_runs_and_keeps_new_ones(tmp_path):
    configure(tmp_path, extra="retention = { airflow_days = 30 }\n")
    in_airflow(tmp_path, "-m", "airflow", "db", "migrate")
    now = pd.Timestamp.now("UTC")
    with closing(sqlite3.connect(tmp_path / "airflow" / "airflow.db")) as database:
        for age in (50, 40, 1):
            database.execute(
                "INSERT INTO dag_run (dag_id, run_id, run_type, state, start_date, run_after, "
                "log_template_id) VALUES ('d', :at, 'scheduled', 'success', :at, :at, 1)",
                {"at": f"{now - dt.timedelta(days=age):%Y-%m-%d %H:%M:%S.%f}"},
            )
        database.commit()
        assert Home(tmp_path).prune()[-1].count == 2
        assert database.execute("SELECT count(*) FROM dag_run").fetchone() == (1,)
