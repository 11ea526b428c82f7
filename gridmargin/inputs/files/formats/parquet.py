"""Parquet tables."""

import pyarrow as pa
import pyarrow.parquet as pq

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.source import Payload
from gridmargin.inputs.files.table import Conventions, Table, unique_labels


def read(payload: Payload, options: ReadOptions) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(payload.data))
        about = file.metadata
        limits.check_shape(payload.name, about.num_rows, about.num_columns)
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        limits.check(payload.name, size, 2 * limits.BYTES, "bytes once unpacked")
        table = file.read(
            columns=[field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        )
        columns = [_plain(column) for column in table.columns]
        cells = pa.table(columns, unique_labels(table.column_names)).to_pandas()
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{payload.name} is a Parquet file that is damaged or cut off.") from None
    cells.index += 1
    return Table(payload.name, cells, options, conventions=Conventions(points_are_decimal=True))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column as numbers, time stamps, truth values or text."""
    kind = column.type
    if pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return column.cast(pa.float64())
    if pa.types.is_duration(kind):  # a lead time
        return pa.chunked_array([pa.array(column.to_pandas().astype("str"))])
    kept = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_boolean)
    return column if any(is_kind(kind) for is_kind in kept) else column.cast(pa.large_string())
