import json

import pandas as pd
import pytest

from gridmargin.home.store.archive import Archive
from tests.providers import TOKEN, Answer
from tests.providers.open_meteo import RELEASE, refusal, warmth

WEATHER = {"kind": "open-meteo"}
RUN = pd.Timestamp("2026-02-10T00:00Z")


def newest(zone, place="North", variable="temperature"):
    return Archive(zone.store, variable).newest(place, zone.providers.now)


def edited(change):
    """A fault that calls `change` on the reply's list of places."""

    def fault(answer):
        change(places := json.loads(answer.body))
        return Answer(json.dumps(places))

    return fault


def test_members_and_past_weather_arrive_in_our_units_and_with_the_zones_weights(fed):
    weights = "[zones.test.locations]\nNorth = 3\nSouth = 1\n"
    zone = fed(WEATHER | {"variables": ["temperature", "wind_speed", "irradiance"]}, days=2, extra=weights)
    assert [r for r in zone.fetch().values() if r.problem or r.quarantined] == []
    truth = zone.providers.truth
    zone.assert_holds("wind_speed", "2026-02-08T00:00Z", "2026-02-10T08:00Z")
    zone.assert_holds("irradiance", "2026-02-08T00:00Z", "2026-02-10T07:00Z")
    excess = (zone.stored("temperature") - truth["temperature"]).dropna()
    assert excess.to_numpy() == pytest.approx((3 * warmth(50) + warmth(43)) / 4)
    assert excess.index[-1] == zone.providers.now  # the rest of the day in the reply is a forecast
    run = newest(zone, "South")
    assert (run.issue_time, run.known_at, run.members.shape[1]) == (RUN, RUN + RELEASE, 11)
    assert (run.members.mean(axis=1) - truth["temperature"]).mean() == pytest.approx(warmth(43), abs=1)
    sun = newest(zone, variable="irradiance").members["m01"]
    assert (sun > 0).tolist() == (truth["irradiance"][sun.index] > 0).tolist()


def test_every_run_is_archived_on_arrival_and_downloaded_once(fed):
    zone = fed(WEATHER | {"places": {"../Only": [47.0, 2.0]}}, days=1)
    for hours in (0, 1, 5):
        zone.fetch(hours=hours)
    assert len(zone.providers.asked("/v1/ensemble")) == 2
    archive, later = Archive(zone.store, "temperature"), RUN + pd.Timedelta(hours=6)
    assert archive.newest("../Only", later + RELEASE).issue_time == later
    assert archive.newest("../Only", later + RELEASE - pd.Timedelta(minutes=1)).issue_time == RUN


def test_a_run_is_left_for_later_while_it_settles_or_if_another_replaces_it_meanwhile(fed):
    zone = fed(WEATHER, now=RUN + RELEASE + pd.Timedelta(minutes=5), days=1)
    assert "temperature ensemble" not in zone.fetch()
    times = dict.fromkeys(("last_run_initialisation_time", "last_run_availability_time"), 2_000_000_000)
    zone.providers.fail("meta.json", None, Answer(json.dumps(times)))
    assert "temperature ensemble" not in zone.fetch(minutes=10)
    assert newest(zone) is None


def test_a_reply_at_one_offset_across_a_clock_change_is_converted(fed):
    def in_summer_time(places):
        for place in places:
            times = pd.DatetimeIndex(place["hourly"]["time"]) + pd.Timedelta(hours=2)
            place["hourly"]["time"] = list(times.strftime("%Y-%m-%dT%H:%M"))
            place |= {"utc_offset_seconds": 7200, "timezone": "Europe/Paris"}

    zone = fed(WEATHER | {"variables": ["wind_speed"]}, now="2026-03-31T08:00Z", days=4)
    zone.providers.fail("archive", edited(in_summer_time), forever=True)
    zone.fetch()
    assert {request.query["timezone"] for request in zone.providers.asked("/v1/")} == {"GMT"}
    zone.assert_holds("wind_speed", "2026-03-27T00:00Z", "2026-03-31T08:00Z")


def test_fewer_members_and_a_shorter_horizon_are_said_and_not_filled_in(fed):
    def shorten(places):
        for column in (c for place in places for name, c in place["hourly"].items() if name != "time"):
            column[48:] = [None] * (len(column) - 48)

    zone = fed(WEATHER, days=1)
    zone.fetch()
    zone.providers.members = 10
    zone.providers.fail("/v1/ensemble", edited(shorten))
    assert len(zone.fetch(hours=6)["temperature ensemble"].warnings) == 2
    run = newest(zone)
    assert (run.members.shape, set(run.labels)) == ((42, 10), {"fewer-members", "short-ensemble"})


def test_a_place_without_values_is_alerted_on_and_does_not_shift_the_mean(fed):
    def blank(places):
        hourly = places[1]["hourly"]
        hourly |= {name: [None] * len(column) for name, column in hourly.items() if name != "time"}

    zone = fed(WEATHER | {"attempts": 1}, days=1)
    zone.providers.fail("/v1/", edited(blank), forever=True)
    receipts = zone.fetch()
    assert receipts["open-meteo temperature members"].problem.endswith("are empty for South.")
    assert "has no data" in receipts["open-meteo past weather"].problem
    assert (newest(zone).issue_time, newest(zone, "South"), len(zone.stored("temperature"))) == (RUN, None, 0)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (edited(list.pop), "not for the 2 places"),
        (lambda good: Answer(good.body[:5000]), "cut off"),
        (Answer(refusal("Minutely API request limit exceeded.")), "Minutely API"),
        (Answer(refusal("Cannot initialize from invalid String"), 400), "HTTP 400: 'Cannot initialize"),
        (Answer(refusal("Daily API request limit exceeded."), 429), "HTTP 429: 'Daily API"),
    ],
)
def test_an_unusable_reply_is_explained_and_asked_for_only_once(fed, answer, said):
    zone = fed(WEATHER, days=1)
    zone.providers.fail("/v1/ensemble", answer, forever=True)
    zone.providers.fail("archive", Answer("", 404), forever=True)
    assert said in zone.fetch()["open-meteo temperature members"].problem
    assert (len(zone.providers.asked("/v1/ensemble")), newest(zone)) == (1, None)


def test_a_model_that_has_stopped_is_alerted_on_and_the_key_is_not_kept(fed, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_KEY", TOKEN)
    zone = fed(WEATHER | {"token_env": "OPEN_METEO_KEY"}, days=1)
    zone.providers.delay = pd.Timedelta(days=1)
    zone.fetch()
    assert (
        "the newest run is of 2026-02-09 00:00" in zone.incidents()["source open-meteo temperature members"]
    )
    assert {request.query["apikey"] for request in zone.providers.asked("/v1/")} == {TOKEN}
    assert b"s3cr3t" not in zone.written()


def test_a_place_without_a_weight_is_refused(fed):
    zone = fed(WEATHER, extra="[zones.test.locations]\nNorth = 3\n")
    assert "'South' has no weight" in zone.fetch()["open-meteo"].problem
