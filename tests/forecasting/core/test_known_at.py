import pandas as pd
import pytest

from forecasting.core.clock import Clock
from forecasting.core.variables import PRICE, known_at, variable_of
from gridmargin.home.config import Zone


@pytest.mark.parametrize(
    ("timezone", "delivery", "known"),
    [
        ("Europe/Paris", "2026-01-15 23:00", "2026-01-14T12:00Z"),
        ("Europe/Lisbon", "2026-01-15 22:00", "2026-01-14T12:00Z"),
        ("Europe/Lisbon", "2026-01-15 23:00", "2026-01-15T12:00Z"),  # the next market day's first hour
        ("Europe/Dublin", "2026-07-15 23:00", "2026-07-15T11:00Z"),
        ("Europe/Helsinki", "2026-01-15 00:00", "2026-01-13T12:00Z"),
        ("Europe/Helsinki", "2026-01-15 01:00", "2026-01-14T12:00Z"),
        ("Europe/Istanbul", "2026-01-15 00:00", "2026-01-14T10:00Z"),
        ("America/New_York", "2026-01-15 23:00", "2026-01-14T18:00Z"),
    ],
)
def test_a_price_is_known_at_the_auction_of_its_market_day(timezone, delivery, known):
    times = pd.DatetimeIndex([delivery], tz=timezone).tz_convert("UTC")
    assert known_at(variable_of(PRICE), times, Clock(timezone))[0] == pd.Timestamp(known)


def test_a_spot_price_is_known_when_its_interval_ends_and_cannot_lie_ahead():
    zone = Zone(name="x", timezone="Australia/Sydney", step_minutes=30, spot_prices=True)
    price, times = zone.variable(PRICE), pd.DatetimeIndex(["2026-01-15T03:00Z"])
    assert known_at(price, times, zone.clock)[0] == pd.Timestamp("2026-01-15T03:30Z")
    assert not price.checks.known_ahead
