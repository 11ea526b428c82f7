"""How much a load model of any kind leans on each of its inputs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from forecasting.core.clock import day_number
from forecasting.core.distribution import PERCENTILES, Array
from forecasting.core.record import Record
from forecasting.core.timeline import Outcomes, microseconds
from forecasting.core.view import View
from forecasting.models.interface import Model
from validation.scores import pinball

RECENT_DAYS = 2
DONOR_WEEKS = (3, 52)  # how far back the substitute values come from


def importance(model: Model, days: Iterable[tuple[View, Record]], outcomes: Outcomes) -> dict[str, float]:
    """The relative rise in raw pinball loss when one input is swapped for that of a random earlier week.

    Permutation importance (Breiman 2001), in blocks that keep the hour and weekday. The calendar cannot be
    swapped, so it is not ranked. Steps without an outcome are skipped, and a gap among the substitutes leaves
    the true value in place. The most important input comes first.
    """
    rng = np.random.default_rng(0)
    sums: dict[str, Array] = {}
    for view, record in days:
        observed = outcomes(microseconds(view.targets.steps.times))
        week = 7 * view.clock.slots
        most = min(DONOR_WEEKS[1], view.first_target // week - 1)
        lag = week * int(rng.integers(min(DONOR_WEEKS[0], most), most + 1))
        intact = _loss(model, view, record, observed)
        for name, spoiled in _spoiled(view, lag):
            sums[name] = sums.get(name, 0) + np.array([_loss(model, spoiled, record, observed), intact])
    rises = {name: float(spoiled / intact - 1) for name, (spoiled, intact) in sums.items() if intact > 0}
    return dict(sorted(rises.items(), key=lambda item: -item[1]))


def _loss(model: Model, view: View, record: Record, observed: Array) -> float:
    quantiles = model.predict(view, record).distribution.quantile(PERCENTILES)
    return float(np.nansum(pinball(observed, quantiles, PERCENTILES)))


def _spoiled(view: View, lag: int) -> Iterator[tuple[str, View]]:
    today = day_number(view.issue_day)
    recent, ahead = view.steps.on_days(today - RECENT_DAYS, today), slice(view.first_target, None)

    def swap(values: Array, rows: slice) -> Array:
        donor, swapped = np.roll(values, lag)[rows], values.copy()
        swapped[rows] = np.where(np.isnan(donor + values[rows]), values[rows], donor)
        return swapped

    yield "recent load", replace(view, load=swap(view.load, recent))
    for name, values in view.weather.items():
        for part, rows in ((f"recent {name}", recent), (f"{name} forecast", ahead)):
            swapped, members = swap(values, rows), dict(view.members)
            if name in members:  # they keep their spread around the new mean
                members[name] = members[name] + (swapped - values)[-members[name].shape[1] :]
            yield part, replace(view, weather={**view.weather, name: swapped}, members=members)
    for name, values in view.outside.items():
        yield name, replace(view, outside={**view.outside, name: swap(values, ahead)})
