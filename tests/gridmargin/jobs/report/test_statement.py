"""The statement against arithmetic done by hand, and what the service says of a day that ran short."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridmargin import Home, NotFound
from gridmargin.jobs.day import revise, run
from gridmargin.jobs.forecast.updates import update_at
from gridmargin.jobs.schedule.watchdog import watch
from gridmargin.jobs.verify.delivery import intraday_needs
from tests.desks import ISSUE, SUPPLY, copy_of, desk, load, settle
from tests.homes import DAY, site

BALANCE = SUPPLY + "order = { strategy = 'balance', reserve_fee = 2 }\nmarket.price_model = 'none'\n"


@pytest.mark.parametrize(("first", "steps"), [("2024-03-30", 71 * 4), ("2024-10-26", 73 * 4)])
def test_the_totals_are_those_of_a_hand_through_clock_changes_negative_prices_and_revisions(
    tmp_path, gridmargin, first, steps
):
    settle(tmp_path, "supply = { firm_mw = 40 }\n", step_minutes=15, name="=1+1")
    home, rng = Home(tmp_path), np.random.default_rng(4)
    times = pd.date_range(first, periods=steps, freq="15min", tz="Europe/Paris")
    table = pd.DataFrame(
        {"load": rng.normal(100, 3, steps), "imbalance_long": rng.normal(10, 60, steps)}, times
    )
    table["imbalance_short"] = table["imbalance_long"] + rng.exponential(20, steps)
    home.ingest(table)
    table.iloc[50:90] += 2
    home.ingest(table[50:90])
    home.add_trades(megawatts=70, start=times[0] - DAY, end=times[200], price=-5, who="Ana")
    home.add_trades(megawatts=-9, start=times[100], end=times[150], price=80, who="Ana")
    home.add_trades(side="reserve", megawatts=5, start=times[180], end=times[260], price=30, fee=3, who="Ana")

    sums = dict.fromkeys(("position", "short", "long", "called", "trades", "imbalance", "fees", "steps"), 0)
    for step, (_, row) in enumerate(table.iterrows()):
        bought, sold, reserve = 70 * (step < 200), 9 * (100 <= step < 150), 5 * (180 <= step < 260)
        lacking = row["load"] - (position := 40 + bought - sold)
        called = min(max(lacking, 0), reserve) * (row["imbalance_short"] >= 30)
        short, long = max(lacking - called, 0), max(-lacking, 0)
        paid = short * row["imbalance_short"] - long * row["imbalance_long"]
        figures = (
            position,
            short,
            long,
            called,
            -5 * bought - 80 * sold,
            paid,
            3 * reserve,
            4 * (lacking > reserve),
        )
        sums = {
            name: so_far + figure / 4 for (name, so_far), figure in zip(sums.items(), figures, strict=True)
        }

    span = "--from", first, "--to", times[-1].date(), "--home", tmp_path
    found = json.loads(gridmargin("statement", *span, "--json", "--out", tmp_path / "a.xlsx").out)
    names = [
        "position_mwh",
        "short_mwh",
        "long_mwh",
        "called_mwh",
        "trades_cost",
        "imbalance_cost",
        "reserve_fees",
        "short_steps",
    ]
    assert [found[name] for name in names] == pytest.approx(list(sums.values()))
    assert (found["load_mwh"], found["steps"]) == (pytest.approx(table["load"].sum() / 4), steps)
    assert found["total_cost"] == pytest.approx(
        sums["trades"] + sums["imbalance"] + sums["fees"] + 30 * sums["called"]
    )

    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    summary = {item.value: value for item, value in book["Summary"].iter_rows(min_row=2)}
    assert (summary["zone"].value, summary["zone"].data_type, book["Steps"].max_row) == (
        "=1+1",
        "s",
        steps + 1,
    )
    assert "Imbalance, paid less received" in gridmargin("statement", *span, "--out", tmp_path / "a.csv").out
    assert pd.read_csv(tmp_path / "a.csv")["imbalance_cost"].sum() == pytest.approx(sums["imbalance"])
    nominated = home.position(first, times[-1].date())
    assert list(nominated["start"]) == [time.isoformat() for time in times]
    assert nominated["position_mw"].sum() / 4 == sums["position"]


@pytest.fixture(scope="module")
def traded(tmp_path_factory):
    """Three mornings, of which the desk followed only the first and the last."""
    home = desk(tmp_path_factory.mktemp("traded") / "home", extra=BALANCE)
    home.add_trades(home.order().assign(price=60.0, fee=lambda rows: rows["cost"] / rows["mwh"]), who="Ana")
    metered = load(ISSUE + 5 * DAY)
    home.ingest(
        metered.assign(
            price=60.0 + np.arange(len(metered)) % 2 * 1e-9, imbalance_short=90.0, imbalance_long=30.0
        )
    )
    for day in (ISSUE + DAY, ISSUE + 2 * DAY):
        home.run(date=day)
    home.add_trades(from_order=True, who="Ana")
    return home


def test_the_other_ways_to_buy_are_settled_on_the_same_steps(traded):
    found, steps = (
        traded.statement(ISSUE + DAY, ISSUE + 2 * DAY),
        traded.history(ISSUE + DAY, ISSUE + 2 * DAY),
    )
    miss = steps["observed"] - steps["q50"]
    # The first day had reserve at 60, which is cheaper than the short price. The second had nothing.
    dearer = np.where(miss > 0, np.repeat([0, 30], 24), -30) * miss
    assert found.compared["perfect_foresight"] == pytest.approx(60 * steps["observed"].sum())
    assert found.compared["median"] == pytest.approx(
        found.compared["perfect_foresight"] + dearer.sum(), rel=0.01
    )
    assert found.compared["orders"] == pytest.approx(found.compared["median"], rel=0.001)
    assert found.compared["actual"] > found.compared["orders"] + 25 * steps["observed"][24:].sum()
    assert found.totals["short_steps"] == 24 and found.worst_days[0]["day"] == str(ISSUE + 2 * DAY)


def test_a_missing_price_is_never_zero_and_an_empty_span_is_refused(traded):
    found = traded.statement(ISSUE + DAY, ISSUE + 3 * DAY)
    assert (
        found.totals["trades_cost"] is found.totals["total_cost"] is None
        and found.known_costs["trades_cost"] > 0
    )
    notes = " ".join(found.notes)
    assert "A trade's price is missing in 24 of 72 steps" in notes and "estimated prices" in notes
    for first in (dt.date(2001, 1, 1), ISSUE + 9 * DAY, dt.date(2100, 1, 1)):
        with pytest.raises(NotFound, match="no metered load from"):
            traded.statement(first, first + DAY)


def test_a_real_shortfall_is_an_incident_that_outlasts_its_day(traded, tmp_path, gridmargin):
    def incidents():
        return [each for each in home.status()[0].incidents if each.condition.kind == "delivery"]

    home = copy_of(traded, tmp_path / "home")
    assert home.status()[0].health.yesterday.short_steps == 0 and not incidents()
    (health,) = home.run(date=ISSUE + 3 * DAY)
    stated = home.statement(ISSUE + 2 * DAY, ISSUE + 2 * DAY).totals
    assert health.yesterday.shortfall_mwh == pytest.approx(stated["load_mwh"])
    assert health.yesterday.imbalance_cost == pytest.approx(90 * stated["load_mwh"])
    assert "ran short in 24 of 24 steps" in " ".join(gridmargin("status", "--home", home.path).out.split())
    home.run(date=ISSUE + 4 * DAY)
    (incident,) = incidents()
    home.acknowledge(incident.id, who="Ana")
    home.run(date=ISSUE + 4 * DAY)
    assert not incidents()


def test_a_miss_is_put_down_to_the_weather_and_to_a_late_event(tmp_path):
    made = site(tmp_path, ensembles=["temperature"], extra=SUPPLY)
    (home := Home(tmp_path)).run(date=made.day)
    steps, hours = home.forecast().set_index("valid_time")[:24], 24
    home.ingest(pd.DataFrame({"load": steps["q50"] + 1000, "temperature": steps["temperature"] - 4}))
    home.add_event("change", made.day + DAY, megawatts=300, who="Ana")
    (day,) = home.statement(made.day + DAY, made.day + DAY).worst_days
    assert (day["miss_mwh"], day["events_mwh"]) == pytest.approx((1000 * hours, 300 * hours))
    assert 150 < day["weather_mwh"] / hours < 1000
    assert day["rest_mwh"] == pytest.approx(700 * hours - day["weather_mwh"])


def test_a_waiting_order_is_a_task_until_its_deadline_nears(tmp_path):
    def alerts():
        return [each.condition.kind for each in Home(tmp_path).status()[0].incidents]

    made = site(tmp_path, 50, model="seasonal-naive", extra=BALANCE)
    assert not run(made.zone_day(), made.now()).order.covered
    for time, expected in ((dt.time(10, 55), []), (dt.time(11), ["shortfall"])):
        watch(tmp_path, made.zone.clock.instant(made.day, time))
        assert alerts() == expected


@pytest.mark.parametrize("cause", ["nothing", "an outage", "an update"])
def test_steps_with_an_open_gate_that_fall_beyond_the_limit_get_the_trade_that_mends_them(tmp_path, cause):
    made = site(tmp_path, 60, extra=BALANCE)
    home, today = Home(tmp_path), made.day + DAY
    home.run(date=made.day)
    home.add_trades(from_order=True, who="Ana")
    noon = made.zone.clock.instant(today, dt.time(12))
    if cause == "an update":
        made.world.truth.loc[noon - pd.Timedelta(hours=3) : noon, "load"] *= 1.25
    home.ingest(made.world.truth.loc[: noon - pd.Timedelta(hours=1), ["load", "temperature"]])
    if cause == "an outage":
        lost = {
            "name": ["plant"],
            "megawatts": [-3000],
            "start": [noon],
            "end": [noon + pd.Timedelta(hours=6)],
        }
        home.ingest(pd.DataFrame(lost), "supply", known_at=noon)
    run(zone_day := replace(made.zone_day(today), now=noon), noon)
    update_at(zone_day, dt.time(12), noon)
    needs = revise(zone_day, noon).intraday
    alerts = [each.condition for each in home.status()[0].incidents if each.condition.subject == "intraday"]
    assert bool(needs) == bool(alerts) == (cause != "nothing")
    if needs:
        assert needs[0].start == noon + pd.Timedelta(hours=1) and "Buy intraday" in alerts[0].what
        for need in needs:
            home.add_trades(megawatts=need.megawatts, start=need.start, end=need.end, who="Ana")
        assert not intraday_needs(zone_day, home.status()[0].health.order, noon)
