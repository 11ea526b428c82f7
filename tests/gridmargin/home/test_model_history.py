import datetime as dt
import json

import pytest

from forecasting.core.errors import InputError
from gridmargin.home.model_history import Change, History, read_history, write_history
from gridmargin.home.paths import models_folder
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


def test_a_history_of_a_newer_format_is_refused(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    write_history(store, history := History(configured="a", changes=[change("configured", "a")]))
    assert read_history(store) == history
    (models_folder(store.home, store.zone) / "champion.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer gridmargin"):
        read_history(store)
