"""Which part of a record speaks for each lead day."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from forecasting.core.clock import Integers
from forecasting.core.record import Record
from forecasting.core.view import Targets
from validation.runs import run_starts


def by_lead(targets: Targets, record: Record, enough: int = 1) -> Iterator[tuple[NDArray, Record]]:
    """Each lead day's rows in `targets` with its record, which is empty only if the whole record is.

    A lead with fewer than `enough` verified issues is joined by its neighbours, nearest first, until they
    have that many forecast days together. They come from no further than half the lead away, plus a day,
    unless that leaves none.
    """
    leads = record["lead"]
    stock: Integers | None = None
    for lead in np.unique(targets.lead):
        past = record.where(leads == lead)
        if len(record) and (not len(past) or len(run_starts(past["issue_time"])) < enough):
            if stock is None:
                first = np.union1d(run_starts(leads), run_starts(record["issue_time"]))
                stock = leads[first]
            distance = np.sort(np.abs(stock - lead))
            reach = max(min(distance[:enough][-1], 1 + lead // 2), distance[0])
            past = record.where(np.abs(leads - lead) <= reach)
        yield np.flatnonzero(targets.lead == lead), past
