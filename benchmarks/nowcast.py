"""Intraday updates and energy nowcasts on French load, 2018-2019. The forecasts use observed weather.

python -m benchmarks.nowcast --data DIR [--model NAME]
"""

import argparse
import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.replays import backtest, replay, table_inputs
from forecasting import models
from forecasting.calibration.covers import COVERS
from forecasting.core.breaches import PERIODS, tally
from forecasting.core.clock import Clock
from forecasting.core.distribution import PERCENTILES, Distribution
from forecasting.core.record import Forecast, ForecastHistory
from forecasting.core.timeline import END_OF_TIME, microseconds
from forecasting.nowcast import energy
from forecasting.nowcast.intraday import forecast_update, standing_forecast
from forecasting.pipeline.engine import Policy
from forecasting.pipeline.inputs import Inputs
from forecasting.pipeline.replay import days_between
from validation.scores import pinball

CLOCK, DAY = Clock("Europe/Paris"), dt.timedelta(days=1)
WARM_UP, FIRST, LAST = dt.date(2016, 12, 31), dt.date(2018, 1, 1), dt.date(2019, 12, 30)  # issue days
UPDATES = (dt.time(14), dt.time(20))
EVERY = 5  # days between energy nowcasts, which visits every weekday and every part of the month


def read_table(data: Path) -> pd.DataFrame:
    return pd.read_parquet(data / "france-2015-2019.parquet").set_index("time")


def mornings(inputs: Inputs, model: str) -> list[Forecast]:
    return list(replay(models.create(model), inputs, days_between(WARM_UP, LAST), Policy()))


def updated(
    inputs: Inputs, issues: Sequence[Forecast], time: dt.time
) -> Iterator[tuple[Forecast, Distribution]]:
    """Each day's update, with the forecast that it replaces."""
    morning, own = ForecastHistory(), ForecastHistory()
    for pair in pairwise(issues):
        morning.append(pair[0])
        at = CLOCK.instant(CLOCK.local_day(pair[1].targets.issue_time), time)
        known = inputs.timeline.outcomes("load", at)
        forecast = forecast_update(
            pair, morning.record(at, known), own.record(at, known), at, CLOCK, Policy()
        )
        own.append(forecast)
        yield forecast, standing_forecast(pair, at, CLOCK)[1]


def score_updates(
    inputs: Inputs, pairs: Iterator[tuple[Forecast, Distribution]], first: dt.date
) -> pd.DataFrame:
    """One row per verified step of the updates issued from `first` on."""
    outcomes, tables = inputs.timeline.outcomes("load", END_OF_TIME), []
    for forecast, standing in pairs:
        if forecast.targets.issue_time >= CLOCK.instant(first):
            observed = outcomes(microseconds(forecast.targets.steps.times))
            columns = {"lead": forecast.targets.lead, "day": forecast.targets.steps.day, "observed": observed}
            columns |= {"morning": _loss(standing, observed), "update": _loss(forecast.published, observed)}
            columns |= {"pit": forecast.published.cdf(observed), "median": forecast.published.median}
            tables.append(pd.DataFrame(columns | {name: forecast.notes[name] for name in COVERS}))
    return pd.concat(tables).dropna()


def _loss(forecast: Distribution, observed: np.ndarray) -> np.ndarray:
    return (
        pinball(observed, forecast.quantile(PERCENTILES), PERCENTILES).reshape(len(observed), -1).mean(axis=1)
    )


def print_updates(label: str, scores: pd.DataFrame) -> None:
    for lead, rows in scores.groupby("lead"):
        cells = [label, "tomorrow" if lead else "rest of today"]
        cells += [f"{rows[name].mean():.0f}" for name in ("morning", "update")]
        cells += [f"{(rows['pit'] < 0.01).mean():.2%}", f"{(rows['pit'] > 0.99).mean():.2%}"]
        for period in PERIODS:
            columns = rows[["day", "observed", f"cover_{period}", "median"]]
            count = tally(period, *(column.to_numpy() for _, column in columns.items()))
            cells.append(f"{count.breached / count.periods:.2%}" if period == "step" else str(count))
        print("| " + " | ".join(cells) + " |", flush=True)


def run_again(table: pd.DataFrame, time: dt.time, model: str) -> Iterator[Forecast]:
    """The dearer way to update: the model itself, issued and recalibrated at the later time."""
    inputs = table_inputs(table, replace(CLOCK, issue_at=time), "FR", weather=["temperature"])
    yield from backtest(replace(inputs, rest_of_day=True), FIRST + DAY, LAST + DAY, model)


def score_energy(table: pd.DataFrame, issues: Sequence[Forecast]) -> pd.DataFrame:
    inputs, history, rows = (
        table_inputs(table, CLOCK, "FR", horizon_days=energy.LONGEST_REST),
        ForecastHistory(),
        [],
    )
    load = table["load"].asfreq("h").interpolate()
    for pair in pairwise(issues):
        history.append(pair[0])
        day = CLOCK.local_day(at := pair[1].targets.issue_time)
        if day < FIRST or (day - FIRST).days % EVERY:
            continue
        view = inputs.view(day)
        medians = energy.issued_medians(view, history.record(at, inputs.timeline.outcomes("load", at)), pair)
        for period in energy.PERIODS:
            times = CLOCK.steps(*energy.bounds(period, day)).times
            if times[-1] > load.index[-1]:
                continue
            total = load[times].sum()
            # Naive: each hour not yet metered repeats the same hour of the last seven days.
            weeks_back = np.maximum((times - at) // pd.Timedelta(days=7) + 1, 0)
            naive = load[times - pd.to_timedelta(7 * weeks_back, unit="D")].sum()
            rows.append((period, "load", "last week repeated", abs(naive / total - 1), np.nan, np.nan))
            for indicators, forecasts in {"load": None, "load+forecasts": medians}.items():
                found = energy.nowcast(view, period, forecasts)
                outcome = np.full(len(found.methods), total)
                scores = np.abs(found.energy.median / total - 1), _loss(found.energy, outcome) / 1000
                each = zip(found.methods, *scores, found.energy.cdf(outcome), strict=True)
                rows += [(period, indicators, *row) for row in each]
    return pd.DataFrame(rows, columns=["period", "indicators", "method", "error", "pinball", "pit"])


def print_energy(scores: pd.DataFrame) -> None:
    print("\n| Period | Indicators | Method | Cases | Mean error | Pinball, GWh | In 90% | In 98% |")
    for key, rows in scores.groupby(["period", "indicators", "method"], sort=False):
        cells = [*key, str(len(rows)), f"{rows['error'].mean():.2%}"]
        if rows["pit"].notna().all():
            inside = (((rows["pit"] - 0.5).abs() < share / 2).mean() for share in (0.9, 0.98))
            cells += [f"{rows['pinball'].mean():.1f}", *(f"{share:.0%}" for share in inside)]
        print("| " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", default="additive")
    arguments = parser.parse_args()
    table = read_table(arguments.data)
    inputs = table_inputs(table, CLOCK, "FR", weather=["temperature"], horizon_days=7)
    issues = mornings(inputs, arguments.model)
    print("| At | For | Morning | Update | Below q01 | Above q99 | cover_step | cover_day | cover_week |")
    for time in UPDATES:
        print_updates(f"{time:%H:%M}", score_updates(inputs, updated(inputs, issues, time), FIRST))
    standing = zip(
        run_again(table, UPDATES[0], arguments.model),
        pairwise(issues[(FIRST - WARM_UP).days - 1 :]),
        strict=True,
    )
    again = (
        (forecast, standing_forecast(pair, forecast.targets.issue_time, CLOCK)[1])
        for forecast, pair in standing
    )
    print_updates(f"{UPDATES[0]:%H:%M}, model run again", score_updates(inputs, again, FIRST))
    print_energy(score_energy(table, issues))


if __name__ == "__main__":
    main()
