"""Imbalance prices from Elexon, ENTSO-E, NYISO, AEMO and one's own folder."""

import os

import pandas as pd
import pytest

from forecasting.core.errors import InputError
from gridmargin.home.handover import claim
from gridmargin.home.store.series import read_versions
from gridmargin.jobs.schedule.steps import STAGES
from tests.providers import HANG, Answer

SINGLE, BOTH = ["imbalance_price"], ["imbalance_short", "imbalance_long"]
SERIES = {"elexon": SINGLE, "entsoe": BOTH, "nyiso": SINGLE, "aemo": SINGLE}
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


def imbalance(kind, *others, **settings):
    return {"kind": kind, "series": [*others, *SERIES[kind]]} | settings


def troubles(receipts):
    return [receipt for receipt in receipts.values() if receipt.problem or receipt.quarantined]


@pytest.mark.parametrize(
    ("kind", "timezone", "now"),
    [
        ("elexon", "Europe/London", "2025-10-28T08:20Z"),
        ("elexon", "Europe/London", "2026-03-31T08:20Z"),
        ("entsoe", "Europe/Paris", "2025-10-28T08:20Z"),
        ("nyiso", "America/New_York", "2025-11-04T08:20Z"),
        ("aemo", "Australia/Sydney", "2026-04-07T08:20Z"),
    ],
)
def test_every_hour_arrives_once_across_a_clock_change_with_its_sign(fed, kind, timezone, now):
    zone, now = fed(imbalance(kind), now=now, days=12, timezone=timezone), pd.Timestamp(now)
    zone.providers.truth["price"] = zone.providers.truth["imbalance_price"] + (kind != "aemo")
    zone.providers.truth.loc[now.floor("D") - DAY, ["price", *SINGLE, *BOTH]] = 9000
    assert troubles(zone.fetch()) == []
    for series in SERIES[kind]:
        zone.assert_holds(series, now.floor("D") - 12 * DAY, now - HOUR)
        assert zone.stored(series).min() < 0
    assert zone.stored("price").empty


@pytest.mark.parametrize("kind", SERIES)
def test_a_revision_is_a_new_version_and_an_old_one_is_sought_once_a_day(fed, kind):
    zone, series = fed(imbalance(kind, revise_days=2), now="2026-02-10T08:20Z", days=6), SERIES[kind][0]
    zone.fetch()
    recent, old = pd.Timestamp("2026-02-09T12:00Z"), pd.Timestamp("2026-02-06T12:00Z")
    zone.providers.truth.loc[[recent, old], "price" if kind == "aemo" else series] = -110.0
    revised_at = zone.providers.now + HOUR
    zone.providers.recalculated = dict.fromkeys([recent, old], revised_at)
    assert zone.fetch(hours=1)[series].revised == 1
    assert zone.fetch(days=1)[series].revised == 1
    versions = read_versions(zone.store, series).set_index("time")
    assert versions.index.value_counts().loc[lambda count: count > 1].to_dict() == {recent: 2, old: 2}
    assert list(versions.loc[recent].iloc[-1][["value", "known_at"]]) == [pytest.approx(-110), revised_at]
    assert zone.stored(series)[old] == pytest.approx(-110)


def test_a_backfilled_system_price_is_known_from_its_calculation(fed):
    zone, hour = fed(imbalance("elexon"), days=2), pd.Timestamp("2026-02-08T12:00Z")
    zone.providers.recalculated[hour] = hour + DAY
    zone.fetch()
    known = read_versions(zone.store, "imbalance_price").set_index("time")["known_at"]
    assert (known[hour], known[hour + HOUR]) == (hour + DAY, hour + pd.Timedelta(minutes=139))


@pytest.mark.parametrize("kind", SERIES)
def test_they_are_fetched_only_when_asked_for(fed, kind):
    zone = fed({"kind": kind}, days=1)
    assert not [subject for subject in zone.fetch() if "imbalance" in subject]
    assert zone.providers.asked("system-prices|A85|rtlbmp") == []


def test_the_control_area_may_differ_from_the_bidding_zone(fed):
    germany = imbalance("entsoe", area="10Y1001A1001A82H", attempts=1)
    zone = fed(germany, germany | {"name": "tennet", "imbalance_area": "10YDE-EON------1"}, days=1)
    assert [receipt.subject for receipt in troubles(zone.fetch())] == ["entsoe imbalance"]
    assert len(zone.stored("imbalance_long")) == 32


def test_they_have_longer_to_arrive_and_are_then_reported(fed):
    zone = fed(imbalance("nyiso"), days=4)
    zone.providers.delay = 30 * HOUR
    assert troubles(zone.fetch()) == []
    zone.providers.delay = 40 * HOUR
    assert "is late" in zone.fetch(hours=10)["nyiso imbalance_price"].problem
    assert list(zone.incidents()) == ["imbalance source nyiso imbalance_price"]


def step(zone, name):
    STAGES[name].do(zone.home, zone.zone, zone.providers.now, zone.providers.now)


def test_the_morning_does_not_ask_for_them_and_leaves_their_incident_open(fed):
    zone = fed(imbalance("elexon", "load", attempts=1), days=2)
    zone.providers.fail("system-prices", Answer("", 503), HANG, forever=True)
    step(zone, "archive")
    assert "HTTP 503" in zone.incidents()["imbalance source elexon imbalance_price"]
    step(zone, "ingest")
    assert len(zone.providers.asked("system-prices")) == 1
    assert [work["zone"] for work in claim(zone.home, "forecast", "run")] == ["test"]
    assert len(zone.incidents()) == 1
    zone.providers.faults.clear()
    zone.providers.now += HOUR
    step(zone, "archive")
    assert zone.incidents() == {}


def test_a_missing_token_holds_up_the_morning_only_if_the_forecast_needs_it(fed, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    zone = fed({"kind": "odre"}, imbalance("entsoe"), days=2)
    step(zone, "ingest")
    assert "ENTSOE_TOKEN" in zone.fetch()["entsoe"].problem
    zone = fed({"kind": "odre"}, imbalance("entsoe", "price"), days=2)
    with pytest.raises(InputError, match="ENTSOE_TOKEN"):
        step(zone, "ingest")


def test_refused_imbalance_prices_in_a_folder_keep_out_no_load(fed):
    def write(name, table, age):
        table.rename_axis("time").to_csv(zone.home / "inbox" / name)
        os.utime(zone.home / "inbox" / name, (age, age))

    zone = fed({"kind": "folder", "path": "inbox"})
    (zone.home / "inbox").mkdir()
    table = zone.providers.truth[["load", "imbalance_price"]]["2026-02-08":"2026-02-10T07:00"]
    write("first.csv", table.rename(columns={"imbalance_price": "Imbalance price (PLN/MWh)"}), 0)
    write("correction.csv", table[["load"]] + 1, 1)
    step(zone, "ingest")
    assert "first.csv gives its imbalance_price in PLN" in zone.incidents()["imbalance source folder"]
    assert zone.fetch(hours=1)["folder"].settlement
    assert zone.stored("load").to_numpy() == pytest.approx(table["load"].to_numpy() + 1)
    zone.zone = zone.zone.model_copy(update={"currency": "PLN"})
    assert zone.fetch(hours=1)["imbalance_price"].new == len(table)
    assert zone.incidents() == {}


@pytest.mark.parametrize(
    ("kind", "stated"), [("elexon", "GBP"), ("entsoe", "PLN"), ("nyiso", "USD"), ("aemo", "AUD")]
)
def test_another_currency_is_refused_and_the_load_is_not(fed, kind, stated):
    zone = fed(imbalance(kind, "load", "price"), days=1, currency="CHF")
    zone.providers.currency = "PLN"
    price, settled = sorted(troubles(zone.fetch()), key=lambda receipt: receipt.settlement)
    assert "gives its price in" in price.problem
    assert f"in {stated}, but the prices of zone 'test' are in CHF" in settled.problem
    assert [zone.stored(name).empty for name in ("load", "price", SERIES[kind][0])] == [False, True, True]


def test_the_doctor_probes_them(fed, gridmargin, monkeypatch):
    zone = fed(imbalance("elexon", "load", history_days=1461), imbalance("entsoe"))
    monkeypatch.setattr(pd.Timestamp, "now", lambda tz=None: zone.providers.now)
    outcome = gridmargin("doctor", "--home", zone.home)
    assert outcome.status == 1
    assert "ok      test: elexon imbalance_price: imbalance_price" in outcome.out
    assert "in EUR, but the prices of zone 'test' are in GBP" in outcome.out
    assert len(zone.providers.requests) < 10
