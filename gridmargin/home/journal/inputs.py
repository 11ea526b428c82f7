"""The inputs that a publication names. It is out of date once any of them has changed.

Inputs are a flat mapping, such as {"settings.risk": 0.02, "events": [1, 3]}. A setting at its default and an
input that the zone lacks are left out.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from gridmargin.home.config import Zone
from gridmargin.home.journal.database import Journal
from gridmargin.home.journal.decisions import corrected
from gridmargin.home.journal.events import read_events
from gridmargin.home.journal.supply import schedule_in_force
from gridmargin.home.journal.trades import last_entry

Inputs = Mapping[str, Any]

UPGRADE = "the upgrade"  # stands for `who` where an older home did not record that
_ORDER_SETTINGS = {"supply", "order", "currency"}
# Any setting that is not named here counts for the forecast, so a new one cannot be forgotten.
_OTHER_SETTINGS = {
    *("name", "sources", "limits", "retention", "review"),
    *("deadline_minutes", "updates_at", "morning_message"),
}
_WORDS = {
    "settings": "the setting {}",
    "data": "the {} data",
    "parts": "the forecast of the zone {}",
    "events": "the events",
    "forecast": "the forecast",
    "supply": "the supply schedule",
    "trades": "the trades",
}


def forecast_inputs(journal: Journal, zone: Zone, day: dt.date) -> dict[str, Any]:
    """Those of the zone itself. A portfolio adds its parts."""
    horizon_end = zone.clock.instant(day + dt.timedelta(days=zone.horizon_days + 1))
    events = [each.id for each in read_events(journal) if each.acts_on(day) and each.start < horizon_end]
    data = {f"data.{subject}": entry for subject, entry in corrected(journal, day).items()}
    settings = _settings(zone, Zone.model_fields.keys() - _ORDER_SETTINGS - _OTHER_SETTINGS)
    return settings | data | ({"events": events} if events else {})


def order_inputs(journal: Journal, zone: Zone, revision: int, now: dt.datetime) -> dict[str, Any]:
    """`revision` is that of the load's forecast. The schedule and the book are named by their last rows."""
    named = {"forecast": revision, "supply": schedule_in_force(journal, now), "trades": last_entry(journal)}
    return _settings(zone, _ORDER_SETTINGS) | {name: value for name, value in named.items() if value}


def changes(then: Inputs, now: Inputs) -> list[str]:
    """The inputs that differ, in words."""
    names = sorted(name for name in {*then, *now} if then.get(name) != now.get(name))
    return [_WORDS.get(kind, kind).format(which) for kind, _, which in (x.partition(".") for x in names)]


def digest(inputs: Inputs) -> str:
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:16]


def in_a_row(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _settings(zone: Zone, names: Collection[str]) -> dict[str, Any]:
    values = zone.model_dump(mode="json", include=set(names), exclude_defaults=True)
    return {f"settings.{name}": value for name, value in values.items()}
