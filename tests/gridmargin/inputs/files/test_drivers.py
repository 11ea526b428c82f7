"""Archived forecasts of drivers, and the variables that the reader knows by name."""

from dataclasses import replace

import pandas as pd
import pytest

from forecasting.core.variables import OWN, VARIABLES
from gridmargin.inputs.files import find_ensembles, find_series, kind_of, read_ensemble
from tests.gridmargin.inputs.files.files import read, text_file

RUN, NOON = "2024-01-14T00:00Z", "2024-01-15T12:00Z"
SIX, SEVEN = "2024-01-14T06:00Z", "2024-01-14T07:00Z"


@pytest.mark.parametrize(
    "files",
    [
        [["m00,m01", f"{SEVEN},1,2"]],
        [["member,temperature", f"{SEVEN},0,1", f"{SEVEN},1,2"]],
        [["member,temperature", f"{SEVEN},0,1", f"{SIX},1,2"]],
        [["m00", f"{SIX},1"], ["m01", f"{SEVEN},2"]],
    ],
)
def test_an_ensemble_is_known_with_its_last_member(files):
    sources = [
        text_file(f"issue_time,valid_time,known_at,{header}", *(f"{RUN},{NOON},{row}" for row in rows))
        for header, *rows in files
    ]
    frame = read_ensemble(sources, "temperature")
    assert frame[["known_at", "m00", "m01"]].to_numpy().tolist() == [[pd.Timestamp(SEVEN), 1, 2]]


def test_a_revised_member_is_a_later_row():
    rows = [f"{SIX},0,1", f"{SIX},1,2", f"{SEVEN},1,5"]
    file = text_file("issue_time,valid_time,known_at,member,value", *(f"{RUN},{NOON},{row}" for row in rows))
    frame = read_ensemble(file, "temperature")
    assert frame[["m00", "m01"]].to_numpy().tolist() == [[1, 2], [1, 5]]
    assert list(frame["known_at"]) == [pd.Timestamp(SIX), pd.Timestamp(SEVEN)]


def test_an_archive_has_a_column_for_each_driver():
    names = ["temperature_min", "temperature", "temperature_max", "cloud_cover", "shifts", "feeder c1"]
    file = text_file(f"issue_time,valid_time,{','.join(names)}", f"{RUN},{NOON},0,1,2,3,4,5", name="2024.csv")
    assert kind_of(file) == "ensemble"
    assert find_ensembles(file) == ["temperature", "cloud_cover"]
    for value, name in enumerate(names):
        assert read_ensemble(file, name).iloc[0, 2:].to_dict() == {"m00": value}


def test_runs_in_files_of_their_own_are_one_member():
    files = [text_file("issue_time,valid_time,shifts", f"{run},{NOON},3") for run in (RUN, SIX)]
    assert kind_of(files[0]) == "ensemble"
    assert read_ensemble(files, "shifts").iloc[:, 2:].to_dict("list") == {"m00": [3, 3]}


def test_wide_members_name_their_variables():
    file = text_file("issue_time,valid_time,temp_m0,temp_m1,rh_m0,rh_m1", f"{RUN},{NOON},1,2,3,4")
    assert find_ensembles(file) == ["temperature", "humidity"]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("relative_humidity_2m (%),cloud_cover (%),cloud_cover_low (%)", "80,25,1"),
        ("relativehumidity_2m,cloudcover,specific humidity", "80,25,1"),
        ("RH,Total cloud cover (okta),other", "0.8,2,1"),
    ],
)
def test_humidity_and_cloud_cover(header, values):
    file = text_file(f"time,{header}", f"{NOON},{values}")
    assert find_series(file) == ["humidity", "cloud_cover"]
    assert [read(file, name)["value"][0] for name in ("humidity", "cloud_cover")] == [80, 25]


@pytest.mark.parametrize(("unit", "dimension"), [("cm", None), ("hPa", "pressure")])
def test_a_further_variable_is_read_by_its_own_name(monkeypatch, unit, dimension):
    monkeypatch.setitem(VARIABLES, "new_thing", replace(OWN, unit=unit, dimension=dimension))
    file = text_file(f"time,load,New thing ({unit})", f"{NOON},1,7")
    assert find_series(file) == ["load", "new_thing"]
    assert read(file, "new_thing")["value"][0] == 7


@pytest.mark.parametrize(
    ("name", "written", "meant"),
    [("temperature", [278.15, 279.15], [5, 6]), ("humidity", [0.55, 1], [55, 100])],
)
def test_forecasts_without_a_unit_are_read_as_observations_are(name, written, meant):
    rows = [f"{RUN},2024-01-16T0{hour}:00Z,{written[0]},{written[hour // 2]}" for hour in range(3)]
    table = read_ensemble(text_file("issue_time,valid_time,m00,m01", *rows), name)
    assert table[["m00", "m01"]].iloc[-1].tolist() == meant
