"""One ensemble run, from members to a calibrated distribution and trajectories."""

import numpy as np
from numpy.typing import NDArray

from forecasting.calibration.pit import recalibrate
from forecasting.core.clock import Integers
from forecasting.core.distribution import MEDIAN, Array, Distribution
from forecasting.core.errors import InputError
from forecasting.core.record import Forecast, Record
from forecasting.core.variables import LOAD, PRICE, variable_of, with_ensembles
from forecasting.core.view import Targets
from forecasting.ensembles.analogues import blend_analogues
from forecasting.ensembles.cases import choose_transform, freshest, summarise
from forecasting.ensembles.coupling import couple, error_paths
from forecasting.ensembles.dressing import bandwidth, cauchy_dressing, empirical
from forecasting.ensembles.emos import emos
from forecasting.ensembles.precedent import largest_misses, within_precedent
from forecasting.ensembles.predictors import predictors
from forecasting.ensembles.regression import regress
from forecasting.ensembles.transform import SoftCap
from forecasting.pipeline.engine import Policy, add_covers

METHODS = ("raw", "thesis", "emos", "default")
COLD_START_ISSUES = 60
SETTLED_CASES = 20
NIGHTS = 30


def calibrate_ensemble(
    members: Array,
    targets: Targets,
    record: Record,
    *,
    variable: str,
    method: str = "default",
    cap: SoftCap | None = None,
    capacity: float | None = None,
    risk: float = 0.01,
) -> Forecast:
    """Calibrate members (targets, M) on the record of this function's earlier forecasts.

    Members may be NaN. Targets without any member are left out, so read `Forecast.targets`.
    `cap` applies to the members only: the forecast still answers to the prices that occur.
    `capacity` bounds the forecast of a plant's output. A load forecast gets its covers for `risk`.
    """
    members, targets = _covered(members, targets)
    if cap is not None:
        members = cap(members)
    whole, record = record, _noted(record)
    # A night's certain zeros would pass for perfect forecasts and narrow the day's.
    lit = record.where(record["mean"] > 0) if variable_of(variable).sunlit and len(record) else record
    transform = choose_transform(members, lit, variable)
    values = transform.forward(members)
    misses = largest_misses(record) if variable == PRICE and method != "raw" else {}
    notes = summarise(values, targets, variable, transform)
    if method == "raw":
        raw = published = Distribution(empirical(members))
    elif method == "thesis":
        widths = bandwidth(values, np.maximum(notes["spread"], 0.1 * notes["guess"]))
        raw = Distribution(transform.back(cauchy_dressing(values, widths)))
        published = recalibrate(raw, targets, lit, "thesis")
    elif method == "emos":
        raw = published = Distribution(transform.back(emos(notes, targets, lit)))
    else:
        notes |= predictors(values, notes["mean"], targets, lit, transform)
        knots, notes["cases"] = regress(notes, targets, lit)
        knots = transform.back(knots)
        if variable == PRICE:
            notes["corrected"] = knots[:, MEDIAN]
            blended = Distribution(blend_analogues(knots, targets.lead, lit))
            # Here too, since the recalibration moves the median by a share of the width.
            knots = within_precedent(blended, members, transform, misses).knots
        raw = Distribution(knots)
        published = recalibrate(raw, targets, _settled(lit), "default")
    if misses:
        published = within_precedent(published, members, transform, misses)
    low, high = variable_of(variable).bounds
    published = Distribution(published.knots.clip(low, capacity or high))
    if variable_of(variable).sunlit:
        dark = notes["mean"] <= 0
        notes["dark"] = dark.astype(float)
        if method != "raw":
            published = _with_nights(published, dark, targets, record)
    quality = ("uncalibrated",) if method == "raw" else _quality(targets.lead, record)
    # A single run says nothing of how its errors hang together over time; its past errors do.
    ranks = members if members.shape[1] > 1 or method == "raw" else error_paths(targets, record)
    forecast = Forecast(targets, raw, published, notes, couple(ranks, published), quality)
    return add_covers(forecast, whole, Policy(risk)) if variable == LOAD else forecast


def check_choices(variable: str, method: str) -> None:
    for kind, name, names in (("variable", variable, with_ensembles()), ("method", method, METHODS)):
        if name not in names:
            raise InputError(f"Unknown {kind} {name!r}: choose from {', '.join(names)}.")


def _covered(members: Array, targets: Targets) -> tuple[Array, Targets]:
    members = np.where(np.isfinite(members), members, np.nan)
    rows = np.flatnonzero(~np.isnan(members).all(axis=1))
    if not len(rows):
        raise InputError(
            f"The ensemble has no value for the issue time {targets.issue_time:%Y-%m-%d %H:%M} UTC."
        )
    if len(rows) == len(members):
        return members, targets
    return members[rows], Targets(
        targets.issue_time, targets.steps[rows], targets.lead[rows], targets.temperature[rows]
    )


def _noted(record: Record) -> Record:
    """The rows that an ensemble issued."""
    if "mean" not in record:
        return record.where(slice(0))
    noted = ~np.isnan(record["mean"])
    return record if noted.all() else record.where(noted)


def _settled(record: Record) -> Record:
    """Without the first forecasts, whose PITs show a bias that the regression has removed since."""
    return record.where(record["cases"] >= SETTLED_CASES if "cases" in record else slice(0))


def _with_nights(forecast: Distribution, dark: NDArray, targets: Targets, record: Record) -> Distribution:
    """Where the members see no sun, expect what came the last times they saw none at that hour."""
    knots = np.where(dark[:, None], 0, forecast.knots)
    if len(record):
        nights = freshest(record, NIGHTS)
        nights = nights.where(nights["mean"] <= 0)
        for slot in np.intersect1d(targets.steps.slot[dark], nights["slot"]):
            outcomes = nights["observed"][nights["slot"] == slot]
            knots[dark & (targets.steps.slot == slot)] = np.maximum(empirical(outcomes[None]), 0)
    return Distribution(knots)


def _quality(lead: Integers, record: Record) -> tuple[str, ...]:
    """Cold while most steps' lead days have few verified forecasts."""
    warm = sum(len(record.at_lead(day).runs("issue_time")[0]) >= COLD_START_ISSUES for day in lead.tolist())
    return ("cold-start",) if 2 * warm <= len(lead) else ()
