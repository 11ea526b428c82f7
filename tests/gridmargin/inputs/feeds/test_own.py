import os

import pandas as pd
import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.store.archive import Archive
from gridmargin.inputs.feeds import own
from gridmargin.jobs.upkeep.renewal import fetch_and_renew
from tests.homes import snapshot
from tests.providers import TOKEN, Answer

FOLDER = {"kind": "folder", "path": "inbox"}
LOAD = "time,load\n2026-02-10T05:00Z,{}\n2026-02-10T06:00Z,510\n"


def drop(zone, name, text, written=1):
    path = zone.home / "inbox" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (written, written))


def test_each_file_is_taken_once_and_a_later_one_revises_an_earlier(fed):
    zone = fed(FOLDER)
    drop(zone, "b.csv", LOAD.format(500))
    drop(zone, "a.csv", LOAD.format(505), written=2)
    for unfinished in (".hidden.csv", "~$book.xlsx", "c.csv.part"):
        drop(zone, unfinished, "time,lo")
    receipt = zone.fetch()["load"]
    assert (receipt.new, receipt.revised, zone.incidents()) == (2, 1, {})
    before = snapshot(zone.home)
    assert zone.fetch() == {}
    assert snapshot(zone.home) == before
    drop(zone, "b.csv", LOAD.format(500), written=3)
    assert zone.fetch() == {}
    assert zone.stored("load").tolist() == [505, 510]


def test_a_doubtful_file_names_the_key_that_settles_it_and_holds_up_no_other(fed):
    zone = fed(FOLDER)
    drop(zone, "local.csv", "time,load\n2026-02-10 04:00,480\n2026-02-10 05:00,490\n")
    drop(zone, "utc.csv", LOAD.format(500), written=2)
    receipts = zone.fetch()
    assert receipts["load"].new == 2
    assert receipts["folder"].problem.startswith("local.csv")
    assert "the source's timezone" in zone.incidents()["source folder"]
    with (zone.home / "gridmargin.toml").open("a") as file:
        file.write('timezone = "Europe/Paris"\n')
    zone.zone = load_zone(zone.home, None)
    zone.fetch(minutes=1)
    assert (zone.stored("load").tolist(), zone.incidents()) == ([480, 490, 500, 510], {})


def test_a_file_that_is_still_growing_is_left_for_the_next_fetch(fed, monkeypatch):
    zone = fed(FOLDER)
    drop(zone, "a.csv", LOAD.format(500)[:-2])
    load = own.load
    monkeypatch.setattr(own, "load", lambda path: (load(path), drop(zone, "a.csv", LOAD.format(500), 2))[0])
    assert zone.fetch() == {}
    assert zone.fetch()["load"].new == 2
    assert zone.stored("load").tolist() == [500, 510]


@pytest.mark.parametrize("together", [True, False])
def test_a_file_for_each_member_is_joined_or_refused(fed, together):
    zone = fed(FOLDER | {"series": ["temperature"], "together": together})
    for member in range(3):
        rows = "".join(f"2026-02-10T00:00Z,2026-02-11T0{hour}:00Z,{hour + member}\n" for hour in range(3))
        drop(zone, f"run_m{member:02}.csv", "issue_time,valid_time,temperature\n" + rows)
    receipts = zone.fetch()
    run = Archive(zone.store, "temperature").newest("zone", zone.providers.now)
    if together:
        assert run.members.iloc[0].to_dict() == {"m00": 0, "m01": 1, "m02": 2}
    else:
        assert run is None
        assert "together = true" in receipts["folder"].problem


def test_a_single_run_without_members_is_archived(fed):
    zone = fed(FOLDER)
    rows = "".join(f"2026-02-10T00:00Z,2026-02-11T0{hour}:00Z,{hour + 1}\n" for hour in range(3))
    drop(zone, "weather-2026-02-10.csv", "issue_time,valid_time,temperature\n" + rows)
    zone.fetch()
    run = Archive(zone.store, "temperature").newest("zone", zone.providers.now)
    assert (run.members["m00"].tolist(), zone.incidents()) == ([1, 2, 3], {})


def test_a_supply_schedule_from_a_source_renews_the_order(fed, monkeypatch):
    renewed = []
    monkeypatch.setattr(
        "gridmargin.jobs.upkeep.renewal.renew", lambda home, zone, now: renewed.append(zone.name)
    )
    zone = fed(FOLDER)
    drop(zone, "supply.csv", "start,end,name,megawatts\n2026-02-10T00:00Z,2026-03-01T00:00Z,base,500\n")
    for _ in range(2):
        fetch_and_renew(zone.home, zone.zone, pd.Timestamp.now("UTC"))
    assert renewed == [zone.zone.name]


def test_a_missing_folder_is_alerted_on(fed):
    zone = fed(FOLDER)
    assert zone.fetch()["folder"].problem == f"folder: the folder {zone.home / 'inbox'} does not exist."


def test_a_url_gets_its_secrets_from_the_environment_and_keeps_them(fed, monkeypatch):
    monkeypatch.setenv("METER_KEY", TOKEN)
    source = {"kind": "url", "url": "{url}/meter?site=7&key=${METER_KEY}", "unit": "kW", "stamps": "end"}
    zone = fed(source | {"headers": {"Authorization": "Bearer ${METER_KEY}"}})
    zone.providers.files["/meter"] = LOAD.format(500)
    zone.fetch()
    (request,) = zone.providers.requests
    assert (request.query, request.headers["Authorization"]) == (
        {"site": "7", "key": TOKEN},
        f"Bearer {TOKEN}",
    )
    assert zone.stored("load").to_dict() == {
        pd.Timestamp("2026-02-10T04:00Z"): 0.5,
        pd.Timestamp("2026-02-10T05:00Z"): 0.51,
    }
    assert zone.fetch(hours=1) == {}
    assert b"s3cr3t" not in zone.written()


def test_a_signed_url_is_a_secret_in_its_parts_too(fed, monkeypatch):
    zone = fed({"kind": "url", "url": "${EXPORT}"})
    monkeypatch.setenv("EXPORT", f"{zone.providers.url}/export?signature=s3cr3t-0123456789")
    zone.providers.fail("/export", Answer("<p>Expired: s3cr3t-0123456789</p>", 403))
    assert zone.fetch()["url"].problem == "url answered HTTP 403: 'Expired: ***'."
    assert b"s3cr3t" not in zone.written()


@pytest.mark.parametrize("headers", [{}, {"X-Key": "abc"}])
def test_a_redirect_is_followed_only_without_headers(fed, headers):
    zone = fed({"kind": "url", "url": "{url}/old", "headers": headers})
    zone.providers.files["/new"] = LOAD.format(500)
    zone.providers.fail("/old", Answer("", 302, {"Location": "/new"}))
    zone.fetch()
    assert len(zone.providers.asked("/new")) == (not headers)
    assert zone.incidents() == ({"source url": "url answered HTTP 302."} if headers else {})
