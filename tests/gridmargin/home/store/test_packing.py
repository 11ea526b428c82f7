import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from forecasting.core.errors import InputError
from gridmargin.home.store.archive import Archive, Run
from gridmargin.home.store.packing import pack, unpack
from gridmargin.home.store.zone import Store
from tests.homes import configure

SHAPES = array_shapes(max_dims=2, min_side=0, max_side=9)
AT = pd.Timestamp("2024-03-01 05:00Z")


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    arrays(float, SHAPES)
    | arrays(np.int64, SHAPES)
    | st.builds(
        np.round, arrays(float, SHAPES, elements=st.floats(-1e9, 1e9) | st.just(np.nan)), st.integers(-4, 9)
    )
)
def test_any_array_comes_back_as_it_was(values):
    np.testing.assert_array_equal(unpack(pack({"x": values}))["x"], values, strict=True)


def test_one_value_with_more_decimals_than_the_rest_keeps_them():
    values = np.arange(1000.0)
    values[501] = 0.125
    table = pack({"x": values})
    assert table["decimals"].to_pylist() == [3]
    np.testing.assert_array_equal(unpack(table)["x"], values)


def run(members):
    times = pd.date_range(AT, periods=len(members), freq="h", name="valid_time", unit="us")
    return Run("zone", AT, AT, pd.DataFrame(members, times).add_prefix("m"))


def test_a_providers_run_takes_a_byte_a_value_and_a_format_1_run_still_opens(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    given = run(np.random.default_rng(0).normal(0, 0.3, (186, 51)).cumsum(axis=0).round(1))
    Archive(store, "temperature").add(given)
    (path,) = store.folder.glob("ensembles/*/*/*")
    assert path.stat().st_size < given.members.size
    for _ in range(2):
        found = Archive(store, "temperature").newest("zone", AT)
        pd.testing.assert_frame_equal(found.members, given.members, check_freq=False)
        table = pa.Table.from_pandas(given.members.reset_index())
        store.write(str(path.relative_to(store.folder)), table, {"known_at": AT.isoformat(), "labels": []})


def test_a_newer_format_is_refused(tmp_path):
    store = Store(tmp_path, configure(tmp_path))
    store.write("entry.parquet", pack({}), {"format_version": 3})
    with pytest.raises(InputError, match="upgrade"):
        store.read_arrays("entry.parquet")
