"""The order, trades and supply files, as a desk uses them."""

import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridmargin as api
from gridmargin.home.config import load_zone
from gridmargin.home.health import read_health
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.home.store.zone import Store
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.verify.facts import health_changes
from gridmargin.jobs.verify.health import verify
from monitoring.alerts import Condition, open_incidents, reconcile
from tests.homes import DAY, QUICK, configure, site, snapshot

GUIDE = Path(__file__).parents[3] / "docs/guides/orders.md"
SUPPLY = "[zones.test.supply]\nfirm_mw = 11000\n"


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    made = site(tmp_path_factory.mktemp("home"), 45, horizon_days=1, extra=SUPPLY)
    by_date = replace(made.zone_day(), now=None, by_date=True)  # a live order of that day would have expired
    verify(by_date, forecast(by_date), made.now() + pd.Timedelta(hours=3))
    return made


@pytest.fixture
def home(worked, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(worked.home, tmp_path / "home"))
    return api.Home(tmp_path / "home")


def health(home):
    return read_health(home.path, load_zone(home.path, None))


def stale(home):
    return health_changes(Store(home.path, load_zone(home.path, None)), health(home), pd.Timestamp.now("UTC"))


def kinds(home):
    return {incident.condition.kind for incident in open_incidents(IncidentBook(home.path), "test")}


def test_trading_the_order_covers_tomorrow_once_and_cancelling_undoes_it(home, worked, gridmargin):
    file, before = home.path / f"forecasts/test/{worked.day}-order.csv", health(home)
    np.testing.assert_allclose(pd.read_csv(file)["megawatts"], home.order()["megawatts"])
    assert gridmargin("order").out.startswith("Buy ")
    reconcile(
        IncidentBook(home.path), "test", [Condition("deadline", "", "Late.")], ["deadline"], worked.now()
    )
    assert kinds(home) >= {"shortfall", "deadline"}

    assert "Still to trade: Nothing" in gridmargin("trades", "add", "--from-order", "--who", "ana").out
    assert health(home).order.covered
    assert pd.read_csv(file).empty
    assert "deadline" in kinds(home)  # yesterday's forecast, renewed, is no answer to a missed deadline
    assert "nothing to record" in gridmargin("trades", "add", "--from-order").out
    listed = json.loads(gridmargin("trades", "list", "--json").out)
    assert [(trade["by"], trade["megawatts"]) for trade in listed] == [
        ("ana", x.megawatts) for x in before.order.lines
    ]

    assert gridmargin("trades", "cancel", *(trade["id"] for trade in listed), "--who", "bo").status == 0
    assert (health(home).order, home.trades().empty) == (before.order, True)
    assert set(home.trades(cancelled=True)["cancelled_by"]) == {"bo"}
    assert set(home.add_trades(from_order=True, who="ana")["outcome"]) == {"added"}


def test_a_repeat_counts_once_and_an_id_tells_equal_trades_apart(home, worked):
    trade = {"megawatts": 500, "product": "peak", "day": worked.day + DAY, "price": 80, "who": "ana"}
    outcomes = [home.add_trades(**trade, **more)["outcome"][0] for more in ({}, {}, {"id": "B"}, {"id": "B"})]
    assert outcomes == ["added", "already recorded"] * 2
    assert health(home).outlook.steps.supply == [11_000] * 8 + [12_000] * 12 + [11_000] * 4
    with pytest.raises(api.InputError, match="other terms"):
        home.add_trades(**trade | {"megawatts": 600, "id": "B"})
    assert [home.cancel_trades("B", who="bo")["outcome"][0] for _ in "12"] == [
        "cancelled",
        "cancelled earlier",
    ]
    assert home.add_trades(**trade, id="B")["outcome"][0] == "cancelled earlier"


def test_files_of_trades_keep_their_sides(home, worked, gridmargin):
    ordered = home.order()["mwh"].sum()
    shutil.copy(f"forecasts/test/{worked.day}-order.csv", "done.csv")
    day = f"{worked.day + DAY:%d.%m.%Y}"
    Path("desk.csv").write_text(
        f"Ref;Buy/Sell;Start;End;kW;Price\n007;Sell;{day} 00:00;{day} 02:00;1500,5;71,5\n"
    )
    assert [gridmargin("trades", "add", name).status for name in ("done.csv", "done.csv", "desk.csv")] == [
        0
    ] * 3
    assert home.trades().iloc[-1][["id", "side", "megawatts", "price"]].tolist() == [
        "007",
        "sell",
        1.5005,
        71.5,
    ]
    assert sum(health(home).outlook.steps.supply) == pytest.approx(24 * 11_000 + ordered - 3.001)


HEAD, SPAN = "start,end,MW", "2021-03-01T00:00Z,2021-03-02T00:00Z"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("--mw 0 --day 2021-03-01", "other than 0"),
        ("--mw nan --day 2021-03-01", "other than 0"),
        ("--mw 5e6 --day 2021-03-01", "10 times"),
        ("--mw -5 --side buy --day 2021-03-01", "cannot be negative"),
        ("--mw 5 --side lend --day 2021-03-01", "buy or sell"),
        ("--mw 5 --price inf --day 2021-03-01", "price"),
        ("--mw 5 --product step --day 2021-03-01", "--start and --end"),
        ("--mw 5 --start 2021-03-02 --end 2021-03-01", "does not end after"),
        ("--mw 5 --start 2021-10-31T02:30 --end 2021-11-01", "change of the clocks"),
        ("--mw 5 --start soon --end 2021-11-01", "not a time"),
        ("--mw 5 --from-order", "Give a file"),
        (f"{HEAD}\n{SPAN},5\n{SPAN},five", "row 3"),
        (f"{HEAD}\n{SPAN},5\n{SPAN},5", "row 3: this trade is there twice"),
        (f"{HEAD}\n{SPAN},5\n2021-03-01T00:00Z,,5", "row 3: a trade needs a start and an end"),
        (f"{HEAD},side\n{SPAN},5,buy\n{SPAN},6,", "row 3: the side"),
        (f"{HEAD},type\n{SPAN},5,Sell", "call it side"),
        (f"{HEAD},price,currency\n{SPAN},5,80,GBP", "row 2: the zone's prices are in EUR"),
    ],
)
def test_a_bad_trade_is_refused_with_its_cause_and_changes_nothing(home, gridmargin, given, cause):
    Path("bad.csv").write_text(given + "\n")
    before = snapshot(home.path)
    outcome = gridmargin("trades", "add", *(given.split() if given.startswith("--") else ["bad.csv"]))
    assert (outcome.status, snapshot(home.path)) == (2, before)
    assert cause in outcome.err


def test_an_unknown_id_cancels_nothing(home, gridmargin):
    home.add_trades(megawatts=5, day="2021-03-01", id="A", who="ana")
    assert gridmargin("trades", "cancel", "A", "Z").status == 2
    assert len(home.trades()) == 1


def test_an_order_that_predates_the_settings_is_not_traded(home, gridmargin):
    assert not stale(home)
    configure(
        home.path, horizon_days=1, extra=SUPPLY + '[zones.test.order]\nproducts = ["base"]\nmax_mw = 10\n'
    )
    assert "a change of the setting order" in gridmargin("order").err
    assert "is out of date" in gridmargin("trades", "add", "--from-order").err
    home.add_trades(megawatts=5, day="2021-03-01", who="ana")
    outcome = gridmargin("order")
    assert (outcome.status, stale(home)) == (1, [])
    assert re.match(r"Buy 240 MWh; [\d,.]+ [MG]Wh short", outcome.out)


def test_without_any_supply_the_order_says_what_is_uncovered(home, worked):
    configure(home.path, horizon_days=1)
    home.add_trades(megawatts=5, day=worked.day + DAY, id="A", who="ana")
    assert home.order()["mwh"].sum() > 24 * 8000
    home.cancel_trades("A", who="ana")
    with pytest.raises(api.NotFound, match=r"no supply.*W at tomorrow's peak"):
        home.order()
    assert not list(home.path.glob("forecasts/test/*-order.csv"))


def test_a_second_supply_file_says_what_it_replaces_or_is_merged(home, worked, gridmargin):
    def ingest(*rows, add=False):
        day = worked.day + DAY
        for number, (name, start, end, megawatts) in enumerate(rows):
            start, end = (f"{day} {hour:02d}:00" if hour else "" for hour in (start, end))
            Path(f"{number}.csv").write_text(f"name,start,end,megawatts\n{name},{start},{end},{megawatts}\n")
        files = [f"{number}.csv" for number in range(len(rows))]
        said = gridmargin(
            "ingest", *files, "--series", "supply", "--timezone", "Europe/Paris", *["--add"] * add
        ).out
        assert not stale(home)
        return said, [power - 11_000 for power in health(home).outlook.steps.supply[:8]]

    said, power = ingest(("a", 1, 4, 200), ("b", 3, 5, 50))
    assert ("replaces" in said, power) == (False, [0, 200, 200, 250, 50, 0, 0, 0])
    said, power = ingest(("a", 2, None, 100))
    assert power == [0, 0] + [100] * 6
    assert re.search(r"replaces 2 of 2 earlier blocks \(a; b\).*--add", said)
    assert re.search(r"lost: up to 200 MW from \S+ 01:00 CET until \S+ 04:00 CET\.", said)
    said, power = ingest(("a", 4, 6, 30), ("c", 5, 7, 5), add=True)
    assert power == [0, 0, 100, 100, 30, 35, 105, 100]
    assert "lost: up to 70 MW" in said
    said, again = ingest(("a", 4, 6, 30), add=True)
    assert ("0 new" in said, again) == (True, power)


def test_the_guide_works_as_printed(home, worked, gridmargin):
    text = GUIDE.read_text().replace("zones.north", "zones.test").replace("2026-01-15", str(worked.day + DAY))
    configure(home.path, horizon_days=1, extra="".join(re.findall(r"```toml\n(.*?)```", text, re.S)))
    for name, content in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)```", text, re.S):
        Path(name).write_text(content)
    commands = re.findall(r"^    gridmargin ((?:ingest|order|trades).*)", text, re.M)
    assert len(commands) >= 6
    for command in commands:
        outcome = gridmargin(*shlex.split(command, comments=True))
        assert outcome.status == 0, (command, outcome.err)


def test_a_backtest_orders_what_the_live_zone_did_and_knows_no_later_price(worked):
    frame, day = worked.world.truth[["load", "temperature", "price"]], worked.day + DAY
    zone = {key: QUICK[key] for key in ("timezone", "country", "model")} | {"driver": "temperature"}
    schedule = pd.DataFrame({"name": ["plant"], "megawatts": [1000]})

    def replay(table):
        return api.backtest(table, **zone, start=day, end=day, firm_mw=10_000, supply=schedule)

    live = api.Home(worked.home).order()
    blind = replay(frame.drop(columns="price"))
    by_step = [live["megawatts"][(live["start"] <= t) & (live["end"] > t)].sum() for t in blind["valid_time"]]
    np.testing.assert_allclose(blind["order_mw"], by_step)
    later = frame.index >= blind["valid_time"][0]
    priced, other = (
        replay(frame),
        replay(frame.assign(price=frame["price"].mask(later, frame["price"] * 1.5))),
    )
    np.testing.assert_array_equal(priced["order_mw"], other["order_mw"])
    cost = priced["order_mw"] @ frame["price"][later][:24].to_numpy()
    assert priced.attrs["orders"]["order"]["cost"] == pytest.approx(cost)
    assert "cost EUR" in priced.attrs["summary"]
