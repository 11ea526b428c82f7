"""How large a file may be. A century of quarter-hours fits."""

from forecasting.core.errors import InputError

BYTES = 1_000_000_000  # on disk, and again once unpacked
PARSED_BYTES = 500_000_000  # JSON, XML and workbooks, whose every value becomes an object
WORKBOOK_MEMORY = 2_000_000_000  # about 20 million cells, which is what those bytes hold
PACKING_RATIO = 200  # real tables pack 5 to 30 times
ROWS = 5_000_000
COLUMNS = 5_000
CELLS = 150_000_000
LINE_CHARACTERS = 1_000_000
NESTING = 32
GRID_POINTS = 30_000_000


def check(name: str, amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"{name} is over the limit of {limit:,} {what}.")


def check_shape(name: str, rows: int, columns: int) -> None:
    check(name, rows, ROWS, "rows")
    check(name, columns, COLUMNS, "columns")
    check(name, rows * columns, CELLS, "cells")


def check_unpacked(name: str, packed: int, unpacked: int, limit: int = BYTES) -> None:
    check(name, unpacked, min(limit, unpacked_allowance(packed)), "bytes once unpacked")


def unpacked_allowance(packed: int) -> int:
    return min(BYTES, max(20_000_000, PACKING_RATIO * packed))
