"""The published figures of the balanced order, on a real market and with the quicker model."""

import pytest

from benchmarks.balance import figures, replay


@pytest.mark.slow
def test_a_balanced_order_costs_what_the_median_does_and_is_rarely_short(reference):
    found = figures(replay(reference / "data", "ercot", "additive"))
    assert (
        abs(found["long, %"]) < 1
        and found["cost above the median"] <= 0.03 < found["the same for cover_week"]
    )
    assert found["daily deviation, ratio"] <= 1.15 and found["margin, ratio"] <= 1.05
    assert found["weeks short"] <= 3
