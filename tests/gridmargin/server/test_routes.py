import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.clones import clone_journal
from gridmargin import Home
from gridmargin.home.config import FILE_NAME, load_zone, slug
from gridmargin.home.store.zone import Store
from tests.gridmargin.server.serving import BEARER, NAME, TOKEN, ZONE, client_of, served
from tests.healths import leave_health
from tests.homes import snapshot


def test_the_api_gives_what_the_commands_give_and_changes_nothing(gridmargin, home):
    before, client = snapshot(home), client_of(home)
    with Store(home, load_zone(home, NAME)).lock():  # as while a run is writing
        status, forecast, order = (
            client.get(path).json() for path in ("/api/v1/zones", f"{ZONE}/forecast", f"{ZONE}/order")
        )
        table = client.get(
            f"{ZONE}/forecast", params={"format": "csv", "date": status["zones"][2]["health"]["day"]}
        )
    assert status == json.loads(gridmargin("status", "--json", "--home", home).out)
    assert [zone["light"] for zone in status["zones"]] == ["green", "unknown", "red"]
    assert table.content == next(home.glob("forecasts/*/*-load.csv")).read_bytes()
    assert [row["q50"] for row in forecast["rows"]] == pytest.approx(list(Home(home).forecast(NAME)["q50"]))
    assert (forecast["light"], order["light"], table.headers["gridmargin-light"]) == ("red",) * 3
    assert order["summary"].startswith("Buy") and order["rows"][0]["side"] == "buy"
    assert snapshot(home) == before


def test_the_pages_put_the_worst_first_and_keep_names_as_text(home):
    client = client_of(home)
    overview = client.get("/").text
    links = re.findall(r'<a href="(zones/[^"]*)">([^<]*)</a>', overview)
    assert [html.unescape(name) for _, name in links] == [NAME, "new", "calm"]
    short, new, calm = (client.get(f"/{link}").text for link, _ in links)
    assert "<b>é" not in overview + short
    for words in ("Today's order", "what happened", "What changed since yesterday", "Acknowledge"):
        assert words in short
    assert "No forecast has been made" in new and "All is well" in calm


def test_a_green_zone_turns_unknown_on_every_route_once_it_is_overdue(home):
    def faces():
        client = client_of(home)
        families = text_string_to_metric_families(client.get("/metrics").text)
        lights = next(family.samples for family in families if family.name == "gridmargin_light")
        lit = [one.labels["light"] for one in lights if one.value and one.labels["zone"] == "calm"]
        page = re.search(r'<body class="(\w+)', client.get("/zones/calm").text)[1]
        return {*lit, page, client.get("/api/v1/zones").json()["zones"][0]["light"]}

    assert faces() == {"green"}
    leave_health(home, "calm").unlink()
    leave_health(home, "calm", days_ago=2)
    assert faces() == {"unknown"}


def test_trading_the_order_ends_it_and_its_alert(home):
    client = client_of(home)
    assert (
        client.post("/api/v1/alerts/1/acknowledge", json={"who": "Ada"}, headers=BEARER).json()[
            "acknowledged_by"
        ]
        == "Ada"
    )
    reply = client.post(f"{ZONE}/trades", json={"from_order": True, "who": "Ada"}, headers=BEARER)
    assert reply.status_code == 200 and set(Home(home).trades(NAME)["by"]) == {"Ada"}
    zone = client.get("/api/v1/zones").json()["zones"][2]
    assert (zone["state"], zone["light"], zone["alerts"]) == ("ok", "amber", [])
    assert client.get(f"{ZONE}/order").json()["rows"] == []


def test_an_event_moves_the_forecast_that_is_served(home):
    client = client_of(home)
    before = client.get(f"{ZONE}/forecast").json()["rows"][-1]
    event = {"kind": "change", "start": before["valid_time"], "megawatts": 500, "note": "<b>a smelter"}
    assert (
        client.post(f"{ZONE}/events", json=event, headers=BEARER).json()["rows"][0]["note"] == event["note"]
    )
    after = client.get(f"{ZONE}/forecast").json()["rows"][-1]
    assert after["q50"] - before["q50"] == pytest.approx(500, abs=1) and "event" in after["quality"]


def test_observations_are_taken_as_json_or_csv_and_never_as_a_path(home, tmp_path):
    client, rows = (
        client_of(home),
        pd.DataFrame(
            {"time": [f"2024-01-01T0{h}:00+05:30" for h in range(4)], "value": [100, 101, 102, 101]}
        ),
    )
    url = "/api/v1/zones/new/observations"
    assert client.post(url, json=rows[:2].to_dict("records"), headers=BEARER).json()["rows"][0]["new"] == 2
    assert client.post(url, content=rows.to_csv(index=False), headers=BEARER).json()["rows"][0]["new"] == 2
    rows.assign(value=9).to_csv(file := tmp_path / "private.csv", index=False)
    before = snapshot(home)
    for body in ({"content": str(file)}, {"json": str(file)}):
        assert client.post(url, headers=BEARER, **body).status_code == 422
    assert snapshot(home) == before


def test_corrections_that_are_days_apart_say_how_long_they_last(home):
    client, url = client_of(home), "/api/v1/zones/new/observations"
    rows = [{"time": f"2024-01-0{day}T08:00+05:30", "value": 100 + day} for day in (1, 3)]
    assert "minutes" in client.post(url, json=rows, headers=BEARER).json()["detail"]
    assert client.post(f"{url}?minutes=999999", json=rows, headers=BEARER).status_code == 422
    assert client.post(f"{url}?minutes=60", json=rows, headers=BEARER).json()["rows"][0]["new"] == 2


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/v1/zones/..%2F..%2Fcalm/forecast", 404),
        ("/zones/%00", 404),
        ("/api/v1/zones/new/order", 404),
        (f"{ZONE}/forecast?date=2020-01-01", 404),
        (f"{ZONE}/forecast?date=soon", 422),
        (f"{ZONE}/forecast?variable=../load", 422),
        ("/static/..%2Frender.py", 404),
    ],
)
def test_what_is_not_there_is_refused_with_a_reason(worked, path, status):
    reply = client_of(worked).get(path)
    assert (reply.status_code, type(reply.json()["detail"])) == (status, str)


@pytest.mark.services
def test_schemathesis_finds_no_fault(worked, home):
    # A request can fit the schema and still make no sense, such as a trade that ends before it starts.
    options = ["--max-examples", "25", "--seed", "1", "--exclude-checks", "positive_data_acceptance"]
    settings = home.parent / "schemathesis.toml"
    settings.write_text('[parameters]\n"path.zone" = "short"\n')
    for folder in home.glob(f"*/{slug(NAME)}"):
        folder.rename(folder.with_name("short"))
    clone_journal(worked, NAME, home, ["short"])
    (home / FILE_NAME).write_text((home / FILE_NAME).read_text().replace(json.dumps(NAME), "short"))
    with served(home, "--reads-per-minute", "100000", "--writes-per-minute", "100000") as address:
        command = [Path(sys.executable).with_name("schemathesis"), "--config-file", settings, "run"]
        command += [f"{address}/openapi.json", "-H", f"Authorization: Bearer {TOKEN}", *options]
        done = subprocess.run(command, cwd=home.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:]
