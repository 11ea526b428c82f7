"""Each publication of a forecast: where the store keeps it, when it went out, and on what inputs."""

import datetime as dt
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from forecasting.core.breaches import PERIODS
from forecasting.core.distribution import Array
from forecasting.core.record import Forecast
from forecasting.core.timeline import microseconds
from forecasting.core.variables import LOAD
from gridmargin.home.journal.database import CODE_VERSION, Journal
from gridmargin.home.journal.schema import forecasts

_QUANTILES = {"q01": 0.01, "q50": 0.5, "q99": 0.99}
_COVERS = [f"cover_{period}" for period in PERIODS]
FIGURES = ("time", *_QUANTILES, *_COVERS)  # the time in microseconds since 1970, and the rest in MW


@dataclass(frozen=True)
class Publication:
    """A row of the table `forecasts`."""

    variable: str
    day: dt.date
    revision: int
    ledger: str
    file: str
    model: str
    quality: str
    issue_time: dt.datetime
    published_at: dt.datetime
    recorded_at: dt.datetime
    who: str
    corrected_until: dt.datetime | None = None
    code_version: str = CODE_VERSION
    inputs: Mapping[str, Any] = field(default_factory=dict)
    change: str = ""

    @property
    def is_live(self) -> bool:
        """False for a day that was run by its date, which counts as published when it was due."""
        return self.published_at == self.recorded_at


_COLUMNS = [forecasts.c[each.name] for each in fields(Publication)]


def revisions(journal: Journal, variable: str, day: dt.date) -> list[Publication]:
    """Oldest first."""
    query = journal.select(forecasts, *_COLUMNS).where(
        forecasts.c.variable == variable, forecasts.c.day == day
    )
    return [Publication(*row) for row in journal.rows(query.order_by(forecasts.c.revision))]


def newest_publication(journal: Journal, variable: str = LOAD) -> Publication | None:
    """The last revision of the newest issue day."""
    query = journal.select(forecasts, *_COLUMNS).where(forecasts.c.variable == variable)
    row = journal.first(query.order_by(forecasts.c.day.desc(), forecasts.c.revision.desc()))
    return None if row is None else Publication(*row)


def published_days(journal: Journal, variable: str = LOAD) -> list[dt.date]:
    query = journal.select(forecasts, forecasts.c.day).where(forecasts.c.variable == variable)
    return [day for (day,) in journal.rows(query.distinct().order_by(forecasts.c.day))]


def add_publications(journal: Journal, made: Iterable[tuple[Publication, Forecast | None]]) -> None:
    """Each with its forecast, or with None if that can no longer be read.

    The load's figures are kept in the row, so that its record stands even if the store loses a file.
    """
    with journal.transaction():
        for publication, forecast in made:
            figures = _packed(forecast) if forecast and publication.variable == LOAD else None
            row = vars(publication) | {"figures": figures}
            journal.append(forecasts, [row], publication.who, publication.recorded_at)


def published_figures(
    journal: Journal, first: dt.date, last: dt.date
) -> list[tuple[Publication, dict[str, Array]]]:
    """The load's publications of these issue days with their `FIGURES`, by day and revision."""
    query = journal.select(forecasts, forecasts.c.figures, *_COLUMNS).where(
        forecasts.c.variable == LOAD, forecasts.c.day.between(first, last), forecasts.c.figures.is_not(None)
    )
    rows = journal.rows(query.order_by(forecasts.c.day, forecasts.c.revision))
    return [(Publication(*row[1:]), _unpacked(row[0])) for row in rows]


def _packed(forecast: Forecast) -> bytes:
    quantiles = [forecast.published.quantile(level) for level in _QUANTILES.values()]
    columns = [microseconds(forecast.targets.steps.times), *quantiles, *(forecast.notes[x] for x in _COVERS)]
    return zlib.compress(np.array(columns, "<f8").tobytes())


def _unpacked(packed: bytes) -> dict[str, Array]:
    columns = np.frombuffer(zlib.decompress(packed), "<f8").reshape(len(FIGURES), -1)
    return dict(zip(FIGURES, columns, strict=True))
