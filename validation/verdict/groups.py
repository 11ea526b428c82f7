"""The ways of dividing a table, in each part of which a calibrated forecast is calibrated too."""

import numpy as np
import pandas as pd

from validation.samples import Flags
from validation.verdict.outcomes import Integers, Outcomes, numbers

FEWEST_DAYS = 14
# Their groups hold a share of the days; those of hours and leads hold a share of every day.
SPLIT_DAYS = ("season", "day type", "temperature")

_SEASONS = ("December to February", "March to May", "June to August", "September to November")
_MOST_LEADS = 16


def factors(outcomes: Outcomes) -> dict[str, dict[str, Flags]]:
    """Factor: group: rows. Groups with too few days are left out, as are factors that divide nothing."""
    hour, weekday = outcomes.local.hour.to_numpy(), outcomes.local.day_of_week.to_numpy()
    season = seasons(outcomes)
    found = {
        "hour": {f"{value:02d}:00": hour == value for value in np.unique(hour)},
        "lead": _leads(outcomes),
        "season": {name: season == index for index, name in enumerate(_SEASONS)},
        "day type": {
            "Mondays": weekday == 0,
            "Tuesdays to Fridays": (weekday > 0) & (weekday < 5),
            "weekends": weekday >= 5,
        },
        "temperature": _temperatures(outcomes.table),
        "table": {name: outcomes.source == index for index, name in enumerate(outcomes.names)},
    }
    large = {
        factor: {
            name: rows for name, rows in groups.items() if len(np.unique(outcomes.day[rows])) >= FEWEST_DAYS
        }
        for factor, groups in found.items()
    }
    return {
        factor: groups for factor, groups in large.items() if groups and not next(iter(groups.values())).all()
    }


def seasons(outcomes: Outcomes) -> Integers:
    return outcomes.local.month.to_numpy() % 12 // 3


def lead_days(outcomes: Outcomes) -> Integers:
    """0 for the first day that a forecast covers, 1 for the next, whatever the time zone."""
    return outcomes.lead_day


def _leads(outcomes: Outcomes) -> dict[str, Flags]:
    lead, index = outcomes.lead_hours, lead_days(outcomes)
    if not index.any() and outcomes.table[["valid_time"]].assign(source=outcomes.source).duplicated().any():
        index = (lead - lead.min()).astype(np.int64)  # several forecasts a day: by the hour
    distinct, index = np.unique(index, return_inverse=True)
    index //= -(-len(distinct) // _MOST_LEADS)
    groups = {}
    for value in np.unique(index):
        low, high = np.quantile(lead[index == value], [0.01, 0.99], method="nearest")
        groups[f"{low:g} h" if low == high else f"{low:g} to {high:g} h"] = index == value
    return groups


def _temperatures(table: pd.DataFrame) -> dict[str, Flags]:
    if "temperature" not in table:
        return {}
    temperature = numbers(table["temperature"]).to_numpy()
    known = temperature[np.isfinite(temperature)]
    if not len(known):
        return {}
    cold, middle, warm = np.quantile(known, [0.1, 0.5, 0.9])
    return {
        f"the coldest tenth (up to {cold:.1f} °C)": temperature <= cold,
        f"cool weather ({cold:.1f} to {middle:.1f} °C)": (cold < temperature) & (temperature <= middle),
        f"mild weather ({middle:.1f} to {warm:.1f} °C)": (middle < temperature) & (temperature <= warm),
        f"the warmest tenth (above {warm:.1f} °C)": temperature > warm,
    }
