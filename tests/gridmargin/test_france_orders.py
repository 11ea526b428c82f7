"""The published figures of following the order on real French load and prices."""

import pytest

from benchmarks.orders_france import replay
from forecasting.risk.proof import COVER, FLAT, FORESIGHT, ORDER, SHAPED


@pytest.mark.slow
def test_the_order_is_rarely_short_and_buys_less_than_the_weekly_cover(reference):
    ways = replay(reference / "data", model="additive").attrs["orders"]
    assert ways[ORDER]["weeks_short"] <= 2
    assert ways[FORESIGHT]["mwh"] < ways[ORDER]["mwh"] <= ways[COVER]["mwh"]
    assert ways[FORESIGHT]["cost"] == pytest.approx(2808e6, rel=0.001)
    assert max(ways[FLAT]["weeks_short"], ways[SHAPED]["weeks_short"]) <= ways[ORDER]["weeks_short"]
