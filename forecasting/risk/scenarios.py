"""Joint scenarios: the published distributions, tied by a Gaussian copula learned from the record."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from forecasting.core.distribution import Array, Distribution, normal_logit, normal_score
from forecasting.core.record import Forecast, Record
from forecasting.pipeline.engine import first_lead

Paths = NDArray[np.float32]  # (steps, scenarios)

PAST_ISSUES = 365
PRIOR_ISSUES = 15  # the weight of the prior, in past issues
PRIOR_HOURLY_CORRELATION = 0.9
LARGEST_MEMBER_SHARE = 0.8  # a few dozen members never show all the ways in which a forecast goes wrong
COVER_BREACHES = 0.75  # how often `cover_week` is breached on simulated weeks, as a share of the risk
ORDINARY_WEEKS = 0.9
_SCORES = np.linspace(-8, 8, 3201)


def scenario_count(risk: float) -> int:
    """Enough that about a hundred fall in the tail of interest."""
    return int(np.clip(100 / risk, 10_000, 40_000))


def joint_scores(
    forecasts: Mapping[str, Forecast], records: Mapping[str, Record], count: int, rng: np.random.Generator
) -> dict[str, Paths]:
    """Standard normal paths for each variable, on the steps of the first.

    A variable is a regression on those before it, with the correlations of past errors at equal times,
    plus paths with its own dependence over time. Steps that it does not forecast are NaN.
    """
    times = next(iter(forecasts.values())).targets.steps.times
    factor = np.linalg.cholesky(error_correlation([records[name] for name in forecasts])).astype(np.float32)
    own: list[Paths] = []
    scores = {}
    for number, (name, forecast) in enumerate(forecasts.items()):
        position = forecast.targets.steps.times.get_indexer(times)
        own.append(_own_paths(forecast, records[name], count, rng)[position])
        scores[name] = np.tensordot(factor[number, : number + 1], own, 1)
        scores[name][position < 0] = np.nan
    return scores


def values_of(forecast: Distribution, scores: Paths) -> Paths:
    """Each row's quantile at Φ(score), read from a fine table. NaN gives NaN."""
    table = forecast.at_logit(normal_logit(_SCORES)).astype(np.float32)
    values = np.full(scores.shape, np.nan, dtype=np.float32)
    for row in np.flatnonzero(~np.isnan(scores[:, 0])):
        place = np.rint((scores[row] - _SCORES[0]) / (_SCORES[1] - _SCORES[0])).astype(int)
        values[row] = table[row].take(place, mode="clip")
    return values


def reaching_the_cover(load: Paths, forecast: Forecast, risk: float) -> Paths:
    """The load's paths, with their far tail stretched until they breach `cover_week` as often as load does.

    A week's worst hour lies beyond the published quantiles, where `cover_week` alone has learnt from past
    weeks, their breaches and any alarm. Values below q99, and the ordinary weeks, stay as they are.
    """
    if "cover_week" not in forecast.notes:
        return load
    floor = forecast.published.quantile(0.99)
    room = forecast.notes["cover_week"] - floor
    if (room <= 0).any():
        return load
    unit, week = room.astype(np.float32)[:, None], forecast.targets.lead <= 7
    reach = (load - floor.astype(np.float32)[:, None]) / unit
    breaches = COVER_BREACHES * risk * forecast.targets.lead[week].max() / 7
    ordinary, rare = np.quantile(reach[week].max(axis=0), [ORDINARY_WEEKS, 1 - breaches])
    ordinary = max(ordinary, 0)
    if not ordinary < rare < 1:
        return load
    gain = float((1 - rare) / (rare - ordinary))
    return load + gain * unit * np.maximum(reach - float(ordinary), 0)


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


def _own_paths(forecast: Forecast, record: Record, count: int, rng: np.random.Generator) -> Paths:
    """Random sums of past error paths and of today's members, which so pass on their correlations."""
    errors, seen = _past_errors(forecast, record)
    deviations, member_share = _member_deviations(forecast)
    past_share = (1 - member_share) * seen / (seen + PRIOR_ISSUES)
    loadings = np.hstack([_scaled(errors, past_share), _scaled(deviations, member_share)]).astype(np.float32)
    paths = loadings @ rng.standard_normal((loadings.shape[1], count), dtype=np.float32)
    rest = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
    paths += rest[:, None] * _smooth_paths(_step_correlation(forecast, errors), (len(rest), count), rng)
    return paths


def _past_errors(forecast: Forecast, record: Record) -> tuple[Array, Array]:
    """Normal scores (targets, past issues) by lead and time of day, 0 where unverified; and their number."""
    starts, column = np.unique(record["issue_time"], return_inverse=True)
    column = column - max(len(starts) - PAST_ISSUES, 0)
    places, row = np.unique(_place(forecast.targets.lead, forecast.targets.steps.slot), return_inverse=True)
    past = _place(record["lead"], record["slot"])
    keep = (column >= 0) & np.isin(past, places)
    errors = np.zeros((len(places), min(len(starts), PAST_ISSUES)))
    errors[np.searchsorted(places, past[keep]), column[keep]] = normal_score(record["logit"][keep]).clip(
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
    """Of past errors in neighbouring steps, with the prior counting as one more issue."""
    times = forecast.targets.steps.times
    hours = (times[1] - times[0]).total_seconds() / 3600 if len(times) > 1 else 1
    before, after = errors[:-1], errors[1:]
    energy = ((before**2 + after**2) / 2)[before * after != 0].sum()
    return ((before * after).sum() + len(times) * PRIOR_HOURLY_CORRELATION**hours) / (energy + len(times))


def _smooth_paths(correlation: float, shape: tuple[int, int], rng: np.random.Generator) -> Paths:
    shocks = rng.standard_normal(shape, dtype=np.float32)
    shocks[1:] *= np.float32(np.sqrt(1 - correlation**2))
    return signal.lfilter(np.ones(1, np.float32), np.array([1, -correlation], np.float32), shocks, axis=0)
