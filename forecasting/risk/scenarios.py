"""Joint scenarios: the published distributions, tied by a Gaussian copula learned from the record."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import expit, ndtri

from forecasting.core.distribution import Array, Distribution, normal_logit, normal_score
from forecasting.core.record import Forecast, Record
from forecasting.pipeline.engine import first_lead

Paths = NDArray[np.float32]  # (steps, scenarios)

# Chosen by judgement, except COVER_BREACHES, which benchmarks/covers_simulated.py measures.
PAST_ISSUES = 365
PRIOR_ISSUES = 15  # the weight of the prior, in past forecasts
PRIOR_HOURLY_CORRELATION = 0.9
LARGEST_MEMBER_SHARE = 0.8  # a few dozen members never show all the ways in which a forecast goes wrong
COVER_BREACHES = 0.75  # how often `cover_week` is breached on simulated weeks, as a share of the risk
ORDINARY_WEEKS = 0.9
_PER_SCORE = 100  # entries of the table of quantiles, per standard deviation
_LOGITS = normal_logit(np.linspace(-6, 6, 12 * _PER_SCORE + 1))


def scenario_count(risk: float) -> int:
    """Enough that about a hundred fall in the tail of interest."""
    return int(np.clip(100 / risk, 10_000, 40_000))


def joint_values(
    forecasts: Mapping[str, Forecast],
    records: Mapping[str, Record],
    times: pd.DatetimeIndex,
    count: int,
    rng: np.random.Generator,
) -> dict[str, Paths]:
    """Paths of each variable at these times; NaN where it has no forecast.

    A variable's normal scores are a regression on those before it, with the correlations of past errors at
    equal times, plus paths with its own dependence over time. The second half mirrors the first, which
    halves the work and steadies the means.
    """
    factor = np.linalg.cholesky(error_correlation([records[name] for name in forecasts])).astype(np.float32)
    own: list[Paths] = []
    values = {}
    for weights, (name, forecast) in zip(factor, forecasts.items(), strict=True):
        position = forecast.targets.steps.times.get_indexer(times)
        rows, back = np.unique(position % len(forecast.targets), return_inverse=True)
        own.append(_own_paths(forecast, records[name], rows, (count + 1) // 2, rng)[back])
        scores = np.tensordot(weights[: len(own)], own, 1) if len(own) > 1 else own[0]
        values[name] = _mirrored_values(forecast.published[position], scores)[:, :count]
        values[name][position < 0] = np.nan
    return values


def _mirrored_values(forecast: Distribution, scores: Paths) -> Paths:
    """Each row's quantiles at Φ(score) and then at Φ(−score), read from a fine table."""
    table = forecast.at_logit(_LOGITS).astype(np.float32)
    values = np.empty((len(scores), 2, scores.shape[1]), np.float32)
    for row, path in enumerate(scores):
        place = (path * _PER_SCORE + (len(_LOGITS) / 2)).astype(np.intp)
        table[row].take(place, mode="clip", out=values[row, 0])
        table[row, ::-1].take(place, mode="clip", out=values[row, 1])
    return values.reshape(len(scores), -1)


def reaching_the_cover(load: Paths, forecast: Forecast, risk: float, rows: NDArray | None = None) -> Paths:
    """The load's paths, with their far tail stretched until they breach `cover_week` as often as load does.

    A week's worst hour lies beyond the published quantiles. Only `cover_week` describes that range, because
    it has learnt from past weeks, their breaches and any alarm. Values below q99, and ordinary weeks, stay as
    they are.

    With `rows`, the paths are for one day, and their tail may also be narrowed. The cover is made for one day
    at a time and renewed each morning, and its record is the only evidence about so far a tail.
    """
    if "cover_week" not in forecast.notes:
        return load
    chosen = slice(None) if rows is None else rows
    floor, lead = forecast.published.quantile(0.99)[chosen], forecast.targets.lead[chosen]
    room = forecast.notes["cover_week"][chosen] - floor
    if not (measured := (room > 0) & (lead <= 7)).any():
        return load
    unit, floor = np.where(room > 0, room, 1).astype(np.float32), floor.astype(np.float32)
    highest = np.full(load.shape[1], -np.inf, np.float32)
    for row in np.flatnonzero(measured):
        np.maximum(highest, (load[row] - floor[row]) / unit[row], out=highest)
    breaches = COVER_BREACHES * risk * len(np.unique(lead[measured])) / 7
    ordinary, rare = np.quantile(highest, [ORDINARY_WEEKS, 1 - breaches]).tolist()
    ordinary = max(ordinary, 0)
    if ordinary < min(rare, 1) and (rare < 1 or rows is not None):
        for row in np.flatnonzero(room > 0):
            load[row] += (
                (1 - rare)
                / (rare - ordinary)
                * np.maximum(load[row] - (floor[row] + ordinary * unit[row]), 0)
            )
    return load


def error_correlation(records: list[Record]) -> Array:
    """Correlations of day-ahead normal scores at equal times, shrunk to 0 by PRIOR_ISSUES days.

    Each pair uses the steps that both have verified.
    """
    ahead = [first_lead(record) for record in records]
    matrix = np.eye(len(records))
    for i, j in zip(*np.triu_indices(len(records), 1), strict=True):
        _, first, second = np.intersect1d(ahead[i]["time"], ahead[j]["time"], return_indices=True)
        a, b = normal_score(ahead[i]["logit"][first]), normal_score(ahead[j]["logit"][second])
        if len(a) > 2 and a.std() > 0 and b.std() > 0:
            days = len(np.unique(ahead[i]["day"][first]))
            matrix[i, j] = matrix[j, i] = np.corrcoef(a, b)[0, 1] * days / (days + PRIOR_ISSUES)
    # Pairs from different periods need not form a correlation matrix.
    lift = max(0.01 - np.linalg.eigvalsh(matrix)[0], 0)
    return (matrix + lift * np.eye(len(records))) / (1 + lift)


def _own_paths(
    forecast: Forecast, record: Record, rows: NDArray, count: int, rng: np.random.Generator
) -> Paths:
    """Normal paths, correlated as past errors are, as today's members are and, for the rest, as an AR(1)."""
    errors, seen = _past_errors(forecast, record, rows)
    deviations, member_share = (part[rows] for part in _member_deviations(forecast))
    past_share = (1 - member_share) * seen / (seen + PRIOR_ISSUES)
    loadings = np.hstack([_scaled(errors, past_share), _scaled(deviations, member_share)])
    rest = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
    smooth = linalg.toeplitz(_step_correlation(forecast, errors) ** np.arange(len(rows)))
    factor = np.linalg.cholesky(
        loadings @ loadings.T + np.outer(rest, rest) * smooth + 1e-9 * np.eye(len(rows))
    )
    shocks = rng.standard_normal((len(rows), count), dtype=np.float32)
    # Rounding removes denormal numbers, on which floating-point arithmetic is very slow.
    return linalg.blas.strmm(1, factor.round(7), shocks.T, side=1, lower=1, trans_a=1, overwrite_b=1).T


def _past_errors(forecast: Forecast, record: Record, rows: NDArray) -> tuple[Array, Array]:
    """Normal scores (rows, past forecasts) by lead and time of day, 0 where unverified; and their number."""
    leads = forecast.targets.lead[rows]
    record = record.at_lead(leads[0]) if leads[0] == leads[-1] else record
    starts, lengths = record.runs("issue_time")
    column = np.arange(len(starts)).repeat(lengths) - max(len(starts) - PAST_ISSUES, 0)
    places, row = np.unique(_place(leads, forecast.targets.steps.slot[rows]), return_inverse=True)
    past = _place(record["lead"], record["slot"])
    keep = (column >= 0) & np.isin(past, places)
    errors = np.zeros((len(places), min(len(starts), PAST_ISSUES)))
    errors[np.searchsorted(places, past[keep]), column[keep]] = ndtri(expit(record["logit"][keep])).clip(
        -4, 4
    )
    return errors[row], np.count_nonzero(errors, axis=1)[row]


def _place(lead: NDArray, slot: NDArray) -> NDArray:
    return 100 * lead + slot


def _member_deviations(forecast: Forecast) -> tuple[Array, Array]:
    """The members less their mean, and the share of each step's variance that they explain."""
    if forecast.members is None:
        return np.zeros((len(forecast.targets), 0)), np.zeros(len(forecast.targets))
    deviations = np.nan_to_num(forecast.members - np.nanmean(forecast.members, axis=1, keepdims=True))
    variance = forecast.published.quantile(np.linspace(0.01, 0.99, 50)).var(axis=1)
    share = deviations.var(axis=1) / np.maximum(variance, 1e-12)
    few = (deviations.shape[1] - 1) / (deviations.shape[1] + PRIOR_ISSUES)
    return deviations, np.minimum(share, min(LARGEST_MEMBER_SHARE, few))


def _scaled(rows: Array, variance: Array) -> Array:
    norm = np.linalg.norm(rows, axis=1)
    return rows * (np.sqrt(variance) / np.where(norm > 0, norm, 1))[:, None]


def _step_correlation(forecast: Forecast, errors: Array) -> float:
    """Of past errors in neighbouring steps, with the prior counting as one more forecast."""
    times = forecast.targets.steps.times
    hours = (times[1] - times[0]).total_seconds() / 3600 if len(times) > 1 else 1
    before, after = errors[:-1], errors[1:]
    energy = ((before**2 + after**2) / 2)[before * after != 0].sum()
    return ((before * after).sum() + len(errors) * PRIOR_HOURLY_CORRELATION**hours) / (energy + len(errors))
