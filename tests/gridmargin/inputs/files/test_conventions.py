"""Publishers' conventions through both clock changes, and what must never be misread. Values are made up."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.inputs.files import Payload, to_step
from tests.gridmargin.inputs.files.files import local_day, pairs, read, text_file

HOUR = pd.Timedelta(hours=1)
EUROPE, AMERICA = ("2024-03-31", "2024-10-27"), ("2024-03-10", "2024-11-03")


def eia(t, n):
    end = t + HOUR
    return f'TEX,"{end:%m/%d/%Y} {end.hour % 12 or 12} {"ap"[end.hour // 12]}.m. {end:%Z}",{n}'


# The text above the rows, the zone, days, minutes, and the row of the nth value of a day, which starts at t.
LAYOUTS = {
    "aemo": ("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", "Etc/GMT-10", ["2019-10-06"], 30,
             lambda t, n: f"SA1,{t + HOUR / 2:%Y/%m/%d %H:%M:%S},{n},9"),
    "neso": ("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND", "Europe/London", EUROPE, 30,
             lambda t, n: f"{t:%d-%b-%y},{n},{n},7,8"),
    "ieso": ("\\\\Hourly Demand Report,,,\nDate,Hour,Market Demand,Ontario Demand", "Etc/GMT+5", AMERICA, 60,
             lambda t, n: f"{t:%Y-%m-%d},{n},99,{n}"),
    "ercot": ("Hour Ending,COAST,EAST,ERCOT", "America/Chicago", AMERICA, 60,
              lambda t, n: f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold},1,1,{n}"),
    "ercot daily": ("OperDay,HourEnding,COAST,EAST,TOTAL,DSTFlag", "America/Chicago", AMERICA, 60,
                    lambda t, n: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,1,1,{n},{'NY'[t.fold]}"),
    "eia": ("Region Code,Timestamp (Hour Ending),Demand (MWh)", "America/Chicago", AMERICA, 60, eia),
    "nyiso": ("Time Stamp,Time Zone,Name,PTID,Integrated Load", "America/New_York", AMERICA, 60,
              lambda t, n: f"{t:%m/%d/%Y %H:%M:%S,%Z},WEST,61752,{n}"),
    "pjm": ("datetime_beginning_utc,datetime_beginning_ept,zone,mw", "America/New_York", AMERICA, 60,
            lambda t, n: f"{t.tz_convert('UTC'):%m/%d/%Y %I:%M:%S %p},{t:%m/%d/%Y %I:%M:%S %p},AE,{n}"),
    "enedis": ("Identifiant PRM;Date de debut;Unite;Pas en minutes\n12345678901234;09/08/2023;W;30\n"
               "Horodate;Valeur", "Europe/Paris", EUROPE, 30,
               lambda t, n: f"{(t + HOUR / 2).isoformat()};{n}000000"),
    "enedis flat": ("Identifiant PRM;Date de début;Date de fin;Grandeur physique;Unité;Horodate;Valeur;Pas",
                    "Europe/Paris", EUROPE, 30,
                    lambda t, n: f"1;2024-01-01;2025-01-01;PA;W;{t + HOUR / 2:%F %T};{n}000000;PT30M"),
    "omie": ("MARGINALPDBC;", "Europe/Madrid", EUROPE, 60, lambda t, n: f"{t:%Y;%m;%d};{n};0.5;{n};"),
    "omie pt": ("MARGINALPDBCPT;", "Europe/Madrid", EUROPE, 15, lambda t, n: f"{t:%Y;%m;%d};{n};{n};0.5;"),
    "dwd": ("STATIONS_ID;MESS_DATUM;QN;TT_10;TM5_10;eor", "UTC", EUROPE, 10,
            lambda t, n: f"  44;{t:%Y%m%d%H%M};  3;{n}°C;1;eor"),
}  # fmt: skip


@pytest.mark.parametrize("publisher", LAYOUTS)
def test_a_publishers_days_need_no_option(publisher):
    top, zone, days, minutes, row = LAYOUTS[publisher]
    series = {"omie": "price", "dwd": "temperature"}.get(publisher.split()[0], "load")
    for day in days:
        times = local_day(day, minutes, zone)
        file = text_file(top, *(row(t, n) for n, t in enumerate(times, 1)))
        frame = read(file, series, timezone="Asia/Kolkata")
        assert list(frame["time"]) == list(times)
        assert list(frame["value"]) == list(range(1, len(times) + 1))
        assert set(frame["minutes"]) == {minutes}


def test_periods_go_from_hours_to_quarter_hours():
    rows = [
        f"2025;{day};{n};1;2;" for day, last in (("09;30", 24), ("10;01", 96)) for n in range(1, last + 1)
    ]
    frame = read(text_file("MARGINALPDBC;", *rows[:24], "*", "MARGINALPDBC;", *rows[24:], "*"), "price")
    assert list(frame["time"]) == [*local_day("2025-09-30", 60), *local_day("2025-10-01")]


def test_nesos_rows_for_the_future_are_no_load():
    header = "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,FORECAST_ACTUAL_INDICATOR"
    assert pairs(read(f"{header}\n2024-01-01,2,5,A\n2024-01-01,3,0,F")) == [("2024-01-01 00:30", 5)]


def test_a_month_of_tepcos_days_in_shift_jis():
    day = (
        "{0} 23:55 UPDATE\nピーク時供給力(万kW),時間帯\n4506,20:00\n\nDATE,TIME,当日実績(万kW),予測値(万kW)\n"
        "{0},9:00,3,1\n{0},10:00,4,1\n\nDATE,TIME,当日実績(５分間隔値)(万kW)\n{0},9:00,7\n{0},9:05,7\n"
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for n in (1, 2):
            archive.writestr(f"2024010{n}_power_usage.csv", day.format(f"2024/1/{n}").encode("cp932"))
    expected = [(f"2024-01-0{n} 0{hour}:00", 30 + 10 * hour) for n in (1, 2) for hour in (0, 1)]
    assert pairs(read(Payload("month.zip", data.getvalue()))) == expected


def test_readings_between_the_steps_leave_no_gap():
    clocks = sorted([f"00:{m:02}:00" for m in range(0, 60, 5)] + ["00:06:10", "00:07:20", "00:42:34"])
    frame = read(text_file("time,load", *(f"2024-01-01T{clock}Z,5" for clock in clocks)))
    assert list(to_step(frame, 60)) == pytest.approx([5])


def test_a_wrong_end_at_a_clock_change_does_not_cost_the_file():
    times = local_day("2024-03-31", 60)
    rows = [f"{t:%d.%m.%Y %H:%M};{t + HOUR:%d.%m.%Y %H:%M};5" for t in times]
    rows[1] = "31.03.2024 01:00;30.03.2024 02:00;5"
    frame = read(text_file("Datum von;Datum bis;Netzlast [MWh]", *rows))
    assert (list(frame["time"]), set(frame["value"])) == (list(times), {5})


def table(header, *columns, step="15min"):
    times = pd.date_range("2024-01-01", periods=len(columns[0]), freq=step, tz="UTC")
    return text_file(f"time,{header}", *(",".join(map(str, r)) for r in zip(times, *columns, strict=True)))


@pytest.mark.parametrize(
    "header", ["ND,ENGLAND_WALES_DEMAND", "Market Demand,Ohio Demand", "Grid load,A load"]
)
def test_columns_that_could_each_be_the_load_are_named(header):
    with pytest.raises(InputError, match="could each be the load") as raised:
        read(table(header, [30, 32, 31], [27, 29, 28]))
    assert all(name in str(raised.value) for name in header.split(","))


@pytest.mark.parametrize("other", ["holiday", "temperature", "Export (MW)"])
def test_a_loose_name_without_a_rival_is_the_load(other):
    assert list(read(table(f"Site load,{other}", [3, 4, 5, 4], [0, 1, 0, 0]))["value"]) == [3, 4, 5, 4]


@pytest.mark.parametrize("label", ["Load (A)", "load_amps", "Load current", "Load [kV]", "Load (kvar)"])
def test_what_is_not_power_is_refused_without_a_way_round(label):
    with pytest.raises(InputError, match="not power") as raised:
        read(table(label, [3, 4]), column=label)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize("label", ["Current load", "11 kV feeder load", "Load (A) (MW)"])
def test_names_that_only_sound_electrical(label):
    assert list(read(table(label, [3, 4]))["value"]) == [3, 4]


@pytest.mark.parametrize("fault", ["none", "reset", "dropout", "spike"])
def test_a_register_is_differenced_and_what_it_hides_is_a_gap(fault):
    used = np.random.default_rng(1).integers(1, 9, 300)
    readings = 50_000 + np.append(0, used.cumsum())
    readings[100:] -= readings[100] * (fault == "reset")
    readings[100] = {"dropout": 0, "spike": 90_000}.get(fault, readings[100])
    lost = {"none": [], "reset": [99]}.get(fault, [99, 100])
    frame = read(table("Consumption (kWh)", readings))
    np.testing.assert_allclose(frame["value"], np.delete(used, lost) * 4 / 1000)
    assert list(frame["row"]) == list(np.delete(np.arange(2, 302), lost))
    assert any("cumulative register" in note for note in frame.attrs["notes"])
    assert len(read(table("Consumption (kWh)", used))) == 300


def test_a_register_by_its_name_or_by_the_option():
    assert pairs(read(table("Cumulative demand (kWh)", [41, 42]))) == [("2024-01-01 00:00", 0.004)]
    file = table("Meter (kWh)", [10, 20, 30, 40])
    with pytest.raises(InputError, match="--counts"):
        read(file)
    assert list(read(file, counts="cumulative")["value"]) == [0.04] * 3
    assert list(read(file, counts="interval")["value"]) == [0.04, 0.08, 0.12, 0.16]


def test_a_mornings_rise_is_no_register():
    assert len(read(table("Load (MWh)", [300, 310, 340, 380, 400, 410, 415], step="h"))) == 7


def test_two_tariffs_registers_are_added():
    header = "Import T1 kWh,Import T2 kWh,Export T1 kWh"
    assert list(read(table(header, [7000, 7001, 7001], [5000, 5000, 5002], [0] * 3))["value"]) == [
        0.004,
        0.008,
    ]
