"""The distribution of this week's or month's energy: what was metered, plus an estimate of the rest."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forecasting.calibration.tails import predictive_quantiles
from forecasting.core.clock import Integers, day_number
from forecasting.core.distribution import Array, Distribution
from forecasting.core.errors import TooLittleHistory
from forecasting.core.record import Forecast, Record
from forecasting.core.view import View
from forecasting.features.calendar import YEAR, harmonics
from forecasting.nowcast.mixed_frequency import ESTIMATORS, Estimator
from forecasting.nowcast.ragged import Ragged, Sample
from forecasting.pipeline.engine import PROVISIONAL_DAYS

PERIODS = ("week", "month")
COMBINED = "combined"
LONGEST_REST = 31  # days that a view must reach past its issue day
FOLDS = 5
FEWEST_ROWS = 25  # beyond those that the folds must leave out


@dataclass(frozen=True, eq=False)
class Nowcast:
    first_day: dt.date
    last_day: dt.date
    metered: float  # MWh
    metered_share: float  # of the period's steps
    methods: tuple[str, ...]  # `COMBINED`, then the estimators
    energy: Distribution  # MWh, one row per method
    uses_forecasts: bool
    quality: tuple[str, ...]


def bounds(period: str, day: dt.date) -> tuple[dt.date, dt.date]:
    """The first and last day of the Monday-to-Sunday week or the month around a day."""
    if period == "week":
        monday = day - dt.timedelta(days=day.weekday())
        return monday, monday + dt.timedelta(days=6)
    following = (day.replace(day=28) + dt.timedelta(days=4)).replace(day=1)
    return day.replace(day=1), following - dt.timedelta(days=1)


def nowcast(
    view: View,
    period: str,
    forecasts: Array | None = None,
    estimators: Mapping[str, Estimator] = ESTIMATORS,
) -> Nowcast:
    """Each estimator's distribution and that of their mean, from a view that reaches the period's end.

    The spread is that of errors on stretches of history that the fit did not see, at this time of year.
    Steps missing anywhere in the period are estimated with the rest. `forecasts` are from `issued_medians`.
    """
    first, last = bounds(period, view.issue_day)
    span = view.steps.on_days(day_number(first), day_number(last))
    load, hours = view.load[span], view.clock.step_minutes / 60
    missing = view.steps[span][np.isnan(load)]
    ragged = Ragged(view, missing, forecasts)
    whole = ragged.sample() if ragged.rows > 0 else None
    if whole is None or len(rows := _complete(whole)) < FEWEST_ROWS + 2.5 * ragged.span:
        if forecasts is not None:
            return nowcast(view, period, None, estimators)
        raise TooLittleHistory(f"Too little history to estimate the {period}'s energy.")

    def predict(sample: Sample, seen: Integers, wanted: Integers) -> Array:
        known = sample.days[seen], sample.others[seen], sample.outcome[seen], ragged.shares
        each = [
            fit(*known).predict(sample.days[wanted], sample.others[wanted]) for fit in estimators.values()
        ]
        return np.array([np.mean(each, axis=0), *each])

    errors = []
    for start, stop in pairwise(np.linspace(0, len(rows), FOLDS + 1).astype(int)):
        held_out = rows[start:stop]
        sample = ragged.sample(slice(held_out[0], held_out[-1] + 1))
        # Neighbouring rows share days of their outcomes.
        apart = rows[(rows <= held_out[0] - ragged.span) | (rows >= held_out[-1] + ragged.span)]
        errors.append(sample.outcome[held_out] - predict(sample, apart, held_out))
    centres = whole.usual + predict(whole, rows, np.array([-1]))
    spreads = [
        _error_quantiles(each, ragged.days[rows], ragged.days[-1], ragged.span) for each in np.hstack(errors)
    ]
    metered = float(np.nansum(load)) * hours
    young = ("cold-start",) if ragged.rows < 365 else ()
    return Nowcast(
        first,
        last,
        metered,
        1 - len(missing) / len(load),
        (COMBINED, *estimators),
        Distribution(metered + len(missing) * hours * (centres + np.array(spreads))),
        whole.others.shape[1] > 1,
        (*young, *view.labels),
    )


def issued_medians(view: View, record: Record, latest: Sequence[Forecast]) -> Array | None:
    """(leads, days, slots) from a model's record and its `latest` issues, whose outcomes are not all in.

    None if the record is too short to say what the forecasts are worth.
    """
    if len(np.unique(record["issue_time"])) < PROVISIONAL_DAYS:
        return None
    parts = [(record["lead"], record["day"], record["slot"], record["median"])]
    parts += [(i.targets.lead, i.targets.steps.day, i.targets.steps.slot, i.published.median) for i in latest]
    lead, day, slot, median = map(np.concatenate, zip(*parts, strict=True))
    table = np.full((lead.max(), *view.by_day(view.load).shape), np.nan)
    kept = (lead >= 1) & (day >= view.steps.day[0])
    table[lead[kept] - 1, day[kept] - view.steps.day[0], slot[kept]] = median[kept]
    return table


def _complete(sample: Sample) -> Integers:
    return np.flatnonzero(
        ~np.isnan(np.column_stack([sample.days, sample.others, sample.outcome])).any(axis=1)
    )


def _error_quantiles(errors: Array, days: Integers, today: int, span: int) -> Array:
    """At `LEVELS`, for today. The errors' size follows the time of year once a year of them is known."""
    size = max(float(np.abs(errors).mean()), 1e-9)
    season = harmonics(np.append(days, today) / YEAR, min(len(days) // 365, 2))
    terms = np.column_stack([np.ones(len(season)), season])
    scale = 1.25 * np.maximum(terms @ np.linalg.lstsq(terms[:-1], np.abs(errors))[0], 0.4 * size)
    # Overlapping stretches err together, so they count as one issue of the record.
    return scale[-1] * predictive_quantiles(errors / scale[:-1], days, days // (2 * span))
