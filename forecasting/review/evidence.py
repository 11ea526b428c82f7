"""A model's verified forecasts, and whether a challenger's earn it the champion's place."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from forecasting.calibration.covers import COVERS
from forecasting.core.breaches import PERIODS, Tally, tally
from forecasting.core.distribution import PERCENTILES
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import USED_OBSERVED_WEATHER, Forecast
from forecasting.core.timeline import Outcomes, microsecond, microseconds
from validation.comparison import diebold_mariano
from validation.result import TestResult
from validation.scores import pinball
from validation.verdict import Verdict, judge

FEWEST_DAYS = 14  # as for the verdict
# With `pit` beside them the verdict judges all 99 levels, in a twentieth of the memory.
_KEPT = (1, 10, 50, 90, 99)
_SAME_QUESTION = ["issue_time", "valid_time", USED_OBSERVED_WEATHER]

Ruling = Literal["passed", "refused"]


def verified(forecasts: Iterable[Forecast], outcomes: Outcomes) -> pd.DataFrame:
    """A forecast table with `lead`, `day` and `pinball`, of the steps that have an outcome.

    Issues from a model's cold start are left out: they do not show how it forecasts once it has a record.
    """
    parts = [_scored(forecast, outcomes) for forecast in forecasts if "cold-start" not in forecast.quality]
    if not parts:
        raise TooLittleHistory("Too little history: no forecast is past its cold start of 60 verified days.")
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    for name in ("issue_time", "valid_time"):
        table[name] = pd.to_datetime(table[name], unit="us", utc=True)
    return table[table["observed"].notna()]


def _scored(forecast: Forecast, outcomes: Outcomes) -> dict[str, np.ndarray]:
    targets, times = forecast.targets, microseconds(forecast.targets.steps.times)
    observed, quantiles = outcomes(times), forecast.published.quantile(PERCENTILES)
    return {
        "issue_time": np.full(len(times), microsecond(targets.issue_time)),
        "valid_time": times,
        "lead": targets.lead,
        "day": targets.steps.day,
        "observed": observed,
        **{f"q{percent:02d}": quantiles[:, percent - 1].copy() for percent in _KEPT},
        "pit": forecast.published.cdf(observed),
        "pinball": pinball(observed, quantiles, PERCENTILES).mean(axis=1),
        "temperature": targets.temperature,
        **{name: forecast.notes[name] for name in (*COVERS, USED_OBSERVED_WEATHER)},
    }


@dataclass(frozen=True, eq=False)
class Showing:
    """One model on the steps that both forecast."""

    table: pd.DataFrame
    verdict: Verdict

    @property
    def pinball(self) -> float:
        return float(self.table["pinball"].mean())

    def mean_by(self, column: str) -> pd.Series:
        return self.table.groupby(column)["pinball"].mean()

    def breaches(self) -> dict[str, Tally]:
        """Of the day-ahead covers."""
        table = self.table[self.table["lead"] == 1]
        day, observed, median = (table[name].to_numpy() for name in ("day", "observed", "q50"))
        return {p: tally(p, day, observed, table[f"cover_{p}"].to_numpy(), median) for p in PERIODS}


@dataclass(frozen=True, eq=False)
class Comparison:
    challenger: Showing
    champion: Showing
    test: TestResult
    level: float

    @property
    def gain(self) -> float:
        """The share of the champion's pinball loss that the challenger saves."""
        return 1 - self.challenger.pinball / self.champion.pinball if self.champion.pinball else 0.0

    @property
    def sharper(self) -> bool:
        return self.test.rejects(self.level)

    @property
    def ruling(self) -> Ruling:
        return "passed" if self.sharper and self.challenger.verdict.status == "calibrated" else "refused"

    @property
    def reason(self) -> str:
        verdict = self.challenger.verdict
        p_value = "p < 0.001" if self.test.p_value < 0.001 else f"p = {self.test.p_value:.3f}"
        sharpness = (
            f"Its pinball loss is {abs(self.gain):.1%} {'below' if self.gain > 0 else 'above'} the "
            f"champion's (Diebold-Mariano {p_value}, {self.level:.3g} required)."
        )
        calibration = " ".join([verdict.summary, *(finding.text for finding in verdict.findings[:2])])
        if verdict.status != "calibrated":
            calibration = f"Calibration check: {calibration[0].lower()}{calibration[1:]}"
        lead = {
            (True, "calibrated"): "Sharper and calibrated.",
            (True, "failed"): "Sharper, but miscalibrated.",
            (True, "not enough evidence"): "Sharper, but not yet shown to be calibrated.",
        }.get((self.sharper, verdict.status), "Not shown to be sharper." if self.gain > 0 else "Not sharper.")
        return f"{lead} {sharpness} {calibration}"


def compare(
    challenger: pd.DataFrame, champion: pd.DataFrame, *, timezone: str, risk: float, level: float
) -> Comparison:
    """Two `verified` tables on their common steps, less those on which only one knew the weather.

    The test is one-sided, on each delivery day's mean pinball loss over all leads. Its variance comes from
    the slowest cosines, because one model can lead for weeks on end.
    """
    common = challenger[_SAME_QUESTION].merge(champion[_SAME_QUESTION])
    if (days := common["issue_time"].nunique()) < FEWEST_DAYS:
        raise TooLittleHistory(
            f"Too little history: {days} days past the cold start to compare, of {FEWEST_DAYS} needed."
        )
    tables = (common.merge(table) for table in (challenger, champion))
    first, second = (Showing(table, judge(table, timezone=timezone, risk=risk)) for table in tables)
    test = diebold_mariano(first.mean_by("day"), second.mean_by("day"), horizon=None, alternative="less")
    return Comparison(first, second, test, level)
