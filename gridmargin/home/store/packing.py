"""Named arrays as a small table, without loss: one row each, of compressed differences between neighbours.

Numbers with few decimals become whole numbers first. Neighbouring quantiles and steps then differ by so
little that a quantile takes under four bits. Any other number goes through the same steps as its 64 bits.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_DECIMALS = np.arange(-6, 19)
_EXACT = 2.0**51  # whole numbers up to here survive the scaling
_SAMPLE = 32  # values by which the decimals are guessed, before all are tried
_SHORT = 8  # along a shorter axis, `cumsum` takes several times as long as adding by hand
_ROWS = pa.schema(
    {
        "name": pa.string(),
        "type": pa.string(),
        "shape": pa.list_(pa.int64()),
        "decimals": pa.int8(),  # null: the numbers' own bits
        "missing": pa.int64(),  # the whole number that stands for NaN
        "width": pa.int8(),  # bytes per difference
        "data": pa.binary(),
    }
)


def pack(arrays: Mapping[str, NDArray]) -> pa.Table:
    """Each array holds 64-bit numbers or times."""
    return pa.Table.from_pylist([{"name": name, **_pack(values)} for name, values in arrays.items()], _ROWS)


def unpack(table: pa.Table) -> dict[str, NDArray]:
    return {row["name"]: _unpack(row) for row in table.to_pylist()}


def _pack(values: NDArray) -> dict[str, Any]:
    values, missing = np.ascontiguousarray(values), None
    decimals = _decimals(values[~np.isnan(values)]) if values.dtype == float else None
    if decimals is None:
        whole = values.view(np.int64)
    else:
        scaled = np.rint(_shifted(values, decimals))
        if (gaps := np.isnan(scaled)).any():
            scaled[gaps] = missing = int(scaled[~gaps].min(initial=0)) - 1
        whole = scaled.astype(np.int64)
    for axis in range(whole.ndim):
        whole = np.diff(whole, axis=axis, prepend=0)
    folded = ((whole << 1) ^ (whole >> 63)).view(np.uint64).ravel()  # 0, -1, 1, -2... as 0, 1, 2, 3...
    width = np.min_scalar_type(folded.max(initial=0)).itemsize
    planes = folded.astype(f"<u{width}").view(np.uint8).reshape(-1, width).T  # the high bytes are mostly zero
    data = pa.compress(planes.tobytes(), "zstd", asbytes=True)
    about = {"type": values.dtype.name, "shape": values.shape, "decimals": decimals, "missing": missing}
    return about | {"width": width, "data": data}


def _unpack(row: Mapping[str, Any]) -> NDArray:
    size, width = math.prod(row["shape"]), row["width"]
    planes = np.frombuffer(pa.decompress(row["data"], size * width, "zstd"), np.uint8).reshape(width, size)
    folded = planes[-1].astype(f"<u{width}")
    for plane in planes[-2::-1]:
        folded <<= 8
        folded |= plane
    whole = ((folded >> 1) ^ -(folded & 1)).view(f"<i{width}").astype(np.int64).reshape(row["shape"])
    for axis, length in enumerate(whole.shape):
        if axis and length < _SHORT:
            for before, column in pairwise(np.moveaxis(whole, axis, 0)):
                column += before
        else:
            whole.cumsum(axis, out=whole)
    if row["decimals"] is None:
        return whole.view(row["type"])
    values = _shifted(whole, -row["decimals"])
    if row["missing"] is not None:
        values[whole == row["missing"]] = np.nan
    return values


def _decimals(values: NDArray) -> int | None:
    """The fewest with which every value can be written exactly, if there are such."""
    left, candidates, largest = values, _DECIMALS, np.abs(values).max(initial=0)
    candidates = candidates[largest < _EXACT / 10.0**candidates]
    while len(candidates):
        sample = left[:: len(left) // _SAMPLE + 1, None]
        up, down = 10.0 ** np.maximum(candidates, 0), 10.0 ** np.maximum(-candidates, 0)
        candidates = candidates[(np.rint(sample * up / down) * down / up == sample).all(axis=0)]
        if len(candidates):
            decimals, candidates = int(candidates[0]), candidates[1:]
            if not len(left := values[_shifted(np.rint(_shifted(values, decimals)), -decimals) != values]):
                return decimals
    return None


def _shifted(values: NDArray, places: int) -> NDArray:
    """A tenth has no exact float, so it divides by ten instead."""
    return values * 10.0**places if places >= 0 else values / 10.0**-places
