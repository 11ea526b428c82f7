"""The balanced order in a home: its energy, its reserve, its units, and the questions asked of it."""

import numpy as np
import pytest

import gridmargin as api
from gridmargin import Home, InputError
from tests.desks import ISSUE, copy_of, settle
from tests.homes import DAY, snapshot
from tests.simulated import simulation

TOMORROW = ISSUE + DAY
MARKET = "market.price_model = 'jump-diffusion'\n"


def describe(path, supply="firm_mw = 4000", order="", strategy="balance"):
    tables = f"[zones.test.supply]\n{supply}\n[zones.test.order]\nstrategy = '{strategy}'\n{order}\n"
    settle(path, MARKET + tables, model="additive")


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    describe(path := tmp_path_factory.mktemp("morning") / "home")
    truth = simulation(70).truth[["load", "temperature", "price"]]
    (home := Home(path)).ingest(truth.assign(imbalance_price=truth["price"] + 20))
    home.run(date=ISSUE)
    return home


@pytest.fixture
def home(morning, tmp_path):
    return copy_of(morning, tmp_path / "home")


def by_step(home, order, side="buy"):
    lines, times = order[order["side"] == side], home.forecast()["valid_time"][:24]
    return np.array(
        [lines["megawatts"][(lines["start"] <= time) & (lines["end"] > time)].sum() for time in times]
    )


def ordered(home, *settings):
    describe(home.path, *settings)
    home.run(date=ISSUE)
    return home.order()


def test_it_buys_the_median_holds_the_margin_and_is_done_once_recorded(home):
    order, forecast = home.order(), home.forecast()[:24]
    np.testing.assert_allclose(4000 + by_step(home, order), forecast["q50"], atol=11)
    margin = (forecast["cover_week"] - forecast["q50"]).sum()
    assert 0.8 < by_step(home, order, "reserve").sum() / margin < 1.1
    home.add_trades(from_order=True, who="Ana")
    assert home.order().empty
    position = home.position(TOMORROW)
    np.testing.assert_allclose(position["position_mw"], 4000 + by_step(home, order))
    np.testing.assert_allclose(position["reserve_mw"], by_step(home, order, "reserve"))
    health = home.status()[0].health
    assert health.order.covered and health.order.risk_before <= health.order.limit


def test_a_reserve_contract_lessens_the_reserve_and_not_the_energy(home):
    before = home.order()
    home.add_trades(side="reserve", megawatts=300, day=TOMORROW, price=150, fee=4, who="Ana")
    after = home.order()
    np.testing.assert_allclose(by_step(home, after), by_step(home, before))
    np.testing.assert_allclose(
        by_step(home, before, "reserve") - by_step(home, after, "reserve"), 300, atol=60
    )


@pytest.mark.parametrize(("price", "runs"), [(1, True), (3000, False)])
def test_a_unit_runs_when_it_is_cheaper_than_the_market_and_is_else_reserve(home, price, runs):
    before = home.order()
    after = ordered(
        home, f"firm_mw = 4000\nunits = [{{ name = 'turbine', megawatts = 5000, price = {price} }}]"
    )
    assert (by_step(home, before) - by_step(home, after)).mean() == pytest.approx(5000 * runs, abs=300)
    assert by_step(home, after, "reserve").any() == runs


@pytest.mark.parametrize("strategy", ["secure", "balance"])
def test_a_dear_units_power_is_not_sold(home, strategy):
    def sold(price):
        supply = f"firm_mw = 0\nunits = [{{ name = 'turbine', megawatts = 30000, price = {price} }}]"
        order = ordered(home, supply, "sell = true", strategy)
        return (by_step(home, order, "sell") - by_step(home, order)).max()

    assert sold(3000) <= 0 and sold(1) > 10_000


def test_a_reserve_that_cannot_be_met_is_said_and_exits_1(home, gridmargin):
    assert by_step(home, ordered(home, "firm_mw = 4000", "max_reserve_mw = 100"), "reserve").max() == 100
    outcome = gridmargin("order", "--home", home.path)
    assert outcome.status == 1 and "The reserve cannot be met" in " ".join(outcome.out.split())


def test_a_supplier_that_leaves_the_rest_to_the_operator_sees_its_exposure_and_no_alarm(home):
    needed = by_step(home, home.order(), "reserve").max()
    assert "reserve" not in set(ordered(home, "firm_mw = 4000", "reserve = 'system-operator'")["side"])
    summary = home.add_trades(from_order=True, who="Ana").attrs["summary"]
    exposure = home.status()[0].health.order.exposure
    assert exposure.megawatts == pytest.approx(needed, rel=0.05) and exposure.cost_q99 > 0
    assert "left to the system operator" in summary and "On 99 such days in 100" in summary
    for day in (ISSUE + DAY, ISSUE + 2 * DAY):
        home.run(date=day)
        home.add_trades(from_order=True, who="Ana")
    assert home.status()[0].health.yesterday.short_mwh > 0
    assert not {each.condition.kind for each in home.status()[0].incidents} & {"shortfall", "delivery"}


def test_a_what_if_moves_the_order_and_stores_nothing(home, gridmargin):
    usual = ordered(home, "firm_mw = 4000\nunits = [{ name = 'turbine', megawatts = 400, price = 3000 }]")
    before = snapshot(home.path)

    def more(side, **conditions):
        return (by_step(home, home.what_if(**conditions), side) - by_step(home, usual, side)).mean()

    assert more("buy") == more("reserve") == 0
    assert more("buy", colder=5) > 200 > -200 > more("buy", colder=-5)
    assert more("reserve", without="turbine") == pytest.approx(400, abs=50)
    assert more("buy", without="firm") == pytest.approx(4000, abs=10)
    assert more("reserve", risk=0.2) < -50 and more("buy", risk=0.2) == 0
    assert "Nothing was stored" in gridmargin("order", "--colder", 3, "--home", home.path).err
    with pytest.raises(InputError, match="it has firm, turbine"):
        home.what_if(without="mill")
    assert snapshot(home.path) == before


def test_a_backtest_gives_the_live_order_and_settles_it_as_a_hand_would(morning):
    truth = simulation(70).truth[["load", "temperature", "price"]]
    frame = truth.assign(imbalance_short=truth["price"] + 20, imbalance_long=truth["price"] - 20)
    zone = {"timezone": "Europe/Paris", "country": "FR", "model": "additive", "driver": "temperature"}
    zone["horizon_days"] = 2
    table = api.backtest(
        frame, **zone, start=TOMORROW, end=TOMORROW + 3 * DAY, firm_mw=4000, strategy="balance"
    )
    np.testing.assert_allclose(table["order_mw"][:24], by_step(morning, morning.order()), rtol=0.005)
    np.testing.assert_allclose(
        table["reserve_mw"][:24].sum(), by_step(morning, morning.order(), "reserve").sum(), rtol=0.02
    )
    table = table[np.arange(len(table)) % 48 < 24]
    by_hand = 20 * (table["observed"] - 4000 - table["order_mw"]).abs().sum() / table["observed"].sum()
    assert table.attrs["orders"]["order"]["cost_per_mwh"] == pytest.approx(by_hand)
    assert "leave out the reserve" in table.attrs["summary"]
