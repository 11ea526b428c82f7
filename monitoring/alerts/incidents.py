"""The life of an incident: opened once, recalled daily until acknowledged, and closed when it has gone."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import replace

from monitoring.alerts.conditions import KINDS, Condition, Kind, one_line
from monitoring.alerts.messages import describe, headline
from monitoring.alerts.state import AlertError, Book, Event, Incident, LogEntry, Place, State

# Short of a day, so that a daily job that starts a little early still reminds.
REMIND_AFTER = dt.timedelta(hours=20)
WORSE = 2  # a judgement: times the size last announced, which is beyond a forecast's daily jitter


def reconcile(
    book: Book,
    zone: str,
    conditions: Iterable[Condition],
    kinds: Collection[Kind],
    now: dt.datetime,
    *,
    subjects: Collection[str] | None = None,
    place: Place | None = None,
) -> list[Incident]:
    """Make the zone's incidents of these `kinds` agree with `conditions`; return those that have news.

    The caller vouches for those kinds, or for just those `subjects` of them: an incident with no condition
    has recovered. Repeating a call changes nothing, and neither does a `now` older than an incident's latest
    report, so replaying a past day cannot close today's incident. Nothing is sent until `deliver`.
    """
    if now.tzinfo is None:
        raise ValueError("`now` needs a time zone")
    now = now.astimezone(dt.UTC)
    standing = _by_key(zone, conditions)
    if stray := {kind for _, kind, _ in standing} - set(kinds):
        raise ValueError(f"nothing would ever close an incident of kind {sorted(stray)}")
    owned = None if subjects is None else {Condition("task", subject, "").subject for subject in subjects}
    with book.transaction() as state:
        before = {incident.id: incident.revision for incident in state.incidents}
        latest = {incident.key: incident for incident in state.incidents}
        for key, condition in standing.items():
            known = latest.get(key)
            if known and now < (known.recovered or known.seen):
                continue
            if known and not known.recovered:
                known.place = place or known.place
                _continue(state, known, condition, now)
            else:
                _open(state, zone, place or Place(), condition, now)
        for key, incident in latest.items():
            vouched = key[0] == zone and key[1] in kinds and (owned is None or key[2] in owned)
            if vouched and key not in standing and not incident.recovered and now >= incident.seen:
                incident.recovered = now
                _announce(state, incident, "recovered", now)
        return [incident for incident in state.incidents if incident.revision != before.get(incident.id)]


def open_incidents(book: Book, zone: str | None = None) -> list[Incident]:
    """Those of one zone or of all, acknowledged or not, the most pressing first."""
    standing = [incident for incident in recent_incidents(book, zone) if not incident.recovered]
    return sorted(standing, key=lambda incident: list(KINDS).index(incident.condition.kind))


def recent_incidents(book: Book, zone: str | None = None) -> list[Incident]:
    """Open incidents and those that ended in the last month or so, oldest first."""
    return [incident for incident in book.read().incidents if zone in (None, incident.zone)]


def acknowledge(book: Book, incident_id: str, who: str, now: dt.datetime) -> Incident:
    """Stop an incident's reminders. Its recovery is still announced; the first acknowledgement stands."""
    unknown = AlertError(f"There is no incident {incident_id!r}: `gridmargin alerts list` shows them.")
    if not book.read().incidents:
        raise unknown
    with book.transaction() as state:
        incident = next((incident for incident in state.incidents if incident.id == incident_id), None)
        if incident is None:
            raise unknown
        if not incident.acknowledged and not incident.recovered:
            incident.acknowledged, incident.acknowledged_by = now.astimezone(dt.UTC), one_line(who, 60)
            title = f"[gridmargin] ACKNOWLEDGED {headline(incident)}"
            entry = _entry(incident, now).model_copy(update={"event": "acknowledged", "title": title})
            state.unlogged.append(entry)
        return incident


def _by_key(zone: str, conditions: Iterable[Condition]) -> dict[tuple[str, str, str], Condition]:
    """Two reports on one subject, such as stale and quarantined load, make one incident that tells both."""
    merged: dict[tuple[str, str, str], Condition] = {}
    for condition in conditions:
        first = merged.setdefault(key := (zone, condition.kind, condition.subject), condition)
        if condition.what not in first.what:
            sizes = [size for size in (first.megawatts, condition.megawatts) if size is not None]
            merged[key] = replace(
                first, what=f"{first.what} {condition.what}", megawatts=max(sizes, default=None)
            )
    return merged


def _open(state: State, zone: str, place: Place, condition: Condition, now: dt.datetime) -> None:
    state.last_id += 1
    incident = Incident(
        id=str(state.last_id),
        zone=zone,
        place=place,
        condition=condition,
        opened=now,
        seen=now,
        announced=now,
        revision=0,
    )
    state.incidents.append(incident)
    _announce(state, incident, "opened", now)


def _continue(state: State, incident: Incident, condition: Condition, now: dt.datetime) -> None:
    incident.condition, incident.seen = condition, now
    sizes = [(incident.announced_gravity, condition.gravity)]
    sizes += [(incident.announced_megawatts, condition.megawatts)] * (condition.kind == "shortfall")
    incident.announced_gravity = incident.announced_gravity or condition.gravity
    if any(announced and (current or 0) >= WORSE * announced for announced, current in sizes):
        # Whoever acknowledged the smaller trouble has not seen this one.
        incident.acknowledged = incident.acknowledged_by = None
        _announce(state, incident, "worsened", now)
    elif not incident.acknowledged and now - incident.announced >= REMIND_AFTER:
        _announce(state, incident, "reminder", now)


def _announce(state: State, incident: Incident, event: Event, now: dt.datetime) -> None:
    incident.event, incident.announced = event, now
    incident.announced_megawatts = incident.condition.megawatts
    incident.announced_gravity = incident.condition.gravity
    incident.revision += 1
    if event == "reminder":  # one is enough for a catch-up of many days
        state.unlogged = [old for old in state.unlogged if (old.incident, old.event) != (incident.id, event)]
    state.unlogged.append(_entry(incident, now))


def _entry(incident: Incident, now: dt.datetime) -> LogEntry:
    message = describe(incident)
    return LogEntry(
        at=now,
        incident=incident.id,
        event=incident.event,
        zone=incident.zone,
        kind=incident.condition.kind,
        title=message.title,
        body=message.body,
    )
