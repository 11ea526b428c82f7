"""Builds ensemble members for the drivers from past years' weather, wherever there is no forecast."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.core.variables import variable_of

YEARS = 10
SHIFT_DAYS = 21
FEWEST_MEMBERS, ENOUGH_MEMBERS, MOST_MEMBERS = 10, 51, 200
RECENT_DAYS = 40  # with less than a year of history, this many recent days replace past years
SEASONAL_DAYS = 300  # needed to fit the yearly cycle
# E-folding times of the latest step's departure from its day, of that day's anomaly, and of the season's.
WEATHER_DAYS, ANOMALY_DAYS, SEASON_DAYS = 0.3, 3.0, 45.0
SEASON_SHARE = 0.3  # of the season's anomaly that lasts


def coherent_members(
    drivers: Mapping[str, Array], given: Mapping[str, Array], slots: int
) -> dict[str, Array]:
    """Complete the `given` members of each driver's last steps, and bring them to one number.

    A member takes all its drivers from the same days of the past, so its sunshine goes with its warmth.
    """
    members, guide = {}, next(iter(drivers.values()), None)
    for name, values in given.items():
        variable, count, some = variable_of(name), values.shape[1], not np.isnan(values).all()
        completed = past_year_members(drivers[name], slots, count, values if some else None, guide)
        if variable.sunlit:  # the fading anomaly must not produce sunshine at night
            completed = np.where(np.isnan(values[0]) & _nights(drivers[name], slots, count), 0, completed)
        members[name] = completed.clip(*variable.bounds)
    # A real ensemble keeps all its members. The other drivers' members are picked at even spacing, so that
    # each member uses the same past days for every driver.
    forecast = [len(members[name]) for name, values in given.items() if len(values) > 1]
    size = max(forecast or map(len, members.values()), default=0)
    return {name: values[np.arange(size) * len(values) // size] for name, values in members.items()}


def _nights(values: Array, slots: int, count: int) -> NDArray[np.bool_]:
    """Which of the last `count` steps fall at a time of day that was dark throughout the fortnight before."""
    history = np.concatenate([np.full(14 * slots, np.nan), values[:-count]])[-14 * slots :]
    return np.resize(np.fmax.reduce(history.reshape(14, slots)) <= 0, count)


def past_year_members(
    values: Array, slots: int, count: int, given: Array | None = None, guide: Array | None = None
) -> Array:
    """Trajectories (members, count) for the last `count` steps of `values`.

    Each is the weather of a past year, shifted by some days, plus a difference that starts at today's and
    fades, so the members fan out from the latest observation to the season's climate.

    `given` members are kept where they have values, and continued in the same way where they are NaN. A
    handful could not show the climate's range, so they are repeated, each copy with another past year.
    The days are those on which the `guide` is known, if the values are mostly known then too.
    """
    if given is not None and not np.isnan(given).any():
        return given
    history = values[: len(values) - count]
    last_day = np.concatenate([np.full(slots, np.nan), history[-slots:]])[-slots:]
    past = _analogues(history, slots, count, None if guide is None else guide[: len(history)])
    if given is None:
        given = np.full((len(past), count), np.nan)
    elif len(given) < ENOUGH_MEMBERS // 3 and np.isnan(given[:, -1]).all():
        given = np.tile(given, (-(-ENOUGH_MEMBERS // len(given)), 1))
    past = past[np.arange(len(given)) * len(past) // len(given)]
    known = np.hstack([np.tile(last_day, (len(given), 1)), given])
    difference = known - past
    patterns: dict[bytes, list[int]] = {}
    for member, missing in enumerate(np.isnan(known)):
        patterns.setdefault(missing.tobytes(), []).append(member)
    anomaly_days = _anomaly_days(history, slots)
    for alike in patterns.values():
        difference[alike] = _continue(difference[alike], slots, anomaly_days)
    return np.where(np.isnan(given), (past + difference)[:, slots:], given)


def _analogues(history: Array, slots: int, count: int, guide: Array | None = None) -> Array:
    """Gap-free past stretches (members, slots + count), as analogues of the last day and the steps ahead."""
    days, length = _by_day(history, slots), 1 + -(-count // slots)
    past, days_back = _stretches(days, _same_season(len(days)), length)
    if guide is not None:
        guided = _stretches(_by_day(guide, slots), _same_season(len(days)), length)[1]
        if len(guided) >= FEWEST_MEMBERS and np.isin(guided, days_back).mean() > 0.5:
            past, days_back = _stretches(days, guided, length, most_missing=1)
    if len(past) >= FEWEST_MEMBERS:
        past += _climate_shift(days.mean(axis=1), days_back, length)[..., None]
    else:
        past = _stretches(days, length + np.arange(RECENT_DAYS), length)[0]
    if len(past) < FEWEST_MEMBERS:
        past = _repeated_days(days, length)
    return _fill(past.reshape(len(past), -1)[:, : slots + count])


def _by_day(history: Array, slots: int) -> Array:
    return np.concatenate([np.full(-len(history) % slots, np.nan), history]).reshape(-1, slots)


def _anomaly_days(history: Array, slots: int) -> float:
    """How long a warm or cold day lasts in this climate and season; `ANOMALY_DAYS` under two years."""
    if np.count_nonzero(~np.isnan(history)) < 2 * 365 * slots:
        return ANOMALY_DAYS
    past = _analogues(history, slots, 30 * slots)
    daily = past.reshape(len(past), -1, slots).mean(axis=2)
    daily -= daily.mean(axis=0)
    correlation = (daily[:, 2:] * daily[:, :-2]).mean() / ((daily**2).mean() + 1e-12)
    # From the end of a day to the middle of the second after it.
    return float(np.clip(-1.5 / np.log(np.clip(correlation, 0.01, 0.99)), 1, 8))


def _same_season(days: int) -> Integers:
    """Days back to the same date of past years, each shifted by up to `SHIFT_DAYS` either way."""
    years = np.round(365.25 * np.arange(1, min((days + SHIFT_DAYS) // 365, YEARS) + 1)).astype(int)
    shifts = np.linspace(-SHIFT_DAYS, SHIFT_DAYS, min(MOST_MEMBERS // max(len(years), 1), 2 * SHIFT_DAYS + 1))
    return (years[:, None] + shifts.round().astype(int)).ravel()


def _stretches(
    days: Array, days_back: Integers, length: int, most_missing: float = 0.25
) -> tuple[Array, Integers]:
    """The mostly known stretches (members, length, slots) that start so long before the last day."""
    rows = len(days) - 1 - days_back[:, None] + np.arange(length)
    inside = (rows >= 0) & (rows < len(days))
    past = np.where(inside[..., None], days[np.where(inside, rows, 0)], np.nan)
    usable = np.isnan(past).mean(axis=(1, 2)) <= most_missing
    return past[usable], days_back[usable]


def _climate_shift(daily: Array, days_back: Integers, length: int) -> Array:
    """A correction (members, length) to add to the shifted past days.

    It removes the seasonal difference that the shift causes, and carries forward part of the current season's
    anomaly, so that a warm or cold season persists.
    """
    known = np.flatnonzero(~np.isnan(daily))
    if len(known) < SEASONAL_DAYS:
        return np.zeros((len(days_back), length))
    angles = np.arange(len(daily) + length) * 2 * np.pi / 365.25
    waves = np.array([angles * 0 + 1, np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)])
    climate = np.linalg.solve(waves[:, known] @ waves[:, known].T, waves[:, known] @ daily[known]) @ waves
    weights = np.exp((known - len(daily)) / SEASON_DAYS)
    season = weights @ (daily - climate[: len(daily)])[known] / max(weights.sum(), SEASON_DAYS / 2)
    ahead = len(daily) - 1 + np.arange(length)
    lasting = SEASON_SHARE * season * np.exp(-np.arange(length) / SEASON_DAYS)
    return climate[ahead] - climate[np.maximum(ahead - days_back[:, None], 0)] + lasting


def _repeated_days(days: Array, length: int) -> Array:
    """For a history shorter than the horizon, or mostly gaps: its latest days, joined in a ring."""
    days = days[~np.isnan(days).all(axis=1)][-RECENT_DAYS:]
    return days[(np.arange(len(days))[:, None] + np.arange(length)) % len(days)]


def _fill(past: Array) -> Array:
    """Bridge each member's gaps along the mean of the others, which carries the daily cycle."""
    missing = np.isnan(past)
    if not missing.any():
        return past
    steps, seen = np.arange(past.shape[1]), ~missing.all(axis=0)
    mean = np.interp(steps, steps[seen], np.nanmean(past[:, seen], axis=0))
    for member in np.flatnonzero(missing.any(axis=1)):
        known = ~missing[member]
        past[member] = mean + (
            np.interp(steps, steps[known], (past[member] - mean)[known]) if known.any() else 0
        )
    return past


def _continue(difference: Array, slots: int, anomaly_days: float) -> Array:
    """Fill the gaps, which all rows share: fade from the values before, and bend to meet the one after."""
    missing = np.isnan(difference[0])
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        days = np.arange(1, stop - start + 2) / slots
        filled = np.zeros((len(difference), len(days)))
        if start:
            anomaly = difference[:, max(start - slots, 0) : start].mean(axis=1, keepdims=True)
            weather = difference[:, start - 1 : start] - anomaly
            filled = anomaly * np.exp(-days / anomaly_days) + weather * np.exp(-days / WEATHER_DAYS)
        if stop < len(missing):
            approach = np.exp((days - days[-1]) / anomaly_days) * (days / days[-1] if start else 1)
            filled += (difference[:, stop : stop + 1] - filled[:, -1:]) * approach
        difference[:, start:stop] = filled[:, :-1]
    return difference
