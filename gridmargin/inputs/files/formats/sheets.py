"""A program that gives a workbook's cells: the file on standard input, its sheets marshalled on output.

Calamine lays a sheet out in full, and aborts when memory fails. A file of 2 kB with one cell in the far
corner does that, so it runs in a process of its own, which imports nothing else and has a memory limit.
"""

import contextlib
import datetime as dt
import gc
import io
import marshal
import re
import resource
import sys
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_BYTES_PER_CELL = 100  # 32 in calamine, and about twice that as a Python object in two lists


def _cell(value: Any) -> str | float:
    """Numbers stay numbers, so that no decimal mark is in doubt. Dates and times become ISO text."""
    if type(value) is float:
        return int(value) if value.is_integer() and abs(value) < 1e19 else value
    if type(value) is dt.datetime and value.microsecond:  # a fraction of a day is seldom exact
        value = (value + dt.timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, dt.date):
        return value.isoformat() if value.year > 1900 else "24:00"  # one whole day, shown as a time
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return value if type(value) is int else str(value).strip()


def _keeping_details(data: bytes) -> bytes:
    """An xlsx file rewritten so that two things survive which calamine drops.

    An error such as #REF! becomes text, and not an empty cell. A midnight that is shown with its time of
    day gains a few microseconds, and so does not become a date, which as an end would include that day.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as book, zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        styles = book.read("xl/styles.xml") if "xl/styles.xml" in book.namelist() else b""
        own = [tag for tag in re.findall(rb"<numFmt [^<>]*", styles) if re.search(rb"(?i)h\]?:m", tag)]
        timed = {b"22", *re.findall(rb'numFmtId="(\d+)"', b"".join(own))}  # 22 is the built-in date and time
        formats = re.findall(
            rb'numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0]
        )
        places = b"|".join(b"%d" % place for place, number in enumerate(formats) if number in timed)
        midnight = re.compile(rb' s="(?:%b)"(?: t="n")?>(?:<f[^<]*(?:</f>)?)?<v>\d{5}(?=</v>)' % places)
        for name in book.namelist():
            part = book.read(name)
            if name.startswith("xl/worksheets/"):
                part = midnight.sub(rb"\g<0>.0000000001", part.replace(b' t="e"', b' t="str"'))
            target.writestr(name, part)
    return copy.getvalue()


def main(memory: int, wanted: str) -> None:
    with contextlib.suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    gc.disable()  # millions of objects, and no cycles
    data = sys.stdin.buffer.read()
    is_xlsx = data.startswith(b"PK") and b"xl/workbook.xml" in data
    book = CalamineWorkbook.from_filelike(io.BytesIO(_keeping_details(data) if is_xlsx else data))
    sheets: dict[str, list[list[str | float]] | None] = {}
    for about in book.sheets_metadata:
        is_shown = about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        sheets[about.name] = None
        if about.name.strip().casefold() == wanted if wanted else is_shown:
            sheet = book.get_sheet_by_name(about.name)
            bottom, right = sheet.end or (0, 0)
            if (bottom + 1) * (right + 1) * _BYTES_PER_CELL > memory:
                raise MemoryError
            rows = sheet.to_python(skip_empty_area=False)
            sheets[about.name] = [[*map(_cell, column)] for column in zip(*rows, strict=True)]
    sys.stdout.buffer.write(marshal.dumps(sheets))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
