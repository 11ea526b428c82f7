"""How one forecast of a ledger is named and stored."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock
from forecasting.core.distribution import Array, Distribution
from forecasting.core.record import Forecast
from forecasting.core.view import Targets

_NOTE = "note:"
_ISSUED = re.compile(r"\d{4}-\d\d-\d\d(?:\.r(\d+))?\.parquet")


def hindcast_name(day: dt.date) -> str:
    return f"{day}.hindcast.parquet"


def issued_name(day: dt.date, revision: int) -> str:
    return f"{day}.parquet" if revision == 1 else f"{day}.r{revision:02d}.parquet"


def revision_of(name: str) -> int | None:
    """None for a hindcast, and for any other file."""
    return int(found[1] or 1) if (found := _ISSUED.fullmatch(name)) else None


def encode(forecast: Forecast) -> dict[str, Array]:
    arrays = {
        "temperature": forecast.targets.temperature,
        "raw": forecast.raw.knots,
        "published": forecast.published.knots,
        **({} if forecast.members is None else {"members": forecast.members}),
        **{_NOTE + name: note for name, note in forecast.notes.items()},
    }
    columns = {name: np.asarray(values, dtype=float) for name, values in arrays.items()}
    return {"valid_time": forecast.targets.steps.times.tz_localize(None).to_numpy(), **columns}


def decode(columns: Mapping[str, Array], about: Mapping[str, Any], clock: Clock) -> Forecast:
    times = pd.DatetimeIndex(columns["valid_time"], tz="UTC")
    targets = Targets.locate(clock, pd.Timestamp(about["issue_time"]), times)
    return Forecast(
        replace(targets, temperature=columns["temperature"]),
        Distribution(columns["raw"]),
        Distribution(columns["published"]),
        {name.removeprefix(_NOTE): note for name, note in columns.items() if name.startswith(_NOTE)},
        columns.get("members"),
        tuple(about["quality"]),
    )
