"""Energy-Charts, Elexon, NYISO, AEMO and the EIA."""

import json
import logging

import pandas as pd
import pytest

from gridmargin.home.store.series import read_quarantine, read_versions
from tests.providers import TOKEN, Answer

KINDS = ["energy-charts", "elexon", "nyiso", "aemo", "eia"]
LOAD = {"series": ["load"]}


def troubles(receipts):
    return [receipt for receipt in receipts.values() if receipt.problem or receipt.quarantined]


@pytest.mark.parametrize(
    ("kind", "timezone", "now"),
    [
        ("energy-charts", "Europe/Berlin", "2025-10-28T08:00Z"),
        ("elexon", "Europe/London", "2025-10-28T08:00Z"),
        ("nyiso", "America/New_York", "2025-11-04T08:00Z"),
        pytest.param("nyiso", "America/New_York", "2026-03-16T08:00Z", marks=pytest.mark.slow),
        ("aemo", "Australia/Sydney", "2021-10-05T08:00Z"),  # and from half-hours to five minutes
        ("eia", "America/New_York", "2025-11-04T08:00Z"),
    ],
)
def test_every_hour_arrives_once_across_pages_files_and_a_clock_change(fed, kind, timezone, now):
    zone, now = fed({"kind": kind}, now=now, days=9, timezone=timezone), pd.Timestamp(now)
    assert troubles(zone.fetch()) == []
    for series in zone.zone.sources[0].series:
        zone.assert_holds(series, now.floor("D") - pd.Timedelta(days=9), now - pd.Timedelta(hours=1))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_long_history_keeps_to_the_services_limits_and_a_revision_is_a_new_version(fed, kind):
    zone, hour = fed({"kind": kind}, now="2025-11-20T08:00Z", days=100), pd.Timestamp("2025-11-19T12:00Z")
    assert troubles(zone.fetch()) == []
    for series in zone.zone.sources[0].series:
        zone.assert_holds(series, "2025-08-12T00:00Z", "2025-11-20T07:00Z")
    zone.providers.truth.loc[hour, "load"] += 40
    assert zone.fetch(hours=1)["load"].revised == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (Answer("<html><body><h1>Maintenance</h1></body></html>"), "web page"),
        (Answer("", 503), "HTTP 503"),
        (lambda good: Answer(good.body[:-9], headers={"Content-Length": len(good.body)}), "cut off"),
        (None, "has no data"),
    ],
)
def test_what_is_not_data_gives_a_clear_error_and_nothing_is_stored(fed, kind, answer, said):
    zone = fed(LOAD | {"kind": kind, "attempts": 1}, days=1)
    if answer:
        zone.providers.fail("", answer, forever=True)
    else:
        zone.providers.delay = pd.Timedelta(days=20)
    (problem,) = zone.incidents().values() if zone.fetch() else ()
    assert said in problem
    assert zone.stored("load").empty


@pytest.mark.parametrize("kind", ["aemo", "elexon"])
def test_a_spot_price_is_known_when_its_interval_ends_and_is_not_late_before(fed, kind):
    zone = fed({"kind": kind, "series": ["price"]}, now="2026-02-10T20:00Z", days=1)
    assert troubles(zone.fetch()) == []
    prices = read_versions(zone.store, "price")
    assert set(prices["known_at"] - prices["time"]) == {pd.Timedelta(hours=1)}


def test_a_half_hour_without_trades_has_no_price(fed):
    zone, hour = fed({"kind": "elexon", "series": ["price"]}, days=1), pd.Timestamp("2026-02-09T12:00Z")
    zone.providers.truth.loc[hour, "price"] = float("nan")
    zone.fetch()
    assert hour not in zone.stored("price")


def test_half_hour_time_zones_lose_no_step_between_two_periods(fed):
    zone = fed(LOAD | {"kind": "aemo", "revise_days": 1}, days=3, timezone="Australia/Adelaide")
    zone.fetch()
    assert set(zone.stored("load").index.to_series().diff().dropna()) == {pd.Timedelta(hours=1)}


def test_an_hour_that_lacks_a_zone_has_no_total(fed):
    def without_the_city(good):
        lines = good.body.splitlines()
        return Answer("\n".join(line for line in lines if not (" 12:00" in line and "N.Y.C." in line)))

    zone = fed(LOAD | {"kind": "nyiso"}, days=1)
    zone.providers.fail("20260209", without_the_city)
    zone.fetch()
    assert pd.Timestamp("2026-02-09T17:00Z") not in zone.stored("load")
    zone.assert_holds("load", "2026-02-09T18:00Z", "2026-02-10T07:00Z")


def test_portugals_price_is_not_late_in_the_morning(fed):
    source = {"kind": "energy-charts", "bidding_zone": "PT", "series": ["price"]}
    zone = fed(source, days=1, timezone="Europe/Lisbon")
    assert troubles(zone.fetch()) == []
    assert zone.stored("price").index[-1] == pd.Timestamp("2026-02-10T22:00Z")


def test_energy_charts_sums_wind_and_is_waited_for_when_it_limits_us(fed):
    source = {"kind": "energy-charts", "series": ["wind", "solar"], "offshore": True, "revise_days": 1}
    zone = fed(source, days=2)
    zone.providers.fail("public_power", Answer("", 429, {"Retry-After": 0}))
    assert troubles(zone.fetch()) == []
    zone.assert_holds("wind", "2026-02-08T00:00Z", "2026-02-10T07:00Z")


@pytest.mark.slow
def test_each_endpoint_of_energy_charts_is_paced_on_its_own(fed):
    zone = fed({"kind": "energy-charts", "requests_per_minute": 100, "attempts": 1}, days=100)
    zone.providers.minute = 0.6  # of our pace's 1.2 seconds for two requests, to allow for a busy machine
    assert troubles(zone.fetch()) == []
    assert min(len(moments) for moments in zone.providers.moments.values()) > 2


def test_energy_charts_stands_in_for_entsoe_only_while_there_is_no_token(fed, monkeypatch):
    zone = fed({"kind": "entsoe"}, days=1)
    (entsoe,) = zone.zone.sources
    other = LOAD | {"kind": "energy-charts", "country": "fr", "url": entsoe.url, "history_days": 1}
    both = type(entsoe).model_validate(entsoe.model_dump() | {"without_token": other})
    zone.zone = zone.zone.model_copy(update={"sources": (both,)})
    assert zone.fetch()["load"].source == "entsoe load"
    monkeypatch.delenv("ENTSOE_TOKEN")
    assert zone.fetch(hours=1)["load"].source == "energy-charts power"


def test_the_key_that_the_eia_echoes_reaches_no_reply_log_or_message(fed, caplog):
    def with_a_word(good):
        content = json.loads(good.body)
        content["response"]["data"][3]["value"] = "withheld"
        return Answer(json.dumps(content))

    caplog.set_level(logging.DEBUG)
    zone = fed({"kind": "eia", "series": ["load", "load_forecast"]}, days=2)
    zone.providers.fail("'D'", with_a_word)
    assert zone.fetch()["load"].quarantined == 1
    assert "withheld" in read_quarantine(zone.store, "load")["reason"].iloc[0]
    zone.providers.token = "another"
    assert "An invalid api_key was supplied: ***" in zone.fetch(hours=1)["eia load"].problem
    assert b'"api_key": "***"' in zone.written()
    assert TOKEN[:14].encode() not in zone.written() + caplog.text.encode()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "file", "now", "hour", "load"),
    [
        (
            {"kind": "energy-charts"},
            "energy-charts-v2-power.json",
            "2026-10-07T12:00Z",
            "2026-10-06T22:00Z",
            6393,
        ),
        (
            {"kind": "aemo", "area": "TAS1"},
            "aemo-price-and-demand.csv",
            "2026-02-02T00:00Z",
            "2026-01-31T14:00Z",
            None,
        ),
    ],
)
def test_recorded_replies_are_read(fed, reference, source, file, now, hour, load):
    zone = fed(source | LOAD, now=now, days=2)
    zone.providers.fail(
        "public_power|202602", Answer((reference / "feeds" / file).read_bytes()), forever=True
    )
    zone.providers.fail("202601", Answer("", 404), forever=True)
    assert troubles(zone.fetch()) == []
    expected = load or pd.read_csv(reference / "feeds" / file)["TOTALDEMAND"][:12].mean()
    assert next(iter(zone.stored("load").items())) == (pd.Timestamp(hour), pytest.approx(expected))
