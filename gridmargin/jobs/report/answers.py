"""The operator's three questions, answered from the rule's concerns in the same words everywhere."""

from collections.abc import Sequence

from forecasting.core.breaches import Tally
from forecasting.core.variables import LOAD
from forecasting.risk.order import Order
from gridmargin.home.health import Health
from gridmargin.jobs.desk.order_words import (
    chance,
    day_name,
    exposure_words,
    order_headline,
    week_purchase,
    week_risk,
)
from gridmargin.jobs.verify.labels import UNPROVEN
from gridmargin.jobs.verify.rule import Concern, Facts
from monitoring.page import Answer
from validation.figures import percent, power

TO_BUY, COVERED, TRUSTED = "What do we buy?", "Are we covered?", "Can the forecast be trusted?"
_MOST_DOUBTS = 3  # spelt out in an answer


def answers(facts: Facts, concerns: Sequence[Concern]) -> list[Answer]:
    """`concerns` come worst first. No answer is greener than the forecast that it rests on."""
    trusted = _trusted(facts, concerns)
    void = [c for c in concerns if c.about == "all" or (c.about == "supply" and facts.changed)]
    if void:
        return [
            Answer(TO_BUY, "plain", "Unknown", _as_issued(facts)),
            Answer(COVERED, "plain", "Unknown", void[0].text),
            trusted,
        ]
    supply = next((concern for concern in concerns if concern.about == "supply"), None)
    doubted = any(concern.about == "forecast" for concern in concerns)
    proven = trusted.tone == "good"
    return [_to_buy(facts, supply, doubted, proven), _covered(facts, supply, doubted, proven), trusted]


def _as_issued(facts: Facts) -> str:
    order, text = facts.health.order, "No current order can be worked out."
    if order and order.lines:
        return "{} The last one, of {}: {}. {}".format(text, facts.health.day, *order_headline(order))
    return text


def _to_buy(facts: Facts, supply: Concern | None, doubted: bool, proven: bool) -> Answer:
    order, outlook, peak = facts.health.order, facts.health.outlook, facts.health.peak
    if outlook is None:
        detail = f"That is the weekly cover of tomorrow's peak of {power(peak.median)}."
        return Answer(TO_BUY, "plain", f"Secure {power(peak.covers['week'])} in all", detail)
    if supply and supply.subject == "intraday":
        rest = " Today's order: {}. {}".format(*order_headline(order)) if order and not order.covered else ""
        return Answer(TO_BUY, "bad", "More power today", supply.text + rest)
    if order and (order.lines or not order.covered):
        return Answer(TO_BUY, "bad" if order.missing else "action", *order_headline(order))
    if supply:
        headline = "Nothing today" if order else "More power"
        return Answer(TO_BUY, "action", headline, week_purchase(outlook, facts.zone.price_currency))
    headline = "Probably nothing" if doubted else "Nothing"
    return Answer(TO_BUY, "good" if proven else "warning", headline, "The supply in hand is enough.")


def _covered(facts: Facts, supply: Concern | None, doubted: bool, proven: bool) -> Answer:
    order, outlook = facts.health.order, facts.health.outlook
    if outlook is None:
        return Answer(COVERED, "plain", "Not known", supply.text if supply else "")
    risk = _tomorrows_risk(order) if order and order.strategy == "balance" else week_risk(outlook)
    if supply is None and order and order.exposure and order.exposure.megawatts:
        return Answer(COVERED, "plain", "By the system operator", risk)
    if supply is None:
        return Answer(COVERED, "good" if proven else "warning", "Probably" if doubted else "Yes", risk)
    if supply.subject == "intraday":
        return Answer(COVERED, "bad", "No", "Steps that were already ordered for are beyond the limit.")
    if supply.light == "amber":
        return Answer(COVERED, "warning", "Probably tomorrow" if doubted else "Tomorrow only", supply.text)
    owed = "Today's order has not been traded. " if order and (order.mwh("buy") or order.reserve) else ""
    if supply.alert_from and order and order.strategy == "balance":
        return Answer(COVERED, "action", "Not yet", owed + risk)
    return Answer(COVERED, "bad", "No", owed + risk)


def _tomorrows_risk(order: Order) -> str:
    if order.exposure:
        return exposure_words(order)
    risk = chance(order.risk_before, order.scenarios)
    limit = percent(order.limit)
    return f"The risk of running short on {day_name(order.day)} is {risk}, against a day's limit of {limit}."


def _trusted(facts: Facts, concerns: Sequence[Concern]) -> Answer:
    own = [concern for concern in concerns if concern.about != "supply"]
    own.sort(key=lambda concern: concern.about == "proof")
    doubts, record = " ".join(concern.text for concern in own[:_MOST_DOUBTS]), _record(facts.health)
    if not own:
        return Answer(TRUSTED, "good", "Yes", f"No alarm, and the tests find no fault. {record}")
    if any(concern.about == "all" for concern in own):
        return Answer(TRUSTED, "bad", "No", doubts)
    if own[0].light == "red":
        widened = "Covers are widened; buy on them as published."
        advice = widened if facts.health.monitors[LOAD].alarm else "Check what the order buys for that day."
        return Answer(TRUSTED, "bad", "No", f"{own[0].text} {advice}")
    if own[0].about == "forecast":
        return Answer(TRUSTED, "warning", "With caution", f"{doubts} {record}")
    if doubts == UNPROVEN["provisional"]:
        return Answer(TRUSTED, "warning", "Provisionally", f"{doubts} {record}")
    return Answer(TRUSTED, "warning", "Not proven yet", doubts)


def _record(health: Health) -> str:
    def counted(days: Tally) -> str:
        return f"{days.breached} of {days.periods} days, against a budget of {health.risk * days.periods:.1f}"

    published, hindcast = health.breaches["day"], (health.hindcast_breaches or {}).get("day")
    if hindcast is None:  # an older health counts both together
        return f"The daily cover was breached on {counted(published)}."
    text = f"The published daily cover was breached on {counted(published)}."
    text = text if published.periods else "No published day has an outcome yet."
    return text + f" In hindcasts, the daily cover was breached on {counted(hindcast)}." * bool(
        hindcast.periods
    )
