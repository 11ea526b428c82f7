import re

import numpy as np
import pandas as pd
import pytest

from gridmargin.home.store.series import read_versions
from tests.providers import Answer
from tests.providers.entsoe import NO_DATA

LOAD, PRICE = {"kind": "entsoe"}, {"kind": "entsoe", "series": ["price"]}


def test_every_series_arrives_and_wind_is_onshore_plus_offshore(fed):
    zone = fed(
        LOAD | {"series": ["load", "price", "wind", "solar", "load_forecast"], "offshore": True}, days=2
    )
    assert [r for r in zone.fetch().values() if r.problem or r.quarantined] == []
    for series in ("load", "wind", "solar"):
        zone.assert_holds(series, "2026-02-08T00:00Z", "2026-02-10T07:00Z")
    zone.assert_holds("price", "2026-02-08T00:00Z", "2026-02-10T22:00Z")
    assert (zone.stored("load_forecast") - zone.providers.truth["load"]).dropna().round(6).eq(7).all()


def test_onshore_wind_alone_does_not_pass_for_the_sum(fed):
    zone = fed(LOAD | {"series": ["wind"], "offshore": True, "attempts": 1})
    zone.providers.fail("B18", Answer(NO_DATA), forever=True)
    assert "has no data" in zone.fetch()["entsoe wind"].problem
    assert zone.stored("wind").empty


@pytest.mark.parametrize(("day", "quarter_hours"), [("2026-03-29", 92), ("2025-10-26", 100)])
def test_every_interval_of_a_clock_change_appears_once(fed, day, quarter_hours):
    zone = fed(LOAD, now=pd.Timestamp(day, tz="UTC") + pd.Timedelta(days=2), days=4, step_minutes=15)
    zone.fetch()
    stored = zone.stored("load").tz_convert("Europe/Paris")[day:day]
    assert len(stored) == quarter_hours
    assert stored.tolist() == zone.providers.quarter_hours("load")[stored.index].tolist()


def test_prices_keep_every_hour_across_the_change_of_step_and_never_mix_in_the_second_auction(fed):
    zone = fed(PRICE, now="2025-10-03T12:00Z")
    zone.fetch()
    zone.assert_holds("price", "2025-09-28T00:00Z", "2025-10-04T21:00Z")
    known = read_versions(zone.store, "price").set_index("time")["known_at"]
    assert known["2025-10-04T10:00Z"] == pd.Timestamp("2025-10-03T11:00Z")


@pytest.mark.parametrize("status", [200, 400])
def test_no_matching_data_is_retried_then_alerted_on_until_it_is_published(fed, status):
    zone = fed(LOAD | {"attempts": 3})
    zone.providers.fail("A65", *[Answer(NO_DATA, status)] * 4)
    assert zone.fetch()["entsoe load"].problem == "entsoe load has no data since 2026-02-05."
    assert len(zone.providers.requests) == 3
    assert list(zone.incidents()) == ["source entsoe load"]
    assert zone.fetch(minutes=5)["load"].new == 5 * 24 + 8
    assert zone.incidents() == {}


def test_a_long_range_is_asked_for_in_periods_that_the_service_accepts(fed):
    zone = fed(LOAD, days=40)
    zone.providers.longest_period = pd.Timedelta(days=10)
    assert zone.fetch()["load"].new == 40 * 24 + 8
    zone.assert_holds("load", "2026-01-01T00:00Z", "2026-02-10T07:00Z")


@pytest.mark.slow
def test_a_full_page_is_not_taken_for_the_whole(fed):
    zone = fed(LOAD | {"late_hours": 100}, days=7)
    measured = zone.providers.measured
    zone.providers.measured = lambda name: measured(name).mask(lambda v: np.arange(len(v)) % 5 == 0)
    zone.zone = zone.zone.model_copy(update={"step_minutes": 15})
    zone.fetch()
    expected = zone.providers.measured("load").dropna()["2026-02-03":]
    assert zone.stored("load").to_dict() == expected.to_dict()


def test_a_reply_that_ends_early_without_saying_so_is_completed(fed):
    def first_200(answer):
        if "<position>201<" not in answer.body:
            return answer
        end = pd.Timestamp(re.search("<start>(.*?)<", answer.body)[1]) + pd.Timedelta(hours=50)
        body = re.sub("<Point><position>201<.*</Point>", "", answer.body)
        return Answer(re.sub("<end>.*?<", f"<end>{end:%Y-%m-%dT%H:%MZ}<", body))

    zone = fed(LOAD, days=12)
    zone.providers.fail("A65", first_200, forever=True)
    zone.fetch()
    zone.assert_holds("load", "2026-01-29T00:00Z", "2026-02-10T07:00Z")


def test_a_wrong_token_is_not_retried_and_a_missing_one_is_named(fed, monkeypatch):
    zone = fed(LOAD, days=200)
    monkeypatch.setenv("ENTSOE_TOKEN", "another-token")
    assert "HTTP 401: 'Error Unauthorized. Invalid security token'" in zone.fetch()["entsoe load"].problem
    assert len(zone.providers.requests) == 1
    monkeypatch.delenv("ENTSOE_TOKEN")
    zone.fetch(hours=1)
    assert zone.incidents() == {"source entsoe": "entsoe: the environment variable ENTSOE_TOKEN is not set."}


def test_an_optional_source_without_its_token_is_passed_over(fed, monkeypatch):
    monkeypatch.delenv("ENTSOE_TOKEN")
    zone = fed(PRICE | {"optional": True})
    assert (zone.fetch(), zone.providers.requests) == ({}, [])
