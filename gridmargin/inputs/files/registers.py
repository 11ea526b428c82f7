"""A meter's register: a running total of energy, whose rises are the load."""

import numpy as np
import pandas as pd

from forecasting.core.variables import LOAD
from gridmargin.inputs.files.names import has
from gridmargin.inputs.files.source import quoted
from gridmargin.inputs.files.table import Table
from gridmargin.inputs.files.units import parse_unit

_NAMES = r"cumulat\w+|kumul\w+|cumul|running total|zahlerstand|meterstand"
_HINTS = r"register|readings?|counter|index|import|meter"  # amounts per step go by these names too


def is_register(table: Table, label: str, values: pd.Series, times: np.ndarray, units: pd.Series) -> bool:
    """Whether a column is a running total, by the user's word, its name or its values. A doubt is refused.

    The thresholds are judgements. A load falls in about half of its steps, and at least once a day; a
    register falls only when it is reset, at most daily, and by a rare slip.
    """
    known = values.notna().to_numpy()
    unit = parse_unit(units[known].iloc[0]) if known.any() else None
    is_energy = unit is not None and unit.per_step and unit.dimension == "power"
    if table.options.counts == "cumulative" or (not table.options.counts and has(_NAMES, label)):
        if not is_energy:
            raise table.error(
                f"the running total {quoted(label)} needs a unit such as kWh; give it with --unit"
            )
        return True
    if table.options.counts or not unit or not is_energy or table.conventions.register is False:
        return False
    readings = pd.Series(values.to_numpy()[known], times[known]).groupby(level=0).last()
    rises = readings.diff().iloc[1:]
    resets = (readings < readings.shift() / 2).iloc[1:]
    if rises.empty or resets.sum() > max(1, 0.05 * len(rises)) or ((rises < 0) & ~resets).mean() > 0.01:
        return False
    pace = rises[~resets].max() / (readings.max() or 1)
    if (
        has(_HINTS, label)
        and pace < 0.001
        and (rises.any() or label in table.conventions.columns.get(LOAD, []))
    ):
        return True
    if (rises > 0).sum() < max(3, 0.25 * len(rises)):
        return False
    if len(rises) >= 12 and readings.index[-1] - readings.index[0] >= pd.Timedelta(hours=23):
        return True
    if unit.factor < 1 and len(rises) >= 4 and pace < 0.001:  # a grid's MWh can creep up like this
        return True
    if has(_HINTS, label) or (unit.factor < 1 and len(rises) >= 5 and pace < 0.02):
        raise table.error(
            f"{quoted(label)} keeps rising, as a meter's register does; "
            "say --counts cumulative if it is one, or else --counts interval"
        )
    return False


def difference(table: Table, label: str, frame: pd.DataFrame) -> pd.DataFrame:
    """From readings in MWh, sorted by time, to the mean MW from each reading to the next.

    What was used across a reset, a stray reading or a long gap is not known, and stays a gap.
    """
    frame = frame[frame["value"].notna()].drop_duplicates("time", keep="last")
    reading = frame["value"]
    rise, minutes = -reading.diff(-1), -frame["time"].diff(-1) / pd.Timedelta(minutes=1)
    fell_from, fell_by = reading.where(rise < 0).ffill(), -rise.where(rise < 0).ffill()
    recovers = (reading < fell_from) & (reading.shift(-1) >= fell_from) & (rise > fell_by / 2)
    spikes = (rise.shift(-1) < 0) & (reading.shift(-2) >= reading)
    usable = (rise >= 0) & ~recovers & ~spikes & (minutes <= max(60, 1.5 * minutes.median()))
    table.note(f"{quoted(label)} is a cumulative register: each value is its rise to the next reading.")
    if left_out := (~usable).iloc[:-1].sum():
        table.note(f"{left_out} intervals with a reset, a stray reading or a long gap are left out.")
    frame = frame.assign(value=(rise / minutes * 60).round(12), minutes=np.ceil(minutes))
    if "known_at" in frame:
        frame["known_at"] = frame["known_at"].shift(-1)
    return frame[usable].astype({"minutes": int})
