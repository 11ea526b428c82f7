import datetime as dt

import pytest

from forecasting.core.errors import InputError
from gridmargin.home.journal.promotions import Change, History, read_history, record_history
from gridmargin.home.journal.schema import promotions
from gridmargin.home.paths import champion_path, store_folder
from gridmargin.home.store.files import write_json
from gridmargin.home.store.zone import Store
from tests.homes import configure


def change(action, model):
    when = dt.datetime(2021, 1, 1, tzinfo=dt.UTC)
    return Change(when=when, who="Ana", why="", action=action, model=model, settings={})


def test_each_rollback_goes_further_back():
    changes = [change("configured", "a"), change("promoted", "b"), change("alias moved", "c")]
    history, visited = History(configured="a", changes=changes), []
    while earlier := history.predecessor():
        history.add(change("rolled back", earlier.model))
        visited.append(history.current.model)
    assert visited == ["b", "a"]


def test_a_history_only_gains_rows_and_reads_back_as_it_was_left(tmp_path, database):
    journal, now = Store(tmp_path, configure(tmp_path)).journal, dt.datetime.now(dt.UTC)
    history = History(configured="a", changes=[change("configured", "a")])
    for step in range(4):
        if step == 2:
            history.current.version, history.alias_owed = "1", False
        if step == 3:
            history.add(change("promoted", "b"))
        record_history(journal, history, now)
        assert read_history(journal) == history
    assert [row.number for row in journal.rows(journal.select(promotions).order_by("id"))] == [1, 1, 2]


def test_an_old_history_of_a_newer_format_is_refused(tmp_path):
    zone = configure(tmp_path)
    write_json(champion_path(tmp_path, zone), {"format_version": 2})
    write_json(
        store_folder(tmp_path, zone) / "format.json",
        {"format_version": 1, "timezone": zone.timezone, "step_minutes": 60},
    )
    with pytest.raises(InputError, match="newer gridmargin"):
        read_history(Store(tmp_path, zone).journal)
