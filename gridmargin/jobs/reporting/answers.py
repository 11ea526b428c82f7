"""The operator's three questions, answered in the same words on the page and at the command line."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from forecasting.core.variables import LOAD
from forecasting.risk.outlook import Outlook
from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.paths import tested_path
from monitoring.page import Answer, amount, money, percent

COVERED, TO_BUY, TRUSTED = "Are we covered?", "What do we buy?", "Can the forecast be trusted?"

# Labels that make today's forecast worse than its record suggests.
_HANDICAPS = {
    "fallback": "A fallback made this forecast.",
    "stale-load": "The newest load was over a day old.",
    "stale-ensemble": "The weather forecast was over 30 hours old.",
    "observed-weather": "It used weather that nobody knew at the issue time.",
    "damaged-store": "A stored file could not be read.",
}


class Tested(BaseModel):
    """The verdict of `gridmargin check` on a year of day-ahead forecasts, as kept beside the page."""

    format_version: int = 1
    status: str
    summary: str
    findings: list[str]


def read_tested(home: Path, zone: Zone, day: dt.date) -> Tested | None:
    """None if the report job has not left one that can be read."""
    try:
        return Tested.model_validate_json(tested_path(home, zone, day).read_bytes())
    except (OSError, ValidationError):
        return None


def answers(health: Health, tested: Tested | None) -> list[Answer]:
    return [_covered(health.outlook), _to_buy(health), _trusted(health, tested)]


def day_name(day: dt.date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def local_time(zone: Zone, time: dt.datetime) -> str:
    local = time.astimezone(ZoneInfo(zone.timezone))
    return f"{day_name(local)} {local:%Y, %H:%M %Z}"


def _covered(outlook: Outlook | None) -> Answer:
    if outlook is None:
        return Answer(COVERED, "plain", "Not known", "The zone has no supply to set against the load.")
    span = f"in the next {outlook.week_days} days" if outlook.week_days > 1 else "tomorrow"
    chance = (
        percent(outlook.probability) if outlook.probability else f"under {percent(1 / outlook.scenarios)}"
    )
    risk = f"The risk of running short {span} is {chance}"
    if not outlook.above_limit:
        return Answer(COVERED, "good", "Yes", f"{risk}, within the limit of {percent(outlook.limit)}.")
    worst = max(outlook.days[: outlook.week_days], key=lambda day: day.probability)
    when = f" It is highest on {day_name(worst.day)}." if outlook.week_days > 1 else ""
    return Answer(COVERED, "bad", "No", f"{risk}, above the limit of {percent(outlook.limit)}.{when}")


def _to_buy(health: Health) -> Answer:
    if (outlook := health.outlook) is None:
        peak = health.peak
        detail = f"That is the weekly cover of tomorrow's peak of {amount(peak.median)} MW."
        return Answer(TO_BUY, "plain", f"Secure {amount(peak.covers['week'])} MW in all", detail)
    if not outlook.extra_mwh:
        return Answer(TO_BUY, "good", "Nothing", "The supply in hand is enough.")
    first = next(day.day for day in outlook.days if day.extra_mwh)
    detail = (
        f"Up to {amount(outlook.extra_peak_mw)} MW, from {day_name(first)}, "
        f"brings the risk to {percent(outlook.probability_after)}."
    )
    if cost := outlook.cost:
        detail += f" Expected cost {money(cost.mean)} (90% range {money(cost.q05)} to {money(cost.q95)})."
    return Answer(TO_BUY, "action", f"{amount(outlook.extra_mwh)} MWh", detail)


def _trusted(health: Health, tested: Tested | None) -> Answer:
    load, days = health.monitors[LOAD], health.breaches["day"]
    if load.alarm and load.since:
        detail = (
            f"Alarm since {day_name(load.since)}: {load.cause}. Covers are widened; buy on them as published."
        )
        return Answer(TRUSTED, "bad", "No", detail)
    record = (
        f"The daily cover was breached on {days.breached} of {days.periods} days, "
        f"against a budget of {health.risk * days.periods:.1f}."
    )
    doubts = [
        f"The {name} forecast has an alarm: {m.cause}." for name, m in health.monitors.items() if m.alarm
    ]
    doubts += [text for label, text in _HANDICAPS.items() if label in health.quality]
    if tested and tested.status == "failed":
        doubts.append(f"Tests of its last year find a fault. {tested.findings[0]}")
    if doubts:
        return Answer(TRUSTED, "warning", "With caution", " ".join([*doubts[:2], record]))
    if "cold-start" in health.quality or (tested and tested.status != "calibrated"):
        detail = f"No alarm, but {load.days} verified days say too little: the risk is assumed, not measured."
        return Answer(TRUSTED, "warning", "Not proven yet", detail)
    clear = "No alarm, and the tests find no fault." if tested else "No alarm."
    if "provisional" in health.quality:
        detail = f"{clear} {record} That record rests on observed weather, which flatters it."
        return Answer(TRUSTED, "good", "Yes, provisionally", detail)
    return Answer(TRUSTED, "good", "Yes", f"{clear} {record}")
