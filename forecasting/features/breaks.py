"""Departures that no regression on calendar and weather should learn from: level shifts and short peaks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from forecasting.core.distribution import Array
from forecasting.features.calendar import Flags
from forecasting.features.recent import daily_mean

# Judgements, checked on simulated sites and on real zones before their test periods.
CLEARANCE = 3  # standard deviations of a day's mean, between all days before a shift and all days after it
RISE_DAYS, FALL_DAYS = 2, 4  # that confirm a shift; to follow a false fall is the worse mistake
LEVEL_DAYS = 14  # on either side of a shift, whose medians measure it
PEAK_HOURS = 3  # at most
PEAK = 12  # in mean absolute departures from the hours around


def find_shifts(residual: Array, off: Flags, least: float, lasting: int, ongoing: bool = False) -> list[int]:
    """The days from which `lasting` days all lie clear of the `lasting` before, and by `least` or more.

    Working days are also judged alone, since days off may not share a shift. With `ongoing`, fewer days will
    do at the end of the table, unless they are a fall that is being made good. Days with under a third of
    their values are skipped.
    """
    usable, daily = np.isnan(residual).mean(axis=1) <= 2 / 3, daily_mean(residual)[:, 0]
    found: list[int] = []
    for rows in np.flatnonzero(usable), np.flatnonzero(usable & ~off):
        if len(rows) < lasting + RISE_DAYS or np.ptp(daily[rows]) <= least:
            continue
        windows = sliding_window_view(np.append(daily[rows], np.full(lasting, daily[rows[-1]])), lasting)
        low, high, at = windows.min(axis=1), windows.max(axis=1), np.arange(lasting, len(rows))
        before = np.array([at - lasting, np.maximum(at - lasting - 1, 0)])  # a shift may take a day
        rise, fall = low[at] - high[before], low[before] - high[at]
        needed = np.where(rise[1] > fall[1], RISE_DAYS, FALL_DAYS) if ongoing else lasting
        noise = 1.05 * np.median(np.abs(np.diff(daily[rows])))  # of a normal variable, from its differences
        gaps = np.maximum(rise, fall)
        clear = (gaps.max(axis=0) > max(CLEARANCE * noise, least)) & (len(rows) - at >= needed)
        for day in rows[at[clear][np.argsort(-gaps[:, clear].sum(axis=0))]].tolist():  # the clearest first
            if not any(usable[min(day, other) : max(day, other)].sum() < 5 for other in found):
                found.append(day)
    found.sort()
    return found[:-1] if ongoing and found and _is_recovering(residual, off, found[-1]) else found


def _is_recovering(residual: Array, off: Flags, start: int) -> bool:
    """Whether a young fall has lost half of its greatest depth, as a blackout does while lines are mended.

    Only whole working days count, since nights and days off may never have shared the fall.
    """
    rows = np.flatnonzero((np.isnan(residual).mean(axis=1) <= 1 / 3) & ~off)
    before, since = rows[rows < start][-LEVEL_DAYS:], rows[rows >= start]
    if not len(before) or not len(since) or since[-1] - start >= LEVEL_DAYS:
        return False
    depths = np.median(daily_mean(residual[before])) - daily_mean(residual[since])[:, 0]
    return bool(np.median(depths) > 0 and depths[-1] < depths.max() / 2)


def shifted_levels(residual: Array, off: Flags, shifts: list[int], reference: int) -> Array:
    """(days, slots): each day's level less that of the day `reference`, by slot and by kind of day."""
    levels, edges = np.zeros(residual.shape), [0, *shifts, len(off)]
    for begin, start, end in zip(edges, edges[1:], edges[2:], strict=False):
        known = np.flatnonzero(~np.isnan(residual[:end]).all(axis=1))
        old, new = known[(known >= begin) & (known < start)][-LEVEL_DAYS:], known[known >= start][:LEVEL_DAYS]
        if not len(old) or not len(new):
            continue
        before = np.nan_to_num(column_medians(residual[old]))
        either = column_medians(residual[new]) - before
        either[np.isnan(either)] = np.nanmean(either)
        kinds = np.array(
            [
                column_medians(residual[new[off[new] == k]]) - column_medians(residual[old[off[old] == k]])
                for k in (0, 1)
            ]
        )
        step = np.where(np.isnan(kinds), either, kinds)[off.astype(int)]
        # Some hours of the day before may have arrived at the new level already.
        last, moved = old[-1], np.arange(len(off))[:, None].repeat(len(before), axis=1) >= start
        moved[last] = np.abs(residual[last] - before - step[last]) < np.abs(step[last]) / 2
        levels += step * (moved - float(reference >= start))
    return levels


def short_peaks(residual: Array) -> Flags:
    """Where the residual stands far above the hours around it, by the habits of that time of day."""
    known, peaks = ~np.isnan(residual), np.zeros(residual.shape, bool)
    if known.any():
        values, departure = residual[known], np.zeros(residual.shape)
        width = 2 * PEAK_HOURS * (residual.shape[1] // 24) + 1
        departure[known] = values - median_filter(values, width, mode="nearest")
        # Peaks depart upwards, so the departures downwards measure the noise without them.
        noise = 2 * np.maximum(-departure, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        peaks = departure > PEAK * np.maximum(noise, noise.mean()) + 1e-4
    return peaks


def column_medians(table: Array) -> Array:
    """Of each column's known values; NaN without any."""
    ordered = np.sort(np.vstack([table, np.full(table.shape[1], np.nan)]), axis=0)
    count, columns = (~np.isnan(table)).sum(axis=0), np.arange(table.shape[1])
    return (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
