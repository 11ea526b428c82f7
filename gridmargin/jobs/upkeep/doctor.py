"""Whether a home can do its work: its settings, its sources, MLflow and the alert channels."""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.config import Zone, chosen_zones
from gridmargin.home.source_basics import is_settlement
from gridmargin.home.source_settings import Entsoe, Source, in_use
from gridmargin.home.store.zone import Store
from gridmargin.inputs.feeds.probe import probe
from gridmargin.jobs.forecast.champion import remembered
from gridmargin.jobs.forecast.hindcasts import notice
from gridmargin.jobs.forecast.outside import unused_experts
from monitoring import tracking
from monitoring.alerts import Message, channels

SIDE_BY_SIDE = 4  # sources; Open-Meteo refuses a sixth request in flight
SETTINGS = "settings"
# What to do, by what a source's failure says. The first that fits is given.
_REMEDIES = {
    r"environment variable": "Set it wherever gridmargin runs, the scheduler included.",
    r"`currency` setting": "Set the zone's currency to that of its prices, or take this series out.",
    r"imbalance has no": "Check the source's imbalance_area, or take out the imbalance series.",
    r"HTTP 40[13]": "Check the key, if the source has one, and that it is activated.",
    r"HTTP 429": "The service is limiting this address: try again in a few minutes.",
    r"cannot be reached|did not answer": "Check its url, the network, HTTPS_PROXY and SSL_CERT_FILE.",
    r"HTTP 5|is late|are late|broke off": "The fault is probably the publisher's: try again later.",
    r"has no \w+ since|are empty": "Check the source's area, and take out a series that is not published.",
    r"": "Check the source's table in gridmargin.toml.",
}
# As a recovery, which opens no page and wakes nobody.
_TEST = Message(
    "[gridmargin] TEST", "`gridmargin doctor` is trying this channel. Nothing is wrong.", "success"
)


@dataclass(frozen=True)
class Diagnosis:
    state: Literal["ok", "note", "failed"]
    subject: str  # SETTINGS, a zone's name, "MLflow" or "alerts"
    detail: str
    remedy: str | None = None


def examine(
    home: Path, only: str | None, now: pd.Timestamp, *, seconds: float, send: bool
) -> Iterator[Diagnosis]:
    """Changes nothing in the home. Each question gets one attempt, and `seconds` of silence."""
    try:
        zones, faults = chosen_zones(home, only)
    except InputError as error:
        zones, faults = [], {"": str(error)}
    yield from (Diagnosis("failed", SETTINGS, fault) for fault in faults.values())
    if zones and not os.access(home, os.W_OK):
        yield Diagnosis(
            "failed", SETTINGS, f"{home} cannot be written to.", "Change its owner or permissions."
        )
    for zone in zones:
        yield from _settings(home, zone)
    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
        asked = [pool.submit(_source, home, z, source, now, seconds) for z in zones for source in z.sources]
        for answer in asked:
            yield from answer.result()
    yield _mlflow(home)
    yield from _channels(seconds, send)


def _settings(home: Path, zone: Zone) -> Iterator[Diagnosis]:
    try:
        replaying = notice(store := Store(home, zone))
        unused = unused_experts(zone, remembered(store)) if zone.outside_forecasts else None
    except InputError as error:
        yield Diagnosis("failed", SETTINGS, str(error))
        return
    yield Diagnosis("ok", SETTINGS, f"{zone.name}: issued at {zone.issue_at:%H:%M}, {zone.timezone}.")
    if replaying:
        yield Diagnosis("note", zone.name, replaying, "To finish it at once, run `gridmargin replay`.")
    if unused:
        yield Diagnosis("note", zone.name, unused, "`gridmargin experts` still compares them with ours.")
    if not zone.country:
        yield Diagnosis("note", zone.name, "It has no public holidays.", "Set its country.")
    if not zone.sources and not zone.simulated:
        yield Diagnosis("note", zone.name, "It has no sources.", "Add one, or ingest files every day.")


def _source(home: Path, zone: Zone, source: Source, now: pd.Timestamp, seconds: float) -> list[Diagnosis]:
    findings = []
    for works, said in probe(home, zone, source, now, seconds):
        remedy = next(remedy for sign, remedy in _REMEDIES.items() if re.search(sign, said))
        findings.append(
            Diagnosis("ok", zone.name, said) if works else Diagnosis("failed", zone.name, said, remedy)
        )
    name = source.name or source.kind
    if isinstance(source, Entsoe) and (in_use(source) is not source or not findings):
        instead = f"{in_use(source).kind} stands in" if findings else "it is passed over"
        instead += ", without imbalance prices" * bool(findings and any(map(is_settlement, source.series)))
        return [Diagnosis("note", zone.name, f"{name} has no token, so {instead}."), *findings]
    return findings or [Diagnosis("note", zone.name, f"{name} holds no files yet.", "Put the history there.")]


def _mlflow(home: Path) -> Diagnosis:
    if tracking.unused(home):
        return Diagnosis("ok", "MLflow", "Its database will be made in the home by the first run.")
    try:
        tracking.call(home, lambda client: client.search_experiments(max_results=1))
    except tracking.Unreachable as error:
        remedy = "Check MLFLOW_TRACKING_URI, its login and the server's allowed hosts."
        return Diagnosis("failed", "MLflow", str(error), remedy)
    return Diagnosis("ok", "MLflow", f"{tracking.without_secrets(tracking.tracking_uri(home))} answers.")


def _channels(seconds: float, send: bool) -> Iterator[Diagnosis]:
    if not (found := channels.configured("doctor")):
        yield Diagnosis(
            "note", "alerts", "They go to the log alone.", f"To be told, set {channels.VARIABLE}."
        )
    for channel in found:
        if not send:
            yield Diagnosis("note", "alerts", f"{channel.name} was not tried.")
        elif problem := channel.send(_TEST, "gridmargin-doctor", seconds):
            yield Diagnosis(
                "failed", "alerts", f"{channel.name}: {problem}.", f"Check its URL in {channels.VARIABLE}."
            )
        else:
            yield Diagnosis("ok", "alerts", f"{channel.name} accepted a test message: see that it arrived.")
