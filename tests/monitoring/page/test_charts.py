"""The charts' geometry, read back from their paths."""

import datetime as dt
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from monitoring.page import Alarm, coming_days, track_record
from monitoring.page.drawing import SIDE, Axis, Chart, round_axis

HOUR = pd.Timedelta(hours=1)


def mark(chart, label):
    return next(mark.path for mark in chart.marks if mark.label == label)


def heights(chart, label):
    downs = np.array(re.findall(r",(-?\d+)", mark(chart, label)), dtype=float).cumsum()
    return chart.y.high - downs / SIDE * (chart.y.high - chart.y.low)


@pytest.fixture
def past():
    """Four weeks, in which three hours of one day pass the step's cover and one of them the day's."""
    times = pd.date_range("2026-01-05", periods=28 * 24, freq="h", tz="Europe/Paris")
    covers = {"cover_step": 110.0, "cover_day": 120.0, "cover_week": 150.0}
    record = pd.DataFrame({"observed": 101.0, "q50": 100.0, **covers}, times)
    record.loc["2026-01-14 17:00":"2026-01-14 19:00", "observed"] = [115, 130, 115]
    alarms = [Alarm(dt.date(2026, 1, 14), dt.date(2026, 1, 21), "running low")]
    return SimpleNamespace(record=record, risk=0.01, step=HOUR, alarms=alarms)


def test_each_period_is_counted_against_its_own_cover_and_budget(past):
    charts = track_record.breach_charts(past)
    assert [chart.title for chart in charts] == [
        "3 of 672 hours; budget 6.7",
        "1 of 28 days; budget 0.3",
        "0 of 4 weeks; budget 0.0",
    ]
    assert heights(charts[0], "Breaches")[[0, -1]] == pytest.approx([0, 3], abs=0.01)
    assert heights(charts[0], "Budget of 1%")[-1] == pytest.approx(6.72, abs=0.01)


def test_the_breached_day_and_the_alarm_after_it_are_drawn_where_they_happened(past):
    chart = track_record.margin_chart(past)
    spans = {
        label: [
            28 * int(x) / SIDE
            for x in re.fullmatch(r"M(\d+),\d+H(\d+)V\d+H\d+Z", mark(chart, label)).groups()
        ]
        for label in ("Breach", "Alarm")
    }
    assert spans["Breach"] == pytest.approx([9.15, 9.85], abs=0.02)
    assert spans["Alarm"] == pytest.approx([10, 17], abs=0.02)
    assert heights(chart, "Daily cover") == pytest.approx(20, abs=0.02)


@pytest.mark.parametrize(
    ("extra", "orders"),
    [
        ([0] * 17 + [50] * 4 + [200] * 4, [("16:00–20:00", "50 MW"), ("20:00–24:00", "200 MW")]),
        ([0] * 9 + list(range(1, 13)) + [0] * 4, [("08:00–20:00", "up to 12 MW")]),
        ([0] * 25, []),
    ],
)
def test_purchases_are_listed_on_the_local_clock_of_a_25_hour_day(extra, orders):
    times = pd.date_range("2026-10-25", periods=25, freq="h", tz="Europe/Paris")
    forecast = pd.DataFrame({"q50": 1.0, "cover_week": 2.0, "extra": extra}, times)
    (day,) = coming_days.days(SimpleNamespace(forecast=forecast, outlook=None, step=HOUR))
    assert day.orders == orders


def test_a_missing_value_breaks_a_line():
    chart = Chart("", Axis(0, 4, []), Axis(0, 1, []))
    chart.line("median", range(5), [0, 1, np.nan, 1, 0], "gap")
    assert mark(chart, "gap") == "M0,1000l250,-1000M750,0l250,1000"


@pytest.mark.parametrize("values", [[0, 0], [5, 5], [0.0201, 0.0279], [-300, 80_000], [11_950, 12_020]])
def test_an_axis_holds_its_values_and_labels_them_distinctly(values):
    axis = round_axis(values)
    assert axis.low <= min(values) <= max(values) < axis.high
    assert 1 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 7


def test_a_line_keeps_its_corners_and_nothing_between_them():
    chart = Chart("", Axis(0, 4, []), Axis(0, 1, []))
    chart.line("supply", [0, 1, 1, 2, 2, 2, 3, 4], [0, 0, 0, 0, 1, 0.5, 0.5, 0.5], "steps")
    assert mark(chart, "steps") == "M0,1000l500,0 0,-1000 0,500 500,0"
