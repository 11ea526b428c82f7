"""However a table is written it gives the same values, or a message that names what settles the doubt."""

import datetime as dt
import gzip
import io
import json
import zipfile

import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.text import decode_text
from gridmargin.inputs.files import NoData, Payload, ReadOptions, find_series, limits, read_series
from tests.gridmargin.inputs.files.files import PARIS, pairs, read, text_file, workbook

A, B = "2024-01-15T12:00Z", "2024-01-15T13:00Z"
EXPECTED = [("2024-01-15 12:00", 51000.5), ("2024-01-15 13:00", 980.0)]
CLEAN = f"time,load\n{A},51000.5\n{B},980\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        f"sep=;\nTIME ;Load ;\n{A};51 000,5;\n;;\n{B};980;\n;;",
        f'"load", "time"\n"51,000.5", "{A}"\n"9.8e2", "{B}"',
        f"Load, MW\nExported;2024-02-01\n\nZeit;Last\n{A};51.000,5\n{B};980\nSumme;51.980,5\nEnd of report",
        f"# comment\ntime|value\n{B}|９８０\ntime|value\n{A}|51'000.5\n{A}|51'000.5",
        f"time\tload\n\tkW\n{A}\t51000500\n{B}\t980000\n2024-01-15T14:00Z\tn/a",
        f"Unit: GW\ntime,demand\n{A},51.0005\n{B},0.98\n2024-01-15T14:00Z,-9999",
        f"time,load_kwh,load forecast,residual load\n{A},51000500,1,2\n{B},980000,1,2",
        f"time,load\n{A},51000500\n{B},980000\n\nAll values in kW.",
        f"Period ending 2024-01-31\ntime,load\n{A},51000.5\n{B},980\nThe total is 52 GWh",
        f"time,load\n{A},51000.5 MW\n{B},980000 kW",
        f",Actual,Forecast\ntime,load,load\n{A},51000.5,1\n{B},980,2",
        f"time,variable,value,unit\n{A},load,51000500,kW\n{A},price,3,EUR/MWh\n{B},load,980,MW",
        f"{A},51000.5\n{B},980",
        f",Actual Load\n{A},51000.5\n{B},980",
        "Year,Month,Day,Hour beginning (UTC),Load\n2024,1,15,12,51000.5\n2024,1,15,13,980",
        "Date,Time (UTC),Load\n2024-01-15,1200,51000.5\n2024-01-15,1300,980",
        "time,offset,load\n2024-01-15 13:00,+01:00,51000.5\n2024-01-15 14:00,+01:00,980",
        "Date,Time (UTC),Load\n2024-01-15,12:00,51000.5\n2024-01-15,13:00,980",
        json.dumps([{"time": A, "load": 51000.5}, {"time": B, "load": "980"}]),
        json.dumps({"time": A, "load": 51000.5}) + "\n" + json.dumps({"time": B, "load": 980}),
        json.dumps({"unit": "kW", "data": {"time": [A, B], "load": [51000500, 980000]}}),
        json.dumps({"load": {"1705320000000": 51000.5, "1705323600000": 980}}),
        json.dumps({"columns": ["load"], "index": [A, B], "data": [[51000.5], [980]]}),
    ],
)
def test_layouts(text):
    assert pairs(read(text)) == EXPECTED


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("15/01/2024 13:00", "15/01/2024 14:00"),
        ("1/15/24 1:00 PM", "1/15/24 2:00:00 pm"),
        ("15.01.2024 13.00", "15.01.2024 14.00"),
        ("Jan 15, 2024 1:00 PM", "Monday, 15th January 2024 14:00"),
        ("15 janv. 2024 13h00", "15-JAN-24 14:00"),
        ("2024/01/15 12:59:59.997", "2024-01-15T18:30+0530"),
        ("202401151300", "202401151400"),
        ("20240115T120000Z", "2024-01-15 08:00 EST"),
        ("1705320000", "1705323600"),
        ("45306.5416667", "45306.5833333"),
        ("15.01.2024 13:00 - 14:00", "15.01.2024 14:00 - 15:00"),
        ("2024-01-15T07:00-05:00", "2024-01-15T08:00-05:00"),
    ],
)
def test_time_spellings(first, second):
    frame = read(f"time;load\n{first};51000.5\n{second};980", timezone=PARIS)
    assert pairs(frame) == EXPECTED
    assert list(frame["minutes"]) == [60, 60]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert decode_text("Température °C €\n".encode(encoding), "f") == "Température °C €\n"


@pytest.mark.parametrize(
    ("label", "series", "written", "value"),
    [
        ("Temperature (°F)", "temperature", "50", 10),
        ("temp_K", "temperature", "283.15", 10),
        ("t2m", "temperature", "283.15", 10),
        ("Température", "temperature", "−3", -3),
        ("Price [ct/kWh]", "price", "(1.5)", -15),
        ("Price (JPY/kWh)", "price", "2", 2000),
        ("wind_speed_10m (km/h)", "wind_speed", "36", 10),
        ("Verbrauch in MWh", "load", "10", 40),
        ("Load (K W)", "load", "1000", 1),
        ("Load {kW·h}", "load", "1000", 4),
        ("Preis (Rp./kWh)", "price", "2", 20),
        ("Plant C", "plant c", "10", 10),
    ],
)
def test_units(label, series, written, value):
    frame = read(f"time,{label}\n{A},{written}\n2024-01-15T12:15Z,{written}", series)
    assert list(frame["value"]) == [value, value]


@pytest.mark.parametrize(
    ("text", "option", "settled", "first"),
    [
        ("time,load\n2024-01-15 13:00,5", "timezone", PARIS, ("2024-01-15 12:00", 5)),
        ("time,load\n01/02/2024 00:00Z,5", "date_order", "month-first", ("2024-01-02 00:00", 5)),
        (f"time;load\n{A};1.234", "decimal", ",", ("2024-01-15 12:00", 1234)),
        (f'time,load\n{A},"1,234"', "decimal", ",", ("2024-01-15 12:00", 1.234)),
        (f"time,load north,load south\n{A},1,2", "column", "Load South", ("2024-01-15 12:00", 2)),
        (f"time,residual load [MW]\n{A},1", "column", "residual load", ("2024-01-15 12:00", 1)),
        (f"time a,time b,load\n{A},{B},1", "time_column", "time b", ("2024-01-15 13:00", 1)),
        (f"time,load (kVA)\n{A},1000", "unit", "kW", ("2024-01-15 12:00", 1)),
        (f"time,load ('000 MW)\n{A},1", "unit", "GW", ("2024-01-15 12:00", 1000)),
        (f"time,load (кВт)\n{A},1000", "unit", "kW", ("2024-01-15 12:00", 1)),
        (f"time,load (kWh/d)\n{A},1000", "unit", "kW", ("2024-01-15 12:00", 1)),
        (f"Times are hour ending\ntime,load\n{A},1\n{B},2", "stamps", "end", ("2024-01-15 11:00", 1)),
        (f"time,load (MWh)\n{A},1", "minutes", 30, ("2024-01-15 12:00", 2)),
        (f"time,Région,load\n{A},Est,1\n{A},Ouest,2", "where", "region=ouest", ("2024-01-15 12:00", 2)),
        ("date,hour (UTC),load\n2024-01-15,3,1\n2024-01-15,4,2", "stamps", "end", ("2024-01-15 02:00", 1)),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, option, settled, first):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        read(text, keep_faults=True)
    assert pairs(read(text, **{option: settled}))[0] == first


@pytest.mark.parametrize(
    ("label", "series"),
    [("Temp (0.1 °C)", "temperature"), ("Price (p/therm)", "price")],
)
def test_a_unit_that_is_only_half_understood_is_refused(label, series):
    with pytest.raises(InputError, match="convert the values"):
        read(f"time,{label}\n{A},41\n{B},42", series)


def test_another_column_proves_the_decimal_mark():
    assert list(read(f"time;load;temperature\n{A};1.234;3,5")["value"]) == [1234]


def test_unlabelled_fahrenheit_is_asked_about():
    with pytest.raises(InputError, match="--unit F"):
        read("time,temperature\n" + "".join(f"2024-07-01T0{h}:00Z,7{h}\n" for h in range(5)), "temperature")


def test_another_script_needs_its_encoding():
    file = text_file("time,Нагрузка", f"{A},5", encoding="cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(file, "Нагрузка")
    assert list(read(file, "нагрузка", encoding="cp1251")["value"]) == [5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (f"time,load\n{A},1\n\n{B},about 2\n", "row 4: 'about 2'"),
        (f"time,load\n{A},1\n2024-02-30T00:00Z,2\n", "row 3: .* not a valid time"),
        (f"time,load\n{A},1\n,2\n", "row 3: a value has no time"),
        (f"time,load\n{A},1\n{A},2\n", "row 3: .* also in row 2"),
        (f"time,load\n{A},1\n{B},2,5\n", "row 3: there are more fields"),
        (f'time,load,note\n{A},1,"open\n{B},2,\n', "row 2: a quotation mark"),
        (f"time,load,price\n{A},100,2\n{B},10", "row 3: .* cut off"),
        (f'time,load\n{A},1\n{{"error": "Streaming interrupted"}}', "breaks off"),
        ("time,load\n2024-12-01 00:00Z,1\n13/01/2024 00:00Z,2\n", "swapped days and months"),
        ('[{"time": "2024', "cut off"),
        ("<html><script>x</script><h1>502 Bad Gateway</h1> ?securityToken=abc", "Gateway.*Token=\\.\\.\\."),
        ('{"error": true, "reason": "Limit exceeded"}', "Limit exceeded"),
        ("PAR1 and no more", "damaged"),
        ("PK\x03\x04 and no more", "damaged"),
        ("[" * 100_000, "levels of nesting"),
        ("<A_MarketDocument>" + "<a>" * 100_000, "levels of nesting"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><A_MarketDocument>&b;</A_MarketDocument>', "entities"),
        ("a," * limits.COLUMNS + "\n", "columns"),
    ],
    ids=range(18),
)
def test_bad_files_are_refused_with_place_and_cause(data, message):
    with pytest.raises(InputError, match=f"^file.*{message}"):
        read(Payload("file", data.encode()))


@pytest.mark.parametrize("text", ["", "time,load", f"time,load\n{A},", '{"total_count": 0, "results": []}'])
def test_no_values_is_no_data(text):
    with pytest.raises(NoData):
        read(text)


def test_faults_can_be_kept_for_the_data_checks():
    frame = read(f"time,load\n{A},1\n{A},-2\n{B},#REF!", keep_faults=True)
    assert list(frame["row"]) == [2, 3, 4]
    assert frame["value"].isna().tolist() == [False, False, True]
    assert frame["fault"].dropna().tolist() == ["#REF!"]


def test_revisions_are_kept_beside_each_other():
    file = text_file("time,load,known_at", f"{A},0,{B}", f"{A},7,2024-01-16T00:00Z")
    assert list(read(file)["value"]) == [0, 7]


def test_a_unit_option_reaches_only_its_own_kind_of_series():
    file = text_file("time,load,temperature,price,w1", f"{A},1000,5,,8")
    assert find_series(file) == ["load", "temperature"]
    values = [read_series(file, name, ReadOptions(unit="kW"))["value"][0] for name in ("load", "temperature")]
    assert values == [1, 5]


def test_workbook_with_typed_and_written_cells():
    rows = [["Report"], [], ["Date", "Time", "Load"], [dt.date(2024, 1, 15), dt.time(13), 51000.5]]
    rows += [["15.01.2024", "14:00", "980,0"]]
    assert pairs(read(workbook(About=[["Notes"]], Data=rows), timezone=PARIS)) == EXPECTED
    with pytest.raises(InputError, match="--sheet"):
        read(workbook(North=rows, South=rows))
    assert list(read(workbook(North=rows, South=rows), sheet="south", timezone=PARIS)["row"]) == [4, 5]


def test_parquet_with_the_times_as_its_index():
    frame = pd.DataFrame({"load": [51000.5, 980]}, pd.to_datetime([A, B]).tz_convert(PARIS))
    assert pairs(read(Payload("f", frame.to_parquet()))) == EXPECTED


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("load.xls", data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_archives_are_opened_but_bombs_are_not(pack):
    assert pairs(read(Payload("f", pack(CLEAN.encode())))) == EXPECTED
    with pytest.raises(InputError, match="once unpacked"):
        read(Payload("f", pack(b"0" * 21_000_000)))
    with pytest.raises(InputError, match="another archive"):
        read(Payload("f", pack(pack(CLEAN.encode()))))
