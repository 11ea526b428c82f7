import json

import numpy as np
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.store import contents, ledger
from gridmargin.home.store.files import from_parquet
from gridmargin.home.store.ledger import published
from gridmargin.home.store.log import MOST_SMALL_FILES, append_log, read_log
from gridmargin.home.store.objects import FolderObjects, MemoryObjects
from gridmargin.home.store.series import read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.day import STEPS, perform
from gridmargin.jobs.forecast.publish import forecast
from tests.homes import DAY, configure, site


def test_small_files_are_merged_without_losing_or_reordering_a_row(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    for number in range(60):
        append_log(store, "log", pd.DataFrame({"number": [number]}))
    assert read_log(store, "log")["number"].tolist() == list(range(60))
    assert len(list((store.folder / "log").iterdir())) <= MOST_SMALL_FILES


def test_a_damaged_file_is_reported_and_never_merged_away(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    append_log(store, "log", pd.DataFrame({"number": [-1]}))
    (first,) = (store.folder / "log").iterdir()
    first.write_bytes(first.read_bytes()[:50])
    for number in range(30):
        append_log(store, "log", pd.DataFrame({"number": [number]}))
    assert store.damaged == {first}
    assert first.exists()
    assert len(read_log(store, "log")) == 30


def test_a_store_keeps_its_step_and_refuses_a_newer_format(tmp_path):
    made = site(tmp_path, 3)
    with pytest.raises(InputError, match="step_minutes = 60"):
        Store(tmp_path, configure(tmp_path, step_minutes=15))
    marker = made.store.folder / "format.json"
    marker.write_text(json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="upgrade"):
        Store(tmp_path, made.zone)


def test_the_ledger_returns_what_was_issued_and_the_cache_is_disposable(tmp_path):
    made = site(tmp_path, 50, model="seasonal-naive")
    for day in (made.day, made.day + DAY, made.day + 2 * DAY):
        made.feed(day)
        entry = forecast(made.zone_day(day))["load"]
    assert entry.about["model"] == "seasonal-naive"
    assert published(made.store, "load", made.day - DAY) is None  # hindcasts were never published

    cached = made.zone_day(day).record(entry.ledger)
    (cache,) = made.store.folder.glob("cache/load/*")
    cache.write_bytes(b"not a cache")
    rebuilt = made.zone_day(day).record(entry.ledger)
    assert len(cached) > 30 * 24
    for column in ("time", "lead", "observed", "raw_logit", "logit", "cover_week"):
        np.testing.assert_array_equal(cached[column], rebuilt[column])


def test_rows_that_a_crashed_merge_left_twice_count_once_and_revisions_stay(tmp_path):
    store, times = Store(tmp_path, configure(tmp_path)), pd.date_range("2024-01-01", periods=3, tz="UTC")
    rows = pd.DataFrame({"time": times, "value": [1.0, np.nan, 3.0], "known_at": times, "received_at": times})
    for part in (rows, rows[1:], rows[2:].assign(value=4.0)):
        append_log(store, "series/load", part)
    versions = read_versions(store, "load")
    np.testing.assert_array_equal(versions["value"], [1, np.nan, 3, 4])
    assert versions["reason"].dtype == "str" and versions["doubtful"].isna().all()


def test_the_steps_of_a_day_read_no_ledger_file_twice(tmp_path, monkeypatch):
    made, read = site(tmp_path, 50, model="seasonal-naive"), []
    forecast(made.zone_day())
    made.feed(day := made.day + DAY)
    monkeypatch.setattr(
        contents, "from_parquet", lambda data, path: read.append(path) or from_parquet(data, path)
    )
    monkeypatch.setattr(ledger, "from_parquet", contents.from_parquet)
    perform([step for step in STEPS if step.name != "log"], made.zone_day(day), made.now(day))
    read = [path for path in read if {"ledger", "cache"} & {*path.parts} and path.stem != "settings"]
    assert len(read) == len({*read}) > 3


@pytest.mark.parametrize("form", ["folder", "memory"])
def test_both_forms_of_the_store_answer_alike(tmp_path, form):
    objects = FolderObjects(tmp_path / "new") if form == "folder" else MemoryObjects()
    assert (objects.names("a"), objects.get("a/b"), objects.stat("a/b")) == ([], None, None)
    for key in ("a/c/2", "a/c/1", "a/b"):
        objects.put(key, key.encode())
    assert (objects.names("a"), objects.names("a/c")) == (["b", "c"], ["1", "2"])
    assert (objects.get("a/c/1"), objects.stat("a/c/1").size) == (b"a/c/1", 5)
    for _ in range(2):
        objects.delete("a/c/1")
    assert (objects.names("a/c"), objects.get("a/c/1")) == (["2"], None)


@pytest.mark.parametrize("reads_before", [0, 1, 10, MOST_SMALL_FILES - 1])
def test_a_reader_that_a_compaction_overtakes_still_gets_every_row(tmp_path, reads_before):
    zone = configure(tmp_path)
    writer = Store(tmp_path, zone)
    for number in range(MOST_SMALL_FILES):
        append_log(writer, "log", pd.DataFrame({"number": [number]}))

    class Overtaken(FolderObjects):
        reads = 0

        def get(self, key):
            if key.startswith("log"):
                if self.reads == reads_before:
                    append_log(writer, "log", pd.DataFrame({"number": [MOST_SMALL_FILES]}))
                self.reads += 1
            return super().get(key)

    reader = Store(tmp_path, zone, Overtaken(writer.folder))
    assert read_log(reader, "log")["number"].tolist() == list(range(MOST_SMALL_FILES + 1))
    assert len(writer.names("log")) == 1 and not reader.damaged
