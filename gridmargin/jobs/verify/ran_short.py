"""The incident of a shortfall that has happened. It does not end merely because the next day is covered."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

from gridmargin.home.config import Zone
from gridmargin.home.health import Health
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.desk.order_words import delivered_words
from monitoring.alerts import AlertError, Condition, recent_incidents

LONGEST = dt.timedelta(days=7)  # a judgement: by then the weekly statement has told of it


def report_shortfall(home: Path, zone: Zone, health: Health, now: dt.datetime) -> None:
    """Each day that ran short is an incident, which stands until it is acknowledged or a week has passed.

    It also ends if a late trade or a corrected meter shows that the day was not short after all.
    """
    earlier = []
    with suppress(AlertError, OSError):  # `announce` reports these
        earlier = [
            x for x in recent_incidents(IncidentBook(home), zone.name) if x.condition.kind == "delivery"
        ]
    oldest, delivered = str(health.day - LONGEST), health.yesterday
    unanswered = [x.condition for x in earlier if not (x.acknowledged or x.recovered)]
    standing = {condition.subject: condition for condition in unanswered if condition.subject >= oldest}
    if delivered:
        standing.pop(day := str(delivered.day), None)
        is_known = any(x.acknowledged and x.condition.subject == day for x in earlier)
        if delivered.short_steps and not zone.order.leaves_rest_to_operator and not is_known:
            what = delivered_words(delivered, zone)
            standing[day] = Condition("delivery", day, what, delivered.day, delivered.shortfall_peak_mw)
    if standing or not all(x.recovered for x in earlier):
        announce(home, zone, standing.values(), ["delivery"], now)
