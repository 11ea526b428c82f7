"""Zones' health in Prometheus's text format: served, or as files for the node exporter."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from prometheus_client import Metric, generate_latest, write_to_textfile

Value = float | None
Values = Mapping[str, Value | Mapping[str, Value]]

FORMAT = 1

# Name: its help, and the label that tells its values apart when it has several.
GAUGES = {
    "format_version": ("Version of this set of metrics.", ""),
    "light": ("1 for the zone's light now, and 0 for the others.", "light"),
    "green_until_timestamp_seconds": ("When the zone's green expires; 0 if it is not green.", ""),
    "last_forecast_timestamp_seconds": ("Issue time of the newest forecast.", ""),
    "next_deadline_timestamp_seconds": ("When the forecast after it must be out.", ""),
    "data_age_seconds": ("Age of the newest value at the issue time.", "series"),
    "quarantined_values": ("Values of the last delivery that the data checks set aside.", "series"),
    "doubtful_values_above": ("Doubtful load values of the last year that lay above the cover.", "cover"),
    "fallback": ("1 while a fallback is in use.", ""),
    "calibration_alarm": ("1 while the calibration alarm stands.", "series"),
    "calibration_evidence": ("The monitor's evidence; 1 raises the alarm.", "series"),
    "breach_ratio": ("Share of the last year's published periods in which the cover was exceeded.", "cover"),
    "margin_megawatts": ("Cover minus the median forecast at tomorrow's peak.", "cover"),
    "shortfall_risk": ("Probability that load exceeds supply in the coming week.", ""),
    "shortfall_risk_limit": ("The most that this probability may be.", ""),
    "shortfall_megawatts": ("The most power still to be secured in any step.", ""),
    "order_megawatt_hours": ("What today's order has still to buy.", ""),
    "open_alerts": ("Open incidents.", "kind"),
}


def exposition(zones: Mapping[str, Values]) -> bytes:
    """Each name becomes the gauge `gridmargin_<name>` with a `zone` label.

    A mapping gives one sample per key, as in {"open_alerts": {"data": 1}}. None is left out: an absent
    sample is not a zero.
    """
    return generate_latest(_Samples(zones))


def write_metrics(folder: Path, zone: str, values: Values) -> Path:
    """Replace the zone's file with its `exposition` in one step if that has changed, and return its path."""
    registry = _Samples({zone: values})
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{_file_stem(zone)}.prom"
    if not path.exists() or path.read_bytes() != generate_latest(registry):
        write_to_textfile(str(path), registry)
    return path


class _Samples:
    """A collector that holds its samples ready, which is far quicker than setting gauges one by one."""

    def __init__(self, zones: Mapping[str, Values]) -> None:
        self._gauges: dict[str, Metric] = {}
        for zone, values in zones.items():
            for name, value in {"format_version": FORMAT, **values}.items():
                self._add(zone, name, value)

    def collect(self) -> Iterable[Metric]:
        return self._gauges.values()

    def _add(self, zone: str, name: str, value: Value | Mapping[str, Value]) -> None:
        text, label = GAUGES.get(name, (name.replace("_", " ").capitalize() + ".", ""))
        if name not in self._gauges:
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"{name!r} cannot name a metric")
            self._gauges[name] = Metric(f"gridmargin_{name}", text, "gauge")
        for key, sample in value.items() if isinstance(value, Mapping) else [(None, value)]:
            if sample is not None:
                labels = {"zone": zone} | ({} if key is None else {label or "series": key})
                self._gauges[name].add_sample(f"gridmargin_{name}", labels, float(sample))


def _file_stem(zone: str) -> str:
    """The name itself where every file system keeps it distinct, or else what is left of it and a hash."""
    plain = re.sub(r"[^a-z0-9_-]", "", zone.lower())[:60]
    return (
        plain
        if plain and plain == zone
        else f"{plain or 'zone'}.{hashlib.sha256(zone.encode()).hexdigest()[:8]}"
    )
