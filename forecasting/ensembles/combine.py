"""One issue's runs as a zone's members on the zone's own grid."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.core.distribution import Array
from forecasting.core.timeline import microseconds
from forecasting.core.variables import PRICE, TEMPERATURE, variable_of
from forecasting.ensembles.cases import HOUR

LONGEST_STEP_HOURS = 12  # a wider step says nothing about the hours inside it
LONGEST_PRICE_HOURS = 25


def member_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name[:1] == "m" and name[1:].isdigit()]


def zone_members(
    runs: Mapping[str, pd.DataFrame],
    weights: Mapping[str, float],
    times: pd.DatetimeIndex,
    *,
    variable: str = TEMPERATURE,
) -> tuple[Array, tuple[str, ...]]:
    """The weighted mean over locations of each member, as (times, members), and its labels for `quality`.

    Each location's run has a column per member, and is indexed by its valid times, in order.
    Without `weights` all locations count alike; with them, other locations are ignored. Where a location
    is missing the others share its weight. Members without any value are left out, and the rest are NaN
    outside their horizon.
    """
    values, shares = _locations(runs, weights, times, variable)
    present = ~np.isnan(values)
    labels, somewhere = _quality(present), present.any(axis=(1, 2))
    values, shares, present = values[somewhere], shares[somewhere], present[somewhere]
    if somewhere.any() and (complete := present.all(axis=0)).any() and variable == TEMPERATURE:
        # Measured from the zone's mean, a cold mountain station can end early without warming the zone.
        levels = values[:, complete].mean(axis=1)
        values = values - (levels - shares @ levels / shares.sum())[:, None, None]
    total = np.tensordot(shares, present, 1)
    members = np.tensordot(shares, np.nan_to_num(values), 1) / np.where(total > 0, total, np.nan)
    return members[:, ~np.isnan(members).all(axis=0)], labels


def _quality(present: NDArray[np.bool_]) -> tuple[str, ...]:
    """From which values (locations, times, members) are there."""
    located, members = np.max(present, axis=2), np.max(present, axis=0)
    covered = located.any(axis=0)
    flags = {
        "missing-locations": not located[:, covered].all(),
        "missing-members": not members[covered][:, members.any(axis=0)].all(),
        "short-ensemble": not covered[-1:].all(),
    }
    return tuple(label for label, applies in flags.items() if applies)


def _locations(
    runs: Mapping[str, pd.DataFrame], weights: Mapping[str, float], times: pd.DatetimeIndex, variable: str
) -> tuple[Array, Array]:
    """Members (locations, times, members) and the locations' weights."""
    shares = {name: weight for name, weight in (weights or dict.fromkeys(runs, 1.0)).items() if weight > 0}
    columns = list(dict.fromkeys(name for run in runs.values() for name in run.columns.tolist()))
    values, grid = np.full((len(shares), len(times), len(columns)), np.nan), microseconds(times) / HOUR
    for place, name in enumerate(shares):
        if (run := runs.get(name)) is None:
            continue
        run = run if run.columns.tolist() == columns else run.reindex(columns=columns)
        hours, members = microseconds(run.index) / HOUR, run.to_numpy(dtype=float)
        # Members with the same gaps, which is usually all of them, are resampled together.
        patterns: dict[bytes, list[int]] = {}
        for column, known in enumerate(np.isfinite(members).T):
            patterns.setdefault(known.tobytes(), []).append(column)
        for pattern, alike in patterns.items():
            if (known := np.frombuffer(pattern, bool)).any():
                values[place][:, alike] = _resample(hours[known], members[known][:, alike], grid, variable)
    return values, np.array(list(shares.values()), dtype=float)


def _resample(hours: Array, members: Array, grid: Array, variable: str) -> Array:
    if variable_of(variable).instantaneous:
        values = _interpolate(hours, members, grid)
    elif variable == PRICE:
        values = _hold(hours, members, grid, LONGEST_PRICE_HOURS)
    else:  # power: means over an hour or less are held, and the curve between sparser ones is drawn
        values = _hold(hours, members, grid, 1)
        values = np.where(np.isnan(values), _interpolate(hours, members, grid), values)
    return values.clip(*variable_of(variable).bounds)


def _hold(hours: Array, members: Array, grid: Array, longest: float) -> Array:
    """Each value lasts until the next, for at most `longest` hours; a grid step gets its interval's mean."""
    widths = np.diff(hours)
    ends = hours + np.minimum(np.append(widths, widths[-1] if len(widths) else 1), longest)
    step = np.diff(grid).min() if len(grid) > 1 else 0.25
    parts = max(round(step / (ends - hours).min()), 1)
    moments = grid[:, None] + (np.arange(parts) + 0.5) * step / parts
    source = np.searchsorted(hours, moments) - 1
    inside = (source >= 0) & (moments < ends[source])
    return np.where(inside[..., None], members[source], np.nan).mean(axis=1)


def _interpolate(hours: Array, members: Array, grid: Array) -> Array:
    """Straight lines between the departures from the daily cycle, which would otherwise lose its peaks."""
    left = np.clip(np.searchsorted(hours, grid, "right") - 1, 0, None)
    right = np.minimum(left + 1, len(hours) - 1)
    width = hours[right] - hours[left]
    share = ((grid - hours[left]) / np.where(width > 0, width, np.inf))[:, None]
    cycle = _daily_cycle(hours, members.mean(axis=1))
    departures = members - (_waves(hours) @ cycle)[:, None]
    values = (1 - share) * departures[left] + share * departures[right] + (_waves(grid) @ cycle)[:, None]
    # Exactly the given values at their own times, and between two equal ones, such as a night's zeros.
    given = (grid == hours[left])[:, None] | (members[left] == members[right]).all(axis=1, keepdims=True)
    inside = (grid == hours[left]) | ((grid > hours[0]) & (width > 0) & (width <= LONGEST_STEP_HOURS))
    return np.where(inside[:, None], np.where(given, members[left], values), np.nan)


def _waves(hours: Array) -> Array:
    angles = (hours % 24)[:, None] * np.array([1, 2]) * np.pi / 12
    return np.hstack([np.cos(angles), np.sin(angles)])


def _daily_cycle(hours: Array, mean: Array) -> Array:
    """Coefficients of `_waves`, fitted to the changes from step to step, which a trend hardly affects."""
    changes = np.column_stack([np.diff(_waves(hours), axis=0), np.diff(hours) / 24])
    gram = changes.T @ changes + 0.05 * np.eye(5)
    return np.linalg.solve(gram, changes.T @ np.diff(mean))[:4].astype(float)
