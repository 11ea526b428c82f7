"""Orders' ids, estimates and confirmations, products' hours, and deals files as desks keep them."""

import numpy as np
import pandas as pd
import pytest

from gridmargin import Home, InputError, NotFound
from gridmargin.jobs.day import run
from tests.desks import ISSUE, SUPPLY, copy_of, desk
from tests.homes import DAY, site

TOMORROW = ISSUE + DAY
SPAN = f"{TOMORROW} 00:00,{TOMORROW + DAY} 00:00"


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    return desk(tmp_path_factory.mktemp("morning") / "home", horizon_days=7)


@pytest.fixture
def home(morning, tmp_path):
    return copy_of(morning, tmp_path / "home")


@pytest.fixture
def add(home, tmp_path):
    def add_file(*lines):
        (path := tmp_path / "deals.csv").write_text("\n".join(lines) + "\n")
        return home.add_trades(path, who="Ana", zone="test")

    return add_file


def supply(home):
    """By local time, over the week."""
    table = pd.read_csv(home.path / "forecasts/test" / f"{ISSUE}-shortfall.csv", parse_dates=["valid_time"])
    return table.set_index("valid_time").tz_convert("Europe/Paris")["supply"]


def test_an_id_records_that_very_order_once_and_a_replaced_one_is_refused(home, gridmargin, database):
    seen = home.order().attrs["order_id"]
    assert f"Order id: {seen}" in gridmargin("order", "--home", home.path).out
    home.add_event("change", TOMORROW, megawatts=500, who="Ben")
    newer = home.order()
    refused = gridmargin("trades", "add", "--from-order", "--order", seen, "--home", home.path)
    assert refused.status == 2 and f"replaced by {newer.attrs['order_id']}" in refused.err
    assert home.trades().empty
    with pytest.raises(NotFound, match="no order"):
        home.add_trades(order=seen.replace("-r1", "-r9"), who="Ana")
    for outcome in ("added", "already recorded"):
        recorded = home.add_trades(from_order=True, order=newer.attrs["order_id"], who="Ana")
        assert set(recorded["outcome"]) == {outcome}
    assert list(home.trades()["megawatts"]) == list(newer["megawatts"])


def test_a_live_order_that_has_expired_is_refused(tmp_path):
    made = site(tmp_path, 50, model="seasonal-naive", extra=SUPPLY)
    run(made.zone_day(), made.now())
    with pytest.raises(InputError, match="out of date: it was for"):
        Home(tmp_path).add_trades(from_order=True, who="Ana")


def test_confirmations_replace_an_orders_expected_prices(tmp_path, database):
    made = site(
        tmp_path,
        50,
        series=("load", "price"),
        model="seasonal-naive",
        extra=SUPPLY + "market.price_model = 'jump-diffusion'",
    )
    (home := Home(tmp_path)).run(date=made.day)
    order = home.order()
    home.add_trades(from_order=True, who="Ana")
    assert home.trades()["estimated"].all() and order["price"].notna().all()
    np.testing.assert_array_equal(home.trades()["price"], order["price"])
    for outcome in ("confirmed", "already recorded"):
        assert set(home.add_trades(order.assign(price=91.0), who="Ben")["outcome"]) == {outcome}
    home.add_trades(order=order.attrs["order_id"], who="Ana")
    book = home.trades()
    assert list(book["megawatts"]) == list(order["megawatts"])
    assert set(book["price"]) == {91} and not book["estimated"].any()
    assert len(home.trades(cancelled=True)) == 2 * len(order)


@pytest.mark.parametrize(
    ("shares", "names_order", "left"),
    [([1], False, 1), ([0.25, 0.75], False, 1), ([0.5], True, 0.5), ([0.5], False, 1.5)],
)
def test_fills_confirm_an_estimate_that_they_add_up_to_or_name(home, add, shares, names_order, left):
    base = home.order().iloc[0]
    home.add_trades(from_order=True, who="Ana")
    rows = [f"{SPAN},{share * base.megawatts},80,{base.order_id * names_order}" for share in shares]
    notes = " ".join(add("start,end,megawatts,price,order_id", *rows).attrs["notes"])
    whole_day = home.trades().query("start == @base.start and end == @base.end")
    assert whole_day["megawatts"].sum() == pytest.approx(left * base.megawatts)
    assert ("still counts" in notes) == (left > 1)


@pytest.mark.parametrize("product", ["peak", "Peakload", "FR Peak Mar-21", "off-peak", "OffPeak", "base"])
def test_a_product_delivers_in_its_own_hours_over_any_span(home, add, product):
    add("product,start,end,megawatts", f"{product},{ISSUE - 20 * DAY} 00:00,{ISSUE + 40 * DAY} 00:00,100")
    held = supply(home)
    peak = (held.index.weekday < 5) & (held.index.hour >= 8) & (held.index.hour < 20)
    wanted = ~peak if product.lower().startswith("off") else peak | (product == "base")
    np.testing.assert_array_equal(held, 100 * wanted)


@pytest.mark.parametrize(
    ("product", "start", "end", "cause"),
    [
        ("night", "2021-03-01", "2021-03-08", "only the hours of base, peak and off-peak"),
        ("extended peak", "2021-03-01", "2021-03-08", "only the hours of base, peak and off-peak"),
        ("peak", "2021-03-06", "2021-03-08", "Monday to Friday"),
    ],
)
def test_a_product_whose_hours_are_not_known_is_refused(add, product, start, end, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        add("product,start,end,megawatts", f"{product},{start} 00:00,{end} 00:00,100")


@pytest.mark.parametrize(
    "lines",
    [
        ["id,start,end,megawatts", f"1,{SPAN},10", f"2,{SPAN},10"],
        ["deal time,start,end,megawatts", f"09:10,{SPAN},10", f"09:40,{SPAN},10"],
        ["start,end,megawatts", "2021-04-01,2021-05-01,10", "2021-05-10,2021-05-12,10"],
        ["id,start,end,megawatts", "1,2021-04-05,2021-04-06,10", "2,2021-04-06,2021-04-07,10"],
    ],
)
def test_a_file_that_has_grown_adds_only_its_new_rows(home, add, lines):
    first = add(*lines[:2])
    assert list(add(*lines)["outcome"]) == ["already recorded", "added"]
    assert set(add(*lines)["outcome"]) == {"already recorded"}
    assert len(home.trades()) == 2 and home.trades()["end"][0] == first["end"][0]


@pytest.mark.parametrize(
    ("columns", "cells", "megawatts"),
    [
        ("status", ["Filled", "CANCELLED", "pending"], 100),
        ("filled MW", ["100", "40", "0"], 140),
        ("Executed quantity", ["100", "40", "0"], 140),
        ("status,filled", ["filled,100", "partially filled,25", "rejected,0"], 125),
        ("zone", ["test", "south", "TEST"], 200),
    ],
)
def test_a_status_a_filled_volume_and_a_zone_are_obeyed(home, add, columns, cells, megawatts):
    with (home.path / "gridmargin.toml").open("a") as file:
        file.write("[zones.south]\ntimezone = 'UTC'\n")
    add(f"id,start,end,megawatts,{columns}", *(f"{n},{SPAN},100,{cell}" for n, cell in enumerate(cells)))
    assert set(supply(home)[:24]) == {megawatts}


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("status", "partial", "does not say how much"),
        ("status", "", "does not say how much"),
        ("remark", "cancelled", "call it status"),
        ("cancelled", "yes", "call it status"),
        ("filled MW", "101", "from 0 to the deal's power"),
        ("filled MWh", "240", "amount of energy"),
        ("remaining", "60", "give the filled volume"),
        ("delivery area", "DE", "nor another zone"),
    ],
)
def test_such_a_column_is_refused_where_it_cannot_be_obeyed(home, add, column, cell, cause):
    with pytest.raises(InputError, match=cause):
        add(f"start,end,megawatts,{column}", f"{SPAN},100,{cell}")
    assert home.trades().empty


def test_a_deal_that_the_file_now_calls_cancelled_leaves_the_book(home, add):
    add("id,start,end,megawatts,status", f"7,{SPAN},100,filled")
    assert list(add("id,start,end,megawatts,status", f"7,{SPAN},100,cancelled")["outcome"]) == ["cancelled"]
    assert home.trades().empty and set(supply(home)) == {0}


def test_a_supply_schedule_in_kilowatts_is_refused(home):
    with pytest.raises(InputError, match=r"'plant' has .* over 10 times"):
        home.ingest(pd.DataFrame({"name": ["plant"], "megawatts": [9_000_000]}), "supply")
    assert set(supply(home)) == {0}


def test_an_event_typed_twice_counts_once_whatever_the_case_of_its_note(home, database):
    for note in ("New furnace", "new  FURNACE "):
        home.add_event("change", TOMORROW, megawatts=500, note=note, who="Ana")
    assert list(home.events()["note"]) == ["New furnace"]
