import json

import numpy as np
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.store import ledger, zone
from gridmargin.home.store.files import read_parquet
from gridmargin.home.store.ledger import published
from gridmargin.home.store.log import MOST_SMALL_FILES, append_log, read_log
from gridmargin.home.store.series import read_versions
from gridmargin.home.store.zone import Store
from gridmargin.jobs.day import STEPS, perform
from gridmargin.jobs.forecast.publish import forecast
from tests.homes import DAY, configure, site


def test_small_files_are_merged_without_losing_or_reordering_a_row(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    for number in range(60):
        append_log(store, store.folder / "log", pd.DataFrame({"number": [number]}))
    assert read_log(store, store.folder / "log")["number"].tolist() == list(range(60))
    assert len(list((store.folder / "log").iterdir())) <= MOST_SMALL_FILES


def test_a_damaged_file_is_reported_and_never_merged_away(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    append_log(store, store.folder / "log", pd.DataFrame({"number": [-1]}))
    (first,) = (store.folder / "log").iterdir()
    first.write_bytes(first.read_bytes()[:50])
    for number in range(30):
        append_log(store, store.folder / "log", pd.DataFrame({"number": [number]}))
    assert store.damaged == {first}
    assert first.exists()
    assert len(read_log(store, store.folder / "log")) == 30


def test_a_store_keeps_its_step_and_refuses_a_newer_format(tmp_path):
    made = site(tmp_path, 3)
    with pytest.raises(InputError, match="step_minutes = 60"):
        Store(tmp_path, configure(tmp_path, step_minutes=15))
    marker = made.store.folder / "format.json"
    marker.write_text(json.dumps({"format_version": 2}))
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
        append_log(store, store.folder / "series" / "load", part)
    versions = read_versions(store, "load")
    np.testing.assert_array_equal(versions["value"], [1, np.nan, 3, 4])
    assert versions["reason"].dtype == "str" and versions["doubtful"].isna().all()


def test_the_steps_of_a_day_read_no_ledger_file_twice(tmp_path, monkeypatch):
    made, read = site(tmp_path, 50, model="seasonal-naive"), []
    forecast(made.zone_day())
    made.feed(day := made.day + DAY)
    monkeypatch.setattr(zone, "read_parquet", lambda path: read.append(path) or read_parquet(path))
    monkeypatch.setattr(ledger, "read_parquet", zone.read_parquet)
    perform([step for step in STEPS if step.name != "log"], made.zone_day(day), made.now(day))
    read = [path for path in read if {"ledger", "cache"} & {*path.parts} and path.stem != "settings"]
    assert len(read) == len({*read}) > 3
