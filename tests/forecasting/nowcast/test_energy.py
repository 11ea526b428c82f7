import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from forecasting.core.clock import day_number
from forecasting.core.errors import TooLittleHistory
from forecasting.nowcast.energy import LONGEST_REST, bounds, nowcast
from tests.simulated import FIRST_DAY, inputs_of, simulation

WORLD = simulation(480)
THURSDAY = dt.date(2022, 3, 24)  # the clocks go forward that Sunday


def view_of(world, day):
    return inputs_of(world, horizon_days=LONGEST_REST, weather=()).view(day)


def total(world, period, day):
    times = world.clock.steps(*bounds(period, day)).times
    return world.truth["load"][times].sum() * world.clock.step_minutes / 60


def width(found):
    return float(np.diff(found.energy.quantile([0.05, 0.95]))[0, 0])


def test_periods_are_calendar_weeks_and_months():
    assert bounds("week", dt.date(2023, 1, 1)) == (dt.date(2022, 12, 26), dt.date(2023, 1, 1))
    assert bounds("month", dt.date(2024, 2, 29)) == (dt.date(2024, 2, 1), dt.date(2024, 2, 29))
    assert bounds("month", dt.date(2023, 12, 1)) == (dt.date(2023, 12, 1), dt.date(2023, 12, 31))


@pytest.mark.parametrize("step_minutes", [60, 15])
@pytest.mark.parametrize(("day", "hours"), [(THURSDAY, 167), (dt.date(2021, 10, 28), 169)])
def test_a_steady_load_gives_its_power_times_the_hours_of_the_week(step_minutes, day, hours):
    view = view_of(simulation(480, step_minutes=step_minutes), day)
    found = nowcast(replace(view, load=view.load * 0 + 100), "week")
    assert found.metered == 100 * (3 * 24 + 9)
    assert found.energy.knots == pytest.approx(100 * hours)


def test_the_distribution_narrows_as_the_month_fills():
    early, middle, late = (nowcast(view_of(WORLD, dt.date(2022, 3, day)), "month") for day in (1, 20, 31))
    assert width(early) > 1.5 * width(middle) > 10 * width(late)
    assert late.energy.median == pytest.approx(total(WORLD, "month", THURSDAY), rel=0.002)


@pytest.mark.parametrize("gap", [(-30, -6), (-50, 0), (-400, 0)])
def test_gaps_and_a_late_feed_are_estimated_and_not_counted_as_zero(gap):
    view = view_of(WORLD, THURSDAY)
    edge, load = np.flatnonzero(~np.isnan(view.load))[-1] + 1, view.load.copy()
    load[edge + gap[0] : edge + gap[1]] = np.nan
    whole, ragged = nowcast(view, "week"), nowcast(replace(view, load=load), "week")
    assert ragged.metered < 0.8 * whole.metered
    assert ragged.energy.median == pytest.approx(total(WORLD, "week", THURSDAY), rel=0.08)
    assert width(ragged) > (1.3 if gap[1] == 0 else 0.9) * width(whole)


def test_forecasts_that_know_the_weather_sharpen_the_estimate():
    view = view_of(WORLD, THURSDAY)
    medians = np.stack([view.by_day(WORLD.truth["expected_load"].reindex(view.steps.times).to_numpy())] * 7)
    # On the issue day, each lead reaches only so far.
    for lead in range(1, 8):
        medians[lead - 1, day_number(THURSDAY) + lead + 1 - view.steps.day[0] :] = np.nan
    informed = nowcast(view, "week", medians)
    assert informed.uses_forecasts
    assert width(informed) < 0.4 * width(nowcast(view, "week"))
    assert 0.001 < informed.energy.cdf(total(WORLD, "week", THURSDAY))[0] < 0.999


def test_a_short_history_is_labelled_and_a_shorter_one_refused():
    view = view_of(WORLD, FIRST_DAY + dt.timedelta(days=62))
    assert nowcast(view, "week").quality == ("cold-start",)
    with pytest.raises(TooLittleHistory, match="month"):
        nowcast(view, "month")
    with pytest.raises(TooLittleHistory, match="week"):
        nowcast(view_of(WORLD, FIRST_DAY + dt.timedelta(days=1)), "week")


@pytest.mark.slow
@pytest.mark.parametrize("period", ["week", "month"])
def test_every_methods_intervals_cover_independent_simulated_zones(period):
    pits = []
    for seed in range(150):
        world, day = simulation(1240, seed=seed), FIRST_DAY + dt.timedelta(days=750 + 3 * seed)
        pits.append(nowcast(view_of(world, day), period).energy.cdf(total(world, period, day)))
    distance = np.abs(np.array(pits) - 0.5)
    # Three standard errors of a share of 150.
    assert (distance < 0.25).mean(axis=0) == pytest.approx(0.5, abs=0.12)
    assert (distance < 0.45).mean(axis=0) == pytest.approx(0.9, abs=0.075)
    assert (distance < 0.49).mean(axis=0).min() >= 0.945
