"""Imbalance prices in files, and the currencies of all prices."""

import io
import json
import zipfile

import pytest

from forecasting.core.errors import InputError
from gridmargin.home.store.series import series_names
from gridmargin.home.store.zone import Store
from gridmargin.inputs.files import Payload, find_series
from tests.gridmargin.inputs.files.files import pairs, read, text_file, utc
from tests.homes import configure

SINGLE, SHORT, LONG = "imbalance_price", "imbalance_short", "imbalance_long"
SPELLINGS = {
    SINGLE: [
        "imbalance_price",
        "Imbalance Price [EUR/MWh] - MBA|DE-LU",
        "ImbalancePriceEUR",
        "System price",
        "System Price (£/MWh)",
        "Imbalance (EUR/MWh)",
        "reBAP",
        "Real-time LMP",
        "Onbalansprijs",
    ],
    SHORT: [
        "imbalance_short",
        "SBP",
        "SBP (£/MWh)",
        "systemBuyPrice",
        "- Imbalance Price [EUR/MWh] - SCA|AT",
        "Negative imbalance price",
        "Price Shortage",
        "Imbalance Price - (EUR/MWh)",
        "imbalance_short_eur",
    ],
    LONG: [
        "imbalance_long",
        "SSP",
        "System Sell Price",
        "Generation / + Imbalance price [EUR/MWh] - MBA|FI",
        "PositiveImbalancePrice",
        "Price Surplus",
        "Prix de règlement des écarts positifs",
    ],
    "price": [
        "price",
        "Day-ahead Price [EUR/MWh]",
        "Spot price",
        "System price (EUR/MWh)",
        "Long-term price",
    ],
}


def columns(*labels, cells="-12.5"):
    rows = (",".join([f"2026-01-05T0{hour}:00Z", *[cells] * len(labels)]) for hour in range(3))
    return text_file(",".join(["time", *labels]), *rows)


@pytest.mark.parametrize(("series", "label"), [(s, label) for s in SPELLINGS for label in SPELLINGS[s]])
def test_a_price_is_found_by_its_spelling_and_taken_for_no_other(series, label):
    assert find_series(columns(label)) == [series]
    assert list(read(columns(label), series)["value"]) == [-12.5] * 3
    as_asked = {series, "price"} if series == "imbalance_price" else {series}  # a spot market has no other
    assert all(list(read(columns(label), name)["value"]) == [-12.5] * 3 for name in as_asked)
    for other in {*SPELLINGS, "load"} - as_asked:
        with pytest.raises(InputError, match="no column is named like"):
            read(columns(label), other)


@pytest.mark.parametrize(
    "label",
    [
        "Total Imbalance [MWh]",
        "Net imbalance volume",
        "Imbalance price forecast",
        "Imbalance cost (EUR)",
        "Long",
    ],
)
def test_their_relatives_are_no_series(label):
    assert find_series(columns(label)) == []


def test_entsoe_py_names_the_sides_alone():
    assert find_series(columns("Long", "Short")) == [SHORT, LONG]


def test_entsoes_export_across_the_autumn_change():
    hours = ["01:00 - 26.10.2025 02:00", *["02:00 - 26.10.2025 03:00"] * 2, "03:00 - 26.10.2025 04:00"]
    file = text_file(
        '"Imbalance settlement period (CET/CEST)","+ Imbalance Price [EUR/MWh] - SCA|NL",'
        '"- Imbalance Price [EUR/MWh] - SCA|NL","Total Imbalance [MWh] - SCA|NL","Status"',
        *(f'"26.10.2025 {hour}","-{n}.50","{n}.50","30","Final"' for n, hour in enumerate(hours)),
    )
    assert find_series(file) == [SHORT, LONG]
    assert pairs(read(file, LONG))[1:3] == [("2025-10-26 00:00", -1.5), ("2025-10-26 01:00", -2.5)]
    with pytest.raises(InputError, match="it holds imbalance_short, imbalance_long"):
        read(file, SINGLE)


def test_elexons_reply_is_one_price_known_from_its_calculation():
    row = {"settlementDate": "2026-09-08", "settlementPeriod": 37, "startTime": "2026-09-08T17:00:00Z"}
    row |= {"createdDateTime": "2026-09-09T17:44:00Z", "systemSellPrice": 110.0, "systemBuyPrice": 110.0}
    row |= {"priceDerivationCode": "P", "reserveScarcityPrice": 0.0, "netImbalanceVolume": 12.0}
    file = text_file(json.dumps({"data": [row | {"sellPriceAdjustment": 0, "replacementPrice": 3.0}]}))
    assert find_series(file) == [SHORT, LONG]
    assert pairs(read(file, SINGLE)) == [("2026-09-08 17:00", 110)]
    assert list(read(file, SHORT)["known_at"]) == [utc("2026-09-09 17:44")]


def test_settlement_periods_count_from_londons_midnight():
    file = text_file(
        "Settlement Date,Settlement Period,SSP,SBP", *(f"26/10/2025,{n},-{n},{n}" for n in range(1, 51))
    )
    assert pairs(read(file, LONG))[::49] == [("2025-10-25 23:00", -1), ("2025-10-26 23:30", -50)]


@pytest.mark.parametrize(
    ("name", "series", "first"),
    [("damlbmp", "price", "06:00"), ("rtlbmp", SINGLE, "06:00"), ("realtime", SINGLE, "05:55")],
)
def test_nyisos_prices_are_told_apart_by_the_files_name(name, series, first):
    times = ["01:00", "01:05", "01:10"] if name == "realtime" else ["01:00", "02:00", "03:00"]
    rows = (f"01/05/2026 {time},WEST,61752,-3.5" for time in times)
    file = text_file("Time Stamp,Name,PTID,LBMP ($/MWHr)", *rows, name=f"20260105{name}_zone.csv")
    assert find_series(file) == [series]
    assert pairs(read(file, series))[0] == (f"2026-01-05 {first}", -3.5)


def document(*points, status="A01"):
    """An hour of an A03 curve. A point is a position, a price and a category."""
    text = "".join(
        f"<Point><position>{position}</position><imbalance_Price.amount>{price}</imbalance_Price.amount>"
        + f"<imbalance_Price.category>{category}</imbalance_Price.category>" * bool(category)
        + "</Point>"
        for position, price, category in points
    )
    return (
        f'<Balancing_MarketDocument xmlns="urn:x"><type>A85</type>'
        f"<docStatus><value>{status}</value></docStatus>"
        "<TimeSeries><currency_Unit.name>CZK</currency_Unit.name><curveType>A03</curveType><Period>"
        "<timeInterval><start>2026-01-05T00:00Z</start><end>2026-01-05T01:00Z</end></timeInterval>"
        f"<resolution>PT15M</resolution>{text}</Period></TimeSeries></Balancing_MarketDocument>"
    )


def test_each_category_of_a_period_is_a_curve_of_its_own():
    file = text_file(document((1, -5, "A04"), (1, 70, "A05"), (3, 90, "A05")))
    assert find_series(file) == [SHORT, LONG]
    assert [list(read(file, side)["value"]) for side in (SHORT, LONG)] == [[70, 70, 90, 90], [-5] * 4]
    assert set(read(file, LONG)["currency"]) == {"CZK"}
    assert find_series(text_file(document((1, 8, "")))) == [SINGLE]


def test_a_final_document_in_a_zip_replaces_an_intermediate_one():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("1.xml", document((1, 110, "A05"), status="A02"))
        archive.writestr("2.xml", document((1, 9.56, "A05")))
    assert list(read(Payload("prices.zip", packed.getvalue()), SHORT)["value"]) == [110] * 4


@pytest.mark.parametrize(
    ("file", "stated"),
    [
        (columns("load", "Price (GBP/MWh)"), "GBP"),
        (columns("load", "Imbalance price (p/kWh)"), "GBP"),
        (columns("price ($/MWh)"), "$"),
        (columns("SpotPriceDKK"), "DKK"),
        (columns("price", cells="£12"), "GBP"),
        (
            text_file("time,imbalance_long,Currency", "2026-01-05T00:00Z,4,PLN", "2026-01-05T01:00Z,5,PLN"),
            "PLN",
        ),
        (text_file(document((1, 8, "A04"))), "CZK"),
        (columns("Price (€/MWh)", "imbalance_price"), None),
        (columns("Price (ct/kWh)"), None),
    ],
)
def test_a_file_in_another_currency_is_refused_whole(gridmargin, tmp_path, file, stated):
    zone = configure(tmp_path)
    (tmp_path / file.name).write_bytes(file.data)
    outcome = gridmargin("ingest", tmp_path / file.name, "--home", tmp_path)
    assert (outcome.status, bool(series_names(Store(tmp_path, zone)))) == (2 if stated else 0, not stated)
    if stated:
        assert all(said in outcome.err for said in ("file.csv", f"in {stated},", "EUR", "`currency` setting"))


def test_a_dollar_sign_suits_any_dollar(gridmargin, tmp_path):
    configure(tmp_path, currency="AUD")
    (tmp_path / "file.csv").write_bytes(columns("price ($/MWh)").data)
    assert gridmargin("ingest", tmp_path / "file.csv", "--home", tmp_path).status == 0
