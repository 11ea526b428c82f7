"""The one rule behind status, page, metrics, alerts and the HTTP API: green means no concern at all."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from forecasting.core.breaches import chance_of_so_many
from forecasting.core.variables import LOAD
from forecasting.pipeline.inputs import STALE_LOAD
from gridmargin.home.config import Zone
from gridmargin.home.health import SECOND_DAY, Health
from gridmargin.home.journal.inputs import in_a_row
from gridmargin.home.tested import Tested
from gridmargin.jobs.desk.order_words import (
    day_name,
    intraday_words,
    order_headline,
    week_purchase,
    week_risk,
)
from gridmargin.jobs.verify import labels
from monitoring.alerts import Kind

Light = Literal["red", "unknown", "amber", "green"]  # worst first
LIGHTS: tuple[Light, ...] = get_args(Light)

BLIND_AFTER = dt.timedelta(days=3)  # a judgement: an outage over a weekend is still only a caution
_CLOCKS_DIFFER = dt.timedelta(minutes=10)  # a judgement, for the machines that share a home
_UNLIKELY = 0.001  # a judgement: breaches come in runs, and the count is looked at every day


@dataclass(frozen=True)
class Facts:
    zone: Zone
    health: Health
    tested: Tested | None = None
    changed: Sequence[str] = ()  # in words, the inputs that have changed since the health was made
    keeps_book: bool = False  # of trades, and so buys day by day

    @property
    def expires(self) -> dt.datetime:
        """The deadline of the next forecast."""
        return self.zone.deadline(self.health.day + dt.timedelta(days=1))


@dataclass(frozen=True)
class Concern:
    # What is in doubt: all figures; the supply; today's forecast; or only the proof by its record.
    about: Literal["all", "supply", "forecast", "proof"]
    light: Light
    text: str
    kind: Kind | None = None  # of the trouble, if someone must act: the status then exits 1
    subject: str | None = None  # of its alert, unless a job that knows more raises that
    alert_from: dt.datetime | None = None  # until then it is a task, which wakes nobody


def concerns(facts: Facts, now: dt.datetime) -> list[Concern]:
    found = [
        *_time(facts, now),
        *_inputs(facts),
        *_intraday(facts),
        *_supply(facts),
        *_forecast(facts.health),
        *_proof(facts),
    ]
    return sorted(found, key=lambda concern: LIGHTS.index(concern.light))


def worst(lights: Iterable[Light]) -> Light:
    return min(lights, key=LIGHTS.index, default="green")


def trade_deadline(zone: Zone, day: dt.date) -> dt.datetime:
    """An order that is only given after `trade_by` must be traded before its delivery begins."""
    due = zone.clock.instant(day, zone.order.trade_by)
    return due if due > zone.clock.issue_time(day) else zone.clock.instant(day + dt.timedelta(days=1))


def local_time(zone: Zone, time: dt.datetime) -> str:
    local = time.astimezone(ZoneInfo(zone.timezone))
    return f"{day_name(local)} {local:%Y, %H:%M %Z}"


def _time(facts: Facts, now: dt.datetime) -> Iterator[Concern]:
    if now > facts.expires:
        text = f"The forecast is out of date: the next was due by {local_time(facts.zone, facts.expires)}."
        yield Concern("all", "unknown", text, "deadline")
    elif now < facts.health.issue_time - _CLOCKS_DIFFER:
        text = "The forecast is dated in the future: check this machine's clock."
        yield Concern("all", "unknown", text, "deadline")


def _inputs(facts: Facts) -> Iterator[Concern]:
    health = facts.health
    if LOAD not in health.data_age_hours:
        yield Concern("all", "unknown", "No load was known at the issue time.", "data", f"{LOAD} feed")
    for series, hours in health.data_age_hours.items():
        late = dt.timedelta(hours=hours) - facts.zone.load_delay * (series == LOAD)
        age = f"{hours:.0f} hours" if hours < 100 else f"{hours / 24:,.0f} days"
        text = f"The newest {series} value was {age} old at the issue time."
        if series == LOAD and late > BLIND_AFTER:
            yield Concern("all", "unknown", text, "data", f"{series} feed")
        elif late > STALE_LOAD:
            yield Concern("forecast", "amber", text, "data", f"{series} feed")
    if health.too_doubtful:
        text = f"The record leaves out {health.doubts}. If they are real, the covers do not hold."
        yield Concern("forecast", "amber", text, "data", "doubtful load")


def _supply(facts: Facts) -> Iterator[Concern]:
    order, outlook = facts.health.order, facts.health.outlook
    if facts.changed:
        text = f"The advice is out of date after a change of {in_a_row(facts.changed)}: run `gridmargin run`."
        yield Concern("supply", "unknown", text, "shortfall")
    elif outlook is None:
        yield Concern("supply", "unknown", "The zone has no supply to set against the load.")
    elif order and (not order.covered or order.mwh("buy")):
        due = trade_deadline(facts.zone, facts.health.day)
        text = "Today's order: {}. {} Trade it by {}.".format(
            *order_headline(order), local_time(facts.zone, due)
        )
        warning = dt.timedelta(minutes=facts.zone.order.alert_minutes)
        yield Concern("supply", "red", text, "shortfall", "supply", None if order.missing else due - warning)
    elif order and order.strategy == "balance":
        pass  # later days are bought on their own mornings, so they are always uncovered today
    elif outlook.above_limit and order and facts.keeps_book:
        yield Concern("supply", "amber", f"{week_risk(outlook)} Each morning's order will buy for its day.")
    elif outlook.above_limit:
        text = f"{week_risk(outlook)} {week_purchase(outlook, facts.zone.price_currency)}"
        yield Concern("supply", "red", text, "shortfall", "supply")


def _intraday(facts: Facts) -> Iterator[Concern]:
    if facts.health.intraday and not facts.changed:
        yield Concern("supply", "red", intraday_words(facts.health.intraday), "shortfall", "intraday")


def _forecast(health: Health) -> Iterator[Concern]:
    for name, monitor in health.monitors.items():
        if monitor.alarm:
            since = f" since {day_name(monitor.since)}" if monitor.since else ""
            text = f"The {name} forecast has a calibration alarm{since}: {monitor.cause}."
            yield Concern(
                "forecast", "red" if name.removeprefix(SECOND_DAY) == LOAD else "amber", text, "calibration"
            )
    for label in health.quality:
        text = labels.label_words(label)
        if label == "fallback":
            yield Concern("forecast", "amber", f"A fallback, {health.model}, made the forecast.", "fallback")
        elif label == "part-fallback":
            yield Concern("forecast", "amber", text, "fallback")
        elif label == "bounded":
            yield Concern("forecast", "amber", text, "fallback", "plausibility")
        elif label in labels.HANDICAPS:
            yield Concern("forecast", "amber", text)
        elif label not in labels.KNOWN:
            yield Concern("forecast", "amber", text, "data")


def _proof(facts: Facts) -> Iterator[Concern]:
    tested, quality = facts.tested, facts.health.quality
    if tested is None:
        yield Concern("proof", "amber", "The record has not been tested: run `gridmargin report`.")
    elif tested.status == "failed":
        text = " ".join(["Tests of its last year find a fault.", *tested.findings[:1]])
        yield Concern("forecast", "amber", text)
    elif tested.status != "calibrated" and "cold-start" not in quality:
        yield Concern(
            "proof", "amber", "The verified days say too little: the risk is assumed, not measured."
        )
    days = facts.health.breaches["day"]
    if (
        chance_of_so_many(days, facts.health.risk) < _UNLIKELY
    ):  # a new model's clean hindcast does not undo it
        yield Concern("proof", "amber", f"The published daily cover was breached too often: on {days} days.")
    yield from (
        Concern("proof", "amber", text) for label, text in labels.UNPROVEN.items() if label in quality
    )
