"""Small files made in memory."""

import io

import openpyxl
import pandas as pd

from gridmargin.inputs.files import Payload, ReadOptions, read_series

PARIS = "Europe/Paris"


def text_file(*lines, name="file.csv", encoding="utf-8"):
    return Payload(name, "".join(f"{line}\n" for line in lines).encode(encoding))


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return Payload("book.xlsx", data.getvalue())


def read(source, series="load", keep_faults=False, **options):
    source = text_file(source) if isinstance(source, str) else source
    return read_series(source, series, ReadOptions(**options), keep_faults=keep_faults)


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def pairs(frame):
    return list(zip(frame["time"].dt.strftime("%Y-%m-%d %H:%M"), frame["value"], strict=True))


def local_day(day, minutes=15, zone=PARIS):
    """The start of every step of a local day."""
    end = (pd.Timestamp(day) + pd.Timedelta(days=1)).tz_localize(zone)
    return pd.date_range(pd.Timestamp(day, tz=zone), end, freq=f"{minutes}min", inclusive="left")
