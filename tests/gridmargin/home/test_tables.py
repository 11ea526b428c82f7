import numpy as np
import pandas as pd
import pytest

from gridmargin.home.tables import as_csv


@pytest.mark.parametrize("rows", [0, 1, 4001])
def test_a_table_is_written_as_pandas_writes_it(rows):
    table = pd.DataFrame(
        {
            "q01": np.resize([1 / 3, np.nan, -2e-7, 1e15, np.inf, 10008.0], rows),
            "time": pd.date_range("2024-01-01", periods=rows, freq="h", tz="UTC"),
            "note": np.resize(['a "b", c', "é\nd", ""], rows),
            "count": np.arange(rows),
            "observed": np.full(rows, np.nan),
        }
    ).set_axis(np.arange(rows) % 7)
    for part in (table, table[["note"]]):
        expected = part.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.10g")
        assert as_csv(part).decode() == expected
