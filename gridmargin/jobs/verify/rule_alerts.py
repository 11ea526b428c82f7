"""The alerts that follow from the verdict's rule alone. It loads no model, so the watchdog can use it."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

from gridmargin.home.health import Health
from gridmargin.jobs.desk.order_words import power_needed
from gridmargin.jobs.verify.rule import Facts, concerns
from monitoring.alerts import Condition
from monitoring.alerts.incidents import WORSE

# Judgements: a risk that doubles while it is this small, or grows beyond this, wakes nobody again.
_SMALL_ODDS, _NEAR_CERTAIN = 0.05, 0.9


def by_the_rule(facts: Facts, now: dt.datetime) -> Iterator[Condition]:
    """The alerts for which the health says enough, in the status's own words."""
    health = facts.health
    for concern in concerns(facts, health.issue_time):
        if not (concern.kind and concern.subject) or now < (concern.alert_from or now):
            continue
        found = Condition(concern.kind, concern.subject, concern.text)
        if concern.subject == "intraday":
            action = "Buy it before its gate closes, and record it with `gridmargin trades add`."
            yield replace(found, megawatts=max(need.megawatts for need in health.intraday), action=action)
        elif concern.kind == "shortfall":
            yield _sized(found, health)
        elif hours := health.data_age_hours.get(concern.subject.removesuffix(" feed")):
            since = health.issue_time - dt.timedelta(hours=hours)
            yield replace(found, since=since, gravity=WORSE if concern.light == "unknown" else 1)
        elif concern.kind == "data" and health.doubts:
            action = "Release or confirm them: see `gridmargin quarantine list`."
            yield replace(found, action=action, gravity=sum(health.doubts.above.values()))
        else:
            yield found


def _sized(shortfall: Condition, health: Health) -> Condition:
    """Its gravity is the odds of running short, so that 14% is news again at 28%, and 50% at 68%."""
    outlook, order = health.outlook, health.order
    risk = min(max(outlook.probability if outlook else 0, order.risk_before if order else 0), _NEAR_CERTAIN)
    megawatts = outlook.extra_peak_mw if outlook else None
    if order:
        megawatts = (
            max([0, *(power_needed(order, n.start) for n in (*order.lines, *order.reserve, *order.missing))])
            or megawatts
        )
    return replace(shortfall, megawatts=megawatts, gravity=_SMALL_ODDS + risk / (1 - risk))
