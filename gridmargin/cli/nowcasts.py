"""A day's intraday updates and energy estimates in a few lines of text."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np

from forecasting.core.errors import InputError
from forecasting.core.record import Forecast
from forecasting.nowcast.energy import COMBINED
from forecasting.nowcast.intraday import MORNING_MEDIAN
from forecasting.pipeline.tables import quality_text
from gridmargin.home.tables import has_table, read_table
from gridmargin.jobs.forecast.energy import energy_path
from gridmargin.jobs.forecast.updates import published_updates
from gridmargin.jobs.forecast.zone_day import ZoneDay
from validation.figures import amount, power, unit_for


def describe_nowcasts(zone_day: ZoneDay) -> Iterator[str]:
    rows = list(_energy(zone_day))
    for forecast in published_updates(zone_day):
        rows += _update(forecast, ZoneInfo(zone_day.zone.timezone))
    return (f"  {label:<16} {text}" for label, text in rows)


def _energy(zone_day: ZoneDay) -> Iterator[tuple[str, str]]:
    if not has_table(path := energy_path(zone_day)):
        return
    try:
        table = read_table(path, ["period", "method", "metered_share", "q05", "q50", "q95", "quality"])
        for row in table[table["method"] == COMBINED].itertuples():
            unit, size = unit_for(row.q50, "Wh")
            low, median, high = (amount(value / size) for value in (row.q05, row.q50, row.q95))
            text = f"{median} {unit} (90%: {low} to {high}), {row.metered_share:.0%} metered"
            yield f"This {row.period}", f"{text}, quality {row.quality}"
    except (ValueError, KeyError, AttributeError, TypeError):
        raise InputError(f"{path} has been altered: delete it, and run again to write it anew.") from None


def _update(forecast: Forecast, local: ZoneInfo) -> Iterator[tuple[str, str]]:
    targets, median = forecast.targets, forecast.published.median
    yield f"Update {targets.issue_time.astimezone(local):%H:%M}", f"quality {quality_text(forecast.quality)}"
    for lead in np.unique(targets.lead):
        rows = np.flatnonzero(targets.lead == lead)
        peak, moved = rows[median[rows].argmax()], (median - forecast.notes[MORNING_MEDIAN])[rows].mean()
        yield (
            "  Tomorrow" if lead else "  Rest of today",
            f"{'up' if moved >= 0 else 'down'} {power(abs(moved))} on average; "
            f"peak {power(median[peak])} at {targets.steps.times[peak].astimezone(local):%H:%M}, "
            f"cover_day {power(forecast.notes['cover_day'][peak])}",
        )
