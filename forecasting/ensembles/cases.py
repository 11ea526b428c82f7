"""What a forecast notes about its ensemble, and how those notes are read back as training cases.

All notes are on the scale of the forecast's own `Transform`:

mean, spread    of the members that are present
guess           the error's standard deviation to assume while there is no record
centre, unit    the transform of a price
"""

import numpy as np

from forecasting.core.distribution import Array
from forecasting.core.record import Record
from forecasting.core.timeline import microsecond, microseconds
from forecasting.core.variables import PRICE, variable_of
from forecasting.core.view import Targets
from forecasting.ensembles.transform import Transform

HOUR = 3_600_000_000  # in microseconds
DAY = 24 * HOUR
_PRICE_LEVEL_DAYS = 56


def choose_transform(members: Array, record: Record, variable: str) -> Transform:
    if variable != PRICE:
        return Transform()
    prices = np.nanmedian(members, axis=1) if np.isnan(members).any() else np.median(members, axis=1)
    if len(record):
        prices = np.concatenate([prices, freshest(record, _PRICE_LEVEL_DAYS)["observed"]])
    return Transform.around(prices)


def summarise(members: Array, targets: Targets, variable: str, transform: Transform) -> dict[str, Array]:
    """The notes of members that are already transformed. Each row needs one member that is not NaN."""
    count = (~np.isnan(members)).sum(axis=1)
    mean = np.nansum(members, axis=1) / count
    spread = np.sqrt(np.nansum((members - mean[:, None]) ** 2, axis=1) / np.maximum(count - 1, 1))
    amount, share = variable_of(variable).unseen_error or (0, 0)
    unseen = amount + share * (0.75 * np.abs(mean) + 0.25 * (np.abs(mean).mean() or 1))
    days = np.clip((microseconds(targets.steps.times) - microsecond(targets.issue_time)) / DAY, 0, 10)
    notes = {"mean": mean, "spread": spread, "guess": np.hypot(spread, unseen * np.sqrt(0.75 + days / 4))}
    if transform.unit is not None:
        notes |= {"centre": np.full(len(mean), transform.centre), "unit": np.full(len(mean), transform.unit)}
    return notes


def transformed(record: Record, name: str) -> Array:
    """A column in the variable's own unit, on the scale that each row's issue used."""
    if "unit" not in record:
        return record[name]
    return Transform(record["centre"], record["unit"]).forward(record[name])


def freshest(record: Record, days: int) -> Record:
    """The latest forecast of each step in the record's last `days`, in order of valid time."""
    times = record["time"]
    newest_first = np.flatnonzero(times > times.max() - days * DAY)[::-1]
    return record.where(newest_first[np.unique(times[newest_first], return_index=True)[1]])
