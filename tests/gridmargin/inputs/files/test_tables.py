"""Ensembles, forecast tables and supply schedules."""

import json

import numpy as np
import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.inputs.files import Payload, ReadOptions, kind_of, read_ensemble, read_forecasts, read_supply
from gridmargin.inputs.files.formats import grids
from tests.gridmargin.inputs.files.files import PARIS, local_day, text_file, utc

RUN, NOON = "2024-01-14T00:00Z", "2024-01-15T12:00Z"
ISSUED, LOCAL = ReadOptions(issue_time=RUN), ReadOptions(timezone=PARIS)
PLACE = ReadOptions(latitude=48.1, longitude=-0.9)


def assert_members(frame, *values):
    assert list(frame) == ["issue_time", "valid_time", *(f"m0{n}" for n in range(len(values)))]
    assert frame.iloc[0, :2].tolist() == [pd.Timestamp(RUN), pd.Timestamp(NOON)]
    np.testing.assert_allclose(frame.iloc[0, 2:].to_numpy(float), values, atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        f"Issue Time;Valid Time;Member 2;Member 1;Control\n{RUN};{NOON};3,0;;1\nTotal;;3;;1",
        f"run,lead_hours,0,1,2\n{RUN},36,1,NA,3",
        "init_time,valid_time,member,t2m (K)\n"
        + "".join(f"{RUN},{NOON},{n},{v}\n" for n, v in enumerate([274.15, "", 276.15])),
        f"issue_time,time,temp_m0,temp_m1,temp_m2,price_m0,price_m1\n{RUN},{NOON},1,,3,9,9",
    ],
)
def test_ensemble_layouts(text):
    assert kind_of(text_file(text)) == "ensemble"
    assert_members(read_ensemble(text_file(text), "temperature"), 1, np.nan, 3)


def test_each_run_has_its_own_repeated_hour():
    times = local_day("2024-10-27", 60)
    rows = [f"2024-10-{run} 09:00,{t:%Y-%m-%d %H:%M},{n},0" for n, t in enumerate(times) for run in (25, 26)]
    frame = read_ensemble(text_file("issue_time,valid_time,m00,m01", *rows), "price", LOCAL)
    assert list(frame["valid_time"]) == [*times, *times]
    assert list(frame["m00"]) == [*range(25)] * 2


def test_open_meteo_locations_as_json_and_csv():
    def place(offset, hour):
        hourly = {
            "time": [f"2024-01-15T{hour}:00"],
            "temperature_2m": [hour],
            "temperature_2m_member01": [None],
        }
        return {"utc_offset_seconds": offset, "hourly": hourly}

    as_json = text_file(json.dumps([place(0, 12), place(3600, 13)]))
    as_csv = text_file(
        "location_id,latitude,longitude,utc_offset_seconds\n0,51.5,0.1,0\n1,48.8,2.3,3600\n",
        "location_id,time,temperature_2m (°C),temperature_2m_member01 (°C)",
        "0,2024-01-15T12:00,12,NaN\n1,2024-01-15T13:00,13,NaN",
    )
    for file in (as_json, as_csv):
        with pytest.raises(InputError, match="--issue-time"):
            read_ensemble(file, "temperature")
        frame = read_ensemble(file, "temperature", ISSUED)
        assert frame[["location", "m00"]].to_numpy().tolist() == [[0, 12], [1, 13]]
        assert set(frame["valid_time"]) == {pd.Timestamp(NOON)}
        assert frame["m01"].isna().all()


@pytest.mark.parametrize(
    ("header", "message"),
    [("m01,m01,m02", "same member"), ("p10,p50,p90", "percentiles"), ("observed,m0 (K),m1 (K)", "no unit")],
)
def test_doubtful_members_are_refused(header, message):
    with pytest.raises(InputError, match=message):
        read_ensemble(text_file(f"issue_time,valid_time,{header}", f"{RUN},{NOON},1,2,3"), "temperature")


def test_grib_members_at_the_nearest_point():
    eccodes = pytest.importorskip("eccodes")
    data = b""
    for number in (1, 0):
        message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
        keys = {"productDefinitionTemplateNumber": 1, "number": number, "shortName": "2t", "Ni": 2, "Nj": 2}
        keys |= {"dataDate": 20240114, "dataTime": 0, "step": 36}
        keys |= {"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
        for corner, north, east in (("First", 49, 358), ("Last", 48, 359)):
            keys |= {
                f"latitudeOf{corner}GridPointInDegrees": north,
                f"longitudeOf{corner}GridPointInDegrees": east,
            }
        for key, value in keys.items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, [250, 250, 250, 274.15 + number])
        data += eccodes.codes_get_message(message)
        eccodes.codes_release(message)
    assert_members(read_ensemble(Payload("f", data), "temperature", PLACE), 1, 2)
    with pytest.raises(InputError, match="outside the file"):
        read_ensemble(Payload("f", data), "temperature", ReadOptions(latitude=40, longitude=0))
    with pytest.raises(InputError, match="cut off"):
        read_ensemble(Payload("f", data[:-20]), "temperature", PLACE)


@pytest.mark.filterwarnings("ignore")
def test_netcdf_files_are_members_by_their_names(tmp_path):
    xarray = pytest.importorskip("xarray")
    for name, value in (("p01", 275.15), ("c00", 274.15)):
        field = (("step", "lat", "lon"), [[[250, value], [250, 250]]], {"units": "K"})
        axes = {
            "time": pd.Timestamp(RUN[:-1]),
            "step": pd.to_timedelta(["36h"]),
            "lat": [48, 49],
            "lon": [358, 359],
        }
        xarray.Dataset({"t2m": field}, axes).to_netcdf(tmp_path / f"run_{name}.nc")
    files = [tmp_path / "run_p01.nc", tmp_path / "run_c00.nc"]
    assert_members(read_ensemble(files, "temperature", PLACE), 1, 2)
    with pytest.raises(InputError, match="--latitude"):
        read_ensemble(files, "temperature")


def test_grids_without_the_extra_say_how_to_get_it(monkeypatch):
    monkeypatch.setattr(grids, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"gridmargin\[grids\]"):
        read_ensemble(Payload("f", b"CDF\x01"), "temperature")


@pytest.mark.parametrize("names", ["q975,Q1,q50", "P97.5,p01,median", "0.975,0.01,0.5", "97.5%,1%,50%"])
def test_forecast_tables(names):
    file = text_file(f"issue_time,valid_time,Actual,{names},Cover day,model", f"{RUN},{NOON},,3,1,2,4,gam")
    frame = read_forecasts(file)
    assert kind_of(file) == "forecast"
    assert frame.iloc[0, 3:].to_dict() == {"q01": 1, "q50": 2, "q97.5": 3, "cover_day": 4, "model": "gam"}
    assert frame["observed"].isna().all()


def test_supply_blocks():
    file = text_file(
        "Name;From;To;Capacity (kW);Forced outage rate;Price",
        "Base;;;2 000 000;;",
        "Total Gas;01.01.2024;31.01.2024;500000;5%;82,5 €",
        "Total;;;2500000;;",
    )
    frame = read_supply(file, LOCAL)
    assert kind_of(file) == "supply"
    assert frame.iloc[0].dropna().tolist() == ["Base", 2000, 0]
    assert frame.iloc[1].tolist() == [
        utc("2023-12-31 23:00"),
        utc("2024-01-31 23:00"),
        "Total Gas",
        500,
        0.05,
        82.5,
    ]


def test_blocks_that_meet_do_not_overlap():
    file = text_file("name,start,end,mw", "a,2024-01-03,2024-01-10,5", "b,2024-01-10,2024-01-17,6")
    frame = read_supply(file, LOCAL)
    assert frame["end"][0] == frame["start"][1]


@pytest.mark.parametrize(
    "lines",
    [
        ["time,firm (MW),contracts (GW)", f"{NOON},5,0.006", "2024-01-15T12:30Z,7,0.008"],
        [
            "start,end,firm,contracts",
            f"{NOON},2024-01-15T12:30Z,5,6",
            "2024-01-15T12:30Z,2024-01-15T13:00Z,7,8",
        ],
    ],
)
def test_a_series_of_supply_is_a_block_for_each_value(lines):
    frame = read_supply(text_file(*lines))
    assert list(frame["name"]) == ["firm", "contracts"] * 2
    assert list(frame["megawatts"]) == [5, 6, 7, 8]
    assert set(frame["end"] - frame["start"]) == {pd.Timedelta(minutes=30)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,megawatts,outage_rate\na,5,5", "row 2: .*0.05 or 5%"),
        ("name,megawatts,price\na,,5", "row 2: .*empty"),
        ("name,megawatts\na,5\nb,6\nc", "row 4: .*empty"),
        ("name,megawatts\na,5\na,5", "row 3: .*twice"),
        ("name,volume (MWh)\na,5", "energy"),
        (f"name,start,end,megawatts\na,{NOON},{RUN},5", "does not end after"),
        (f"name,start,finish,megawatts\na,{RUN},{NOON},5", "call them start or end"),
    ],
)
def test_doubtful_supply_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_supply(text_file(text))
