"""The publishers' layouts, with made-up values."""

import json
import shlex

import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.inputs.files import NoData, Payload, ReadOptions, find_series, read_series
from tests.gridmargin.inputs.files.files import local_day, pairs, read, text_file, utc


def eco2mix(day):
    rows = [f"France\tx\t{day}\t{n // 4:02}:{n % 4 * 15:02}\t{'' if n % 2 else n}\t1\t" for n in range(96)]
    header = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1"
    return text_file(header, *rows, "Une mention légale, en bas.", name="eco2mix.xls", encoding="latin-1")


def test_eco2mix_drops_the_padded_spring_hour_and_keeps_half_hours():
    frame = read(eco2mix("2024-03-31"), timezone="Asia/Tokyo")
    assert list(frame["time"]) == list(local_day("2024-03-31", 30))
    assert set(frame["minutes"]) == {30}
    assert set(read(eco2mix("2024-03-31"), "load_forecast")["minutes"]) == {15}


def test_eco2mix_lacks_the_first_of_autumns_two_hours():
    frame = read(eco2mix("2024-10-27"))
    assert list(frame["time"]) == list(local_day("2024-10-27", 30).delete([4, 5]))
    assert set(frame["minutes"]) == {30}


def test_eco2mix_days_take_their_dates_from_their_titles():
    day = (
        "Journée du 0{}/02/2013\nDonnées\nHeures\tConsommation\tPrévision J-1\tPrévision J\n01:00\t5\t1\t1\n"
    )
    assert pairs(read(day.format(1) + day.format(2))) == [("2013-02-01 00:00", 5), ("2013-02-02 00:00", 5)]


def test_odre_phantom_rows_lose_to_the_real_ones():
    rows = [("02:00", "01:00", 9), ("03:00", "01:00", 2), ("01:45", "00:45", 1)]
    results = [
        {
            "date": "2024-03-31",
            "heure": label,
            "date_heure": f"2024-03-31T{at}:00+00:00",
            "consommation": value,
        }
        for label, at, value in rows
    ]
    assert list(read(json.dumps({"total_count": 3, "results": results}))["value"]) == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Uhrzeit;Gesamt[MWh]\n01.02.2024;01:00;1.500\n01.02.2024;01:15;-",
        "Date;Time of day;Total (grid load)[MWh]\nFeb 1, 2024;1:00 AM;1,500\nFeb 1, 2024;1:15 AM;-",
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen\n01.02.2024;01:00;01:15;1.500",
        "Datum von;Datum bis;Netzlast [MWh] Berechnete Auflösungen;Netzlast inkl. Pumpspeicher [MWh]\n"
        "01.02.2024 01:00;01.02.2024 01:15;1.500,00;9,00",
        "Start date;End date;grid load [MWh] Original resolutions;Residual load [MWh] Original resolutions\n"
        "Feb 1, 2024 1:00 AM;Feb 1, 2024 1:15 AM;1,500.00;9.00",
        '"MTU (UTC)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"\n'
        '"01/02/2024 00:00 - 01/02/2024 00:15","BZN|ES","6000","9"',
        '"Time (EET/EEST)","Actual Total Load [MW] - Finland (FI)"\n'
        '"01.02.2024 02:00 - 01.02.2024 02:15","6000"',
        "DateTime(UTC)\tResolutionCode\tAreaCode\tTotalLoad[MW]\tUpdateTime(UTC)\n"
        "2024-02-01 00:00:00.000\tPT15M\t10YAT\t6000.00\t2024-02-05 10:48:37",
        "Date - Heure;Date;Heure;Consommation brute gaz totale (MW PCS 0°C);"
        "Consommation brute électricité (MW) - RTE;Consommation brute totale (MW)\n"
        "2024-02-01T01:00:00+01:00;01/02/2024;01:00;1;6000;6001",
    ],
)
def test_load_layouts(text):
    assert pairs(read(text)) == [("2024-02-01 00:00", 6000)]


def test_smards_forecast_is_not_taken_for_the_load():
    file = text_file(
        "Datum;Uhrzeit;Gesamt[MWh]", "01.02.2024;01:00;1", name="Prognostizierter_Stromverbrauch.csv"
    )
    assert find_series(file) == ["load_forecast"]


def test_entsoe_export_with_marked_summer_time_and_two_auctions():
    def stamp(t):
        return f"{t:%d/%m/%Y %H:%M:%S}" + f" ({t.tzname()})" * (t.hour == 2)

    times = local_day("2025-10-26")
    rows = [
        f'"{stamp(t)} - {stamp(t + pd.Timedelta(minutes=15))}","Sequence {auction}","{n * auction}",""'
        for n, t in enumerate(times)
        for auction in (2, 1)
    ]
    header = '"MTU (CET/CEST)","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"'
    frame = read(text_file(header, *rows), "price")
    assert list(frame["time"]) == list(times)
    assert list(frame["value"]) == list(range(100))
    assert set(frame["minutes"]) == {15}


@pytest.mark.parametrize(
    "text",
    [
        "Area,MTU,Wind Offshore  - Actual Aggregated [MW],Wind Onshore  - Actual Aggregated [MW]\n"
        "FR,01.07.2022 02:00 - 01.07.2022 03:00 (CET),n/e,7\n"
        "FR,01.07.2022 03:00 - 01.07.2022 04:00 (CET),2,7",
        "MTU (UTC),Production Type,Generation (MW)\n"
        + "".join(
            f"01/07/2022 0{h}:00:00 - 01/07/2022 0{h + 1}:00:00,{plant},{value}\n"
            for h in (0, 1)
            for plant, value in (("Wind Onshore", 7), ("Wind Offshore", 2 * h), ("Solar", 99))
        ),
    ],
)
def test_wind_is_the_sum_on_and_off_shore(text):
    assert pairs(read(text, "wind")) == [("2022-07-01 00:00", 7), ("2022-07-01 01:00", 9)]


def curve(points, minutes=60, sequence=None, kind="A03", start="2024-01-01T00:00Z", end="2024-01-01T03:00Z"):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries>{f'<{tag}>{sequence}</{tag}>' * bool(sequence)}<curveType>{kind}</curveType><Period>"
        f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{n}</position><price.amount>{v}</price.amount></Point>" for n, v in points
        )
        + "</Period></TimeSeries>"
    )


def prices(*curves):
    body = f"<type>A44</type>{''.join(curves)}"
    return f'<Publication_MarketDocument xmlns="urn:x">{body}</Publication_MarketDocument>'


def test_left_out_points_repeat_under_a03_and_are_gaps_otherwise():
    assert list(read(prices(curve([(1, 1.234), (2, -5)])), "price")["value"]) == [1.234, -5, -5]
    assert list(read(prices(curve([(1, 4), (3, 6)], kind="A01")), "price")["minutes"]) == [60, 60]


def test_one_auction_is_chosen_and_the_other_never_stands_in():
    second = curve([(1, 99)], 15, sequence=2, end="2024-01-01T06:00Z")
    assert list(read(prices(second, curve([(1, 5)], sequence=1)), "price")["value"]) == [5] * 3
    assert list(read(prices(curve([(1, 99)], 15), curve([(1, 5)])), "price")["value"]) == [5] * 3
    assert set(read(prices(second), "price", where="sequence=2")["value"]) == {99}
    with pytest.raises(NoData):
        read(prices(second), "price")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (prices(curve([(1, 5)]))[:-30], "cut off"),
        (prices(curve([(4, 5)])), "outside the period"),
        (prices(curve([(1, 5)], 1, end="2100-01-01T00:00Z")), "over the limit"),
    ],
    ids=range(3),
)
def test_damaged_documents(text, message):
    with pytest.raises(InputError, match=message):
        read(text, "price")


@pytest.mark.parametrize(
    ("reason", "kind"), [("No matching data found", NoData), ("Too many days", InputError)]
)
def test_acknowledgements_say_what_the_service_said(reason, kind):
    root = "Acknowledgement_MarketDocument"
    with pytest.raises(InputError, match=reason) as raised:
        read(f"<{root}><Reason><code>999</code><text>{reason}</text></Reason></{root}>")
    assert raised.type is kind


@pytest.mark.parametrize("hours", [(1, 2, 3), (2, 2, 3)])
def test_open_meteo_keeps_one_offset_across_a_clock_change_unless_it_shows_otherwise(hours):
    hourly = {"time": [f"2024-10-27T0{h}:00" for h in hours], "temperature_2m": [1, 2, 3]}
    reply = {"utc_offset_seconds": 7200, "timezone": "Europe/Paris", "hourly": hourly}
    frame = read(json.dumps(reply), "temperature", timezone="Europe/Paris")
    first = utc("2024-10-27") + pd.Timedelta(hours=hours[0] - 2)
    assert list(frame["time"]) == list(pd.date_range(first, periods=3, freq="h"))


def test_open_meteo_radiation_is_of_the_hour_before():
    file = text_file(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        "48.8,2.3,40.0,3600,Europe/Paris,GMT+1\n",
        "time,temperature_2m (°F),shortwave_radiation (W/m²)",
        "2024-07-01T12:00,50,700\n2024-07-01T13:00,NaN,800",
    )
    assert pairs(read(file, "temperature")) == [("2024-07-01 11:00", 10)]
    assert pairs(read(file, "irradiance"))[0] == ("2024-07-01 10:00", 700)


@pytest.mark.slow
def test_real_files_give_the_values_of_a_separate_reading(reference):
    tables = [pd.read_csv(reference / "files" / name) for name in ("expected.csv", "expected-more.csv")]
    for expected in pd.concat(tables).fillna("").itertuples():
        typed = shlex.split(expected.options)
        options = ReadOptions(
            **{flag[2:]: value for flag, value in zip(typed[::2], typed[1::2], strict=True)}
        )
        frame = read_series(reference / "files" / expected.file, expected.series, options)
        found = len(frame), frame["time"].iloc[0], frame["time"].iloc[-1], frame["value"].mean()
        ends = pd.Timestamp(expected.first), pd.Timestamp(expected.last)
        mean = pytest.approx(expected.mean, abs=min(1e-3, 1e-4 * expected.mean))
        assert found == (expected.rows, *ends, mean), expected.file
    for reply in (reference / "files/entsoe").glob("reply-*"):
        with pytest.raises(InputError, match=r"No matching data|Unauthorized"):
            read_series(Payload(reply.name, reply.read_bytes()), "load")
