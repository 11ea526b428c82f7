"""Workbooks of each kind, and their limits."""

import datetime as dt
import io
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.inputs.files import Payload, ReadOptions, read_supply
from tests.gridmargin.inputs.files.files import pairs, read, utc, workbook

NOON = "2024-01-15T12:00Z"


def ods(repeats=1):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="a">'
        f"<table:table-row>{text.format('time')}{text.format('load')}</table:table-row>"
        f'<table:table-row table:number-rows-repeated="{repeats}">{text.format(NOON)}'
        '<table:table-cell office:value-type="float" office:value="1.234"/></table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", content)
    return Payload("book.ods", data.getvalue())


def xls():
    """The least of Excel 97: BIFF8 records in a compound file."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    book, sheet = (record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (5, 16))
    stream = book + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"a") + record(10) + sheet
    for row, column, text in ((0, 0, "time"), (0, 1, "load"), (1, 0, NOON)):
        stream += record(0x204, struct.pack("<HHHHB", row, column, 0, len(text), 0) + text.encode())
    stream += record(0x203, struct.pack("<HHHd", 1, 1, 0, 1.234)) + record(10)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    fat = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff") + fat.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return Payload("book.xls", sectors + stream.ljust(4096, b"\0"))


@pytest.mark.parametrize("make", [ods, xls])
def test_older_and_open_workbooks(make):
    assert pairs(read(make())) == [("2024-01-15 12:00", 1.234)]
    with pytest.raises(InputError, match="damaged"):
        read(Payload("f", make().data[:600]))


def test_a_formulas_error_is_no_empty_cell():
    with pytest.raises(InputError, match="row 2: '#REF!'"):
        read_supply(workbook(Data=[["name", "megawatts", "outage_rate"], ["a", 5, "#REF!"]]))


def test_an_end_at_midnight_is_not_a_date():
    rows = [["name", "end", "mw"], ["a", dt.datetime(2024, 1, 5), 4], ["b", dt.date(2024, 1, 5), 4]]
    ends = read_supply(workbook(Data=rows), ReadOptions(timezone="UTC"))["end"]
    assert list(ends) == [utc("2024-01-05"), utc("2024-01-06")]


def test_nor_is_one_that_pandas_wrote():
    blocks = pd.DataFrame({"name": ["a"], "end": [pd.Timestamp("2024-01-05")], "mw": [4]})
    blocks.to_excel(data := io.BytesIO(), index=False)
    assert read_supply(Payload("f", data.getvalue()), ReadOptions(timezone="UTC"))["end"][0] == utc(
        "2024-01-05"
    )


def test_a_small_file_cannot_claim_all_memory():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(data)
    with pytest.raises(InputError, match="over the limit"):
        read(Payload("f", data.getvalue()))
