"""The page's view back: breaches against their budget, and the pictures of the PIT."""

import numpy as np
import pandas as pd
from scipy.special import logit

from monitoring.page.content import Content
from monitoring.page.drawing import Axis, Chart, round_axis
from validation.diagnostics import correlogram, pit_histogram, reliability
from validation.figures import percent, unit_for
from validation.runs import run_starts

RECENT_DAYS = 120
_LAGS = np.arange(1, 15)  # days
_POWERS = {1: "Level", 2: "Size", 3: "Skew", 4: "Tails"}
_LEVELS = np.array([0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995])
_STAGES = {"raw_pit": "Before recalibration", "pit": "As published"}


def breach_charts(content: Content) -> list[Chart]:
    """The running count of breached steps, days and weeks, beside `risk` times their number."""
    record, day = content.record, _day_numbers(content.record.index)
    periods = {"step": np.arange(len(day)), "day": day, "week": (day + 3) // 7}
    charts = []
    for period, keys in periods.items():
        breached = (record["observed"] > record[f"cover_{period}"]).to_numpy()
        starts = run_starts(keys)
        last_days, hits = np.maximum.reduceat(day, starts), np.maximum.reduceat(breached, starts)
        ends = np.append(run_starts(last_days)[1:], len(starts))  # how many periods are over, day by day
        x, spent = np.append(day[0], last_days[ends - 1] + 1), np.append(0, hits.cumsum()[ends - 1])
        count, total, budget = spent[-1], len(starts), np.append(0, content.risk * ends)
        turns = np.union1d(run_starts(spent), len(x) - 1)
        unit = "hour" if period == "step" and content.step == pd.Timedelta(hours=1) else period
        title = f"{count:,} of {total:,} {unit}s; budget {budget[-1]:,.1f}"
        chart = Chart(title, _calendar(day[0], day[-1] + 1), round_axis(spent, budget, 1, least_step=1))
        chart.line("reference", x, budget, f"Budget of {percent(content.risk)}")
        chart.line("median", np.repeat(x[turns], 2)[1:], np.repeat(spent[turns], 2)[:-1], "Breaches")
        charts.append(chart)
    return charts


def margin_chart(content: Content) -> Chart:
    """Each recent day at the step that came nearest to its daily cover, or furthest beyond it."""
    record = content.record
    steps = pd.DataFrame(
        {
            "day": _day_numbers(record.index),
            "error": (record["observed"] - record["q50"]).to_numpy(),
            "margin": (record["cover_day"] - record["q50"]).to_numpy(),
        }
    )
    steps = steps[steps["day"] > steps["day"].max() - RECENT_DAYS]
    used = (steps["error"] / steps["margin"]).fillna(0)
    day, error, margin = steps.loc[used.groupby(steps["day"]).idxmax()].to_numpy().T
    unit, size = unit_for(np.abs(margin).max())
    error, margin = error / size, margin / size
    x, y = _calendar(int(day[0]), int(day[-1]) + 1), round_axis(error, margin, 0)
    chart = Chart(f"Each day's closest call: load and cover above the median forecast, in {unit}", x, y)
    spans = [
        pd.DatetimeIndex([alarm.raised, alarm.cleared or record.index[-1].date()]) for alarm in content.alarms
    ]
    raised, cleared = np.reshape([_day_numbers(span) + 1 for span in spans], (-1, 2)).T
    chart.boxes("alarm", raised, cleared, y.low, np.where(cleared > x.low, y.high, np.nan), "Alarm")
    chart.boxes("bar", day + 0.15, day + 0.85, 0, np.where(error > margin, np.nan, error), "Load")
    chart.boxes("breach", day + 0.15, day + 0.85, 0, np.where(error > margin, error, np.nan), "Breach")
    chart.line("cover", day + 0.5, margin, "Daily cover")
    return chart


def histograms(content: Content) -> list[Chart]:
    heights = {column: pit_histogram(content.record[column]) for column in _STAGES}
    x = Axis(0, 1, [(level, percent(level)) for level in (0, 0.25, 0.5, 0.75, 1)], [])
    y, charts = round_axis(*heights.values(), 0, 1.5), []
    for column, height in heights.items():
        edges, chart = np.linspace(0, 1, len(height) + 1), Chart(_STAGES[column], x, y)
        chart.boxes("bar" if column == "pit" else "raw", edges[:-1] + 0.004, edges[1:] - 0.004, 0, height)
        chart.line("reference", [0, 1], 1, "Calibrated")
        charts.append(chart)
    return charts


def reliability_chart(content: Content) -> Chart:
    """On logit axes, which give the tails the room that they deserve."""
    end = logit(0.998)
    axis = Axis(-end, end, [(logit(level), percent(level)) for level in (0.01, 0.1, 0.5, 0.9, 0.99)])
    chart = Chart("Outcomes below each quantile", axis, axis)
    chart.line("reference", [-end, end], [-end, end], "Calibrated")
    for (column, label), style in zip(_STAGES.items(), ("raw", "median"), strict=True):
        chart.line(style, logit(_LEVELS), logit(reliability(content.record[column], _LEVELS)), label)
    return chart


def correlograms(content: Content) -> list[Chart]:
    """At whole days, since the hours of one forecast are bound to share their error."""
    pit, day = content.record["pit"], _day_numbers(content.record.index)
    regular, steps_a_day = pit.asfreq(content.step), pd.Timedelta(days=1) // content.step
    found = {power: correlogram(regular, _LAGS * steps_a_day, power) for power in _POWERS}
    # Counting a day as one value makes the band wide enough however its steps depend on each other.
    chance = 1.96 / np.sqrt(len(np.unique(day)))
    x = Axis(0.3, _LAGS[-1] + 0.7, [(lag, str(lag)) for lag in (1, 7, 14)], [])
    y, charts = round_axis(*found.values(), -1.5 * chance, 2.5 * chance), []
    for power, name in _POWERS.items():
        chart = Chart(f"{name} (power {power})", x, y)
        chart.boxes("chance", x.low, x.high, -chance, chance)
        chart.boxes("bar", _LAGS - 0.3, _LAGS + 0.3, 0, found[power])
        charts.append(chart)
    return charts


def _day_numbers(times: pd.DatetimeIndex) -> np.ndarray:
    """Local days since 1970-01-01."""
    return times.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)


def _calendar(first: int, end: int) -> Axis:
    """At most five labels: on the first of a month, or on Mondays for a short record."""
    dates = pd.to_datetime(np.arange(first, end), unit="D")
    marked = dates[dates.day == 1] if len(dates) > 75 else dates[dates.day_of_week == 0]
    marked = marked[:: len(marked) // 5 + 1]
    names = [f"{date:%b}" if len(dates) > 75 else f"{date.day} {date:%b}" for date in marked]
    return Axis(first, end, list(zip(_day_numbers(marked), names, strict=True)))
