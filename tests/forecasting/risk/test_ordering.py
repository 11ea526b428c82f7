import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.orders_simulated import CASES, simulate
from forecasting.core.clock import Clock
from forecasting.core.distribution import Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.view import Targets
from forecasting.risk.assessment import Question, assess
from forecasting.risk.ordering import make_order
from forecasting.risk.proof import COVER, FLAT, FORESIGHT, ORDER, SHAPED, prove
from forecasting.risk.settings import OrderSettings, SupplySettings
from forecasting.risk.supply import all_blocks

PARIS, DAY, TUESDAY = Clock("Europe/Paris"), dt.timedelta(days=1), dt.date(2024, 1, 9)


def ask(firm=1100, *, day=TUESDAY, clock=PARIS, size=1, mean=1000, price=80, trades=None, sd=50, **order):
    """A load that peaks by day, with no record: its errors follow the prior."""
    targets = Targets.locate(clock, clock.issue_time(day - DAY), clock.steps(day, day + 2 * DAY).times)
    hour = targets.steps.slot * clock.step_minutes / 60
    margins = {"load": Distribution.normal(size * (mean + 150 * np.sin((hour - 8) / 12 * np.pi)), size * sd)}
    if price is not None:
        margins["price"] = Distribution.normal(np.resize(price, len(hour)), 10)
    forecasts = {name: Forecast(targets, margin, margin) for name, margin in margins.items()}
    empty = ForecastHistory().record(targets.issue_time, lambda times: np.zeros(len(times)))
    supply = SupplySettings(firm_mw=size * firm)
    blocks = all_blocks(supply, None if trades is None else trades.assign(name="trade", outage_rate=0.0))
    question = Question(clock, 0.01, supply, blocks, OrderSettings(**order), trades, "EUR")
    return forecasts, dict.fromkeys(forecasts, empty), question


def order(*arguments, **options):
    return make_order(*ask(*arguments, **options))


def traded(made):
    table = made.table().query("side != 'missing'")
    return table.assign(megawatts=table["megawatts"].where(table["side"] == "buy", -table["megawatts"]))


def test_the_order_is_for_tomorrow_alone_and_leaves_a_seventh_of_the_risk():
    made = order(500)
    assert {(line.day, line.side) for line in made.lines} == {(TUESDAY, "buy")}
    assert [(line.product, line.hours) for line in made.lines[:2]] == [
        ("base", "00:00-24:00"),
        ("peak", "08:00-20:00"),
    ]
    assert (made.risk_before, made.covered) == (1, False)
    assert 0.75 * 0.01 / 7 < made.risk_after <= made.limit == 0.01 / 7
    assert made.cost.mean == pytest.approx(80 * made.mwh("buy"), rel=0.005)
    assert made.cost.mean == pytest.approx(made.table()["cost"].sum(), rel=1e-4)
    assert made.cost.q05 < made.cost.mean < made.cost.q95


@pytest.mark.parametrize(
    "options", [{}, {"sell": True}, {"day_ahead_mw": 300}, {"price": None}, {"lot_mw": 100}]
)
def test_once_the_order_is_traded_nothing_is_left(options):
    first = order(**options)
    again = order(trades=traded(first), **options)
    assert first.lines
    assert (again.lines, again.covered) == ([], True)
    assert again.risk_before == pytest.approx(first.risk_after, abs=1e-4)


def test_dear_hours_take_more_of_the_risk():
    prices = np.where(np.arange(24) < 12, 20.0, 200)
    steered, blind = (order(0, price=p, products=["step"]).table() for p in (prices, None))
    assert steered["megawatts"] @ prices < blind["megawatts"] @ prices
    assert steered["megawatts"].sum() > blind["megawatts"].sum()
    assert blind["cost"].isna().all()


def test_a_negative_price_is_no_reason_to_buy_without_end_or_to_sell():
    assert order(price=-30).mwh("buy") == pytest.approx(order().mwh("buy"), rel=0.03)
    assert order(2000, price=-30, sell=True).lines == []


def test_a_surplus_is_sold_only_if_that_is_allowed():
    assert order(2000).lines == []
    sale = order(2000, sell=True)
    assert sale.covered
    assert sale.mwh("sell") - sale.mwh("buy") == pytest.approx(24 * 2000 - order(0).mwh("buy"), rel=0.01)
    assert sale.cost.q95 < 0
    assert 0 < sale.risk_after <= sale.limit


def test_a_premium_turns_the_order_to_other_products():
    assert {line.product for line in order(500, premium={"step": 5000}).lines} == {"base", "peak"}


@pytest.mark.parametrize(("day", "hours"), [(dt.date(2024, 3, 31), 23), (dt.date(2024, 10, 27), 25)])
def test_products_follow_the_local_clock(day, hours):
    made = order(0, day=day, clock=Clock("Europe/Paris", 15), products=["base", "peak", "block"])
    base = made.lines[0]
    assert (base.product, base.mwh) == ("base", hours * base.megawatts)
    assert "peak" not in {line.product for line in made.lines}  # a Sunday
    night = order(0, day=day, products=["block"]).lines[0]
    assert night.mwh == (hours - 20) * night.megawatts
    assert len({line.hours for line in order(0, day=day, products=["step"]).lines}) == hours


def test_a_day_ahead_limit_brings_the_day_after_forward():
    made, free = order(day_ahead_mw=200, products=["step"]), order(products=["step"])
    tomorrow, after = ([x.megawatts for x in made.lines if x.day == day] for day in (TUESDAY, TUESDAY + DAY))
    assert max(tomorrow) == 200
    assert max(after) == pytest.approx(max(line.megawatts for line in free.lines) - 200, abs=15)
    assert order(trades=traded(made), day_ahead_mw=200, products=["step"]).lines == []


@pytest.mark.parametrize("options", [{"max_mw": 100, "products": ["base"]}, {"day_ahead_mw": 100}])
def test_an_impossible_order_says_what_is_missing_even_once_it_is_traded(options):
    made = order(**options)
    need = order(products=["step"]).table()["megawatts"].max()
    assert max(gap.megawatts for gap in made.missing) == pytest.approx(need - 100, abs=15)
    assert made.limit < made.risk_after < made.risk_before
    again = order(trades=traded(made), **options)
    assert (again.lines, again.covered, bool(again.missing)) == ([], False, True)


def test_with_no_product_on_offer_everything_is_missing():
    made = order(day=TUESDAY + 4 * DAY, products=["peak"])
    assert made.lines == []
    assert sum(gap.mwh for gap in made.missing) == pytest.approx(order().mwh("buy"), rel=0.03)


@pytest.mark.parametrize("size", [3e-6, 100])
def test_the_order_and_the_outlook_scale_with_the_zone(size):
    assert order(size=size).mwh("buy") == pytest.approx(size * order().mwh("buy"), rel=0.02)
    assert assess(*ask(size=size)).extra_mwh == pytest.approx(size * assess(*ask()).extra_mwh, rel=0.01)


def test_a_net_load_below_zero_needs_nothing_and_can_be_sold():
    made = order(0, mean=-200, products=["step"])
    assert 0 < len(made.lines) < 24
    assert made.mwh("buy") == pytest.approx(order(1200, products=["step"]).mwh("buy"), rel=0.03)
    assert order(0, mean=-1000, sell=True).mwh("sell") > 24 * 750


@pytest.mark.parametrize("sell", [False, True])
def test_a_certain_load_is_bought_as_it_is(sell):
    assert order(0, sd=0, sell=sell).table().pipe(
        lambda t: t["mwh"].where(t["side"] == "buy", -t["mwh"]).sum()
    ) == pytest.approx(24_000, rel=0.001)
    assert order(0, size=0, sell=sell).lines == []


@pytest.mark.parametrize("margin", [170, 260])
def test_the_order_stays_just_under_the_weekly_cover(margin):
    forecasts, records, question = ask(0)
    cover = forecasts["load"].published.median + margin
    forecasts["load"] = replace(forecasts["load"], notes={"cover_week": cover})
    assert 0.85 * margin < make_order(forecasts, records, question).mwh("buy") / 24 - 1000 < margin


def test_the_proof_of_three_weeks_worked_by_hand():
    times = PARIS.steps(dt.date(2024, 1, 1), dt.date(2024, 1, 21)).times
    observed = np.full(len(times), 100.0)
    observed[[5, 200, 400]] = 130, 110, 105
    table = pd.DataFrame(
        {"valid_time": times, "observed": observed, "q50": 100, "cover_week": 140, "order_mw": 25.0}
    )
    proof = prove(table, np.full(len(times), 2.0), all_blocks(SupplySettings(firm_mw=90)), PARIS)
    assert proof.shares == pytest.approx({FLAT: 0.1, SHAPED: 0.25})
    assert proof.ways["weeks_short"].to_dict() == {ORDER: 1, COVER: 0, FLAT: 1, SHAPED: 1, FORESIGHT: 0}
    np.testing.assert_allclose(proof.ways["mwh"], [25 * 504, 50 * 504, 20 * 504, 20 * 504, 10 * 504 + 45])
    np.testing.assert_allclose(proof.ways["cost"], 2 * proof.ways["mwh"])


@pytest.mark.slow
def test_following_the_order_keeps_the_weekly_risk_without_over_buying():
    results = simulate(seeds=2, days=12)
    assert list(results.index) == list(CASES)
    assert results["risk"].between(0.002, 0.01).all()
    assert (results["margin"] < 1.35).all()
