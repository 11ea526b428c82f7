"""The alerts' state in the journal: a row each time an incident changes."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from pydantic import ValidationError

from forecasting.core.errors import JournalError
from gridmargin.home.journal.database import Database, Journal
from gridmargin.home.journal.schema import deliveries, incidents
from gridmargin.home.paths import alerts_folder
from gridmargin.home.upgrade.alerts import old_alerts
from monitoring.alerts import AlertError, Incident
from monitoring.alerts.state import State

# Each zone's day looks at all zones' incidents a dozen times, so the last state that was read is kept.
_last_read: dict[object, State] = {}


class IncidentBook:
    """A home's `monitoring.alerts.Book`."""

    def __init__(self, home: Path) -> None:
        self._home, self.folder = home, alerts_folder(home)

    def read(self) -> State:
        with _as_alert_error():
            return self._stored(Database.of_home(self._home)) or old_alerts(self.folder)

    @contextmanager
    def transaction(self) -> Iterator[State]:
        with _as_alert_error(), (database := Database.of_home(self._home)).transaction():
            self.folder.mkdir(exist_ok=True)
            before = self._stored(database)
            state = before.model_copy(deep=True) if before else old_alerts(self.folder, or_start_anew=True)
            yield state
            _record(database, before, state)

    def _stored(self, database: Database) -> State | None:
        if (delivery := database.first(sa.select(deliveries).order_by(deliveries.c.id.desc()))) is None:
            return None
        last = database.first(
            sa.select(incidents.c.id, incidents.c.recorded_at).order_by(incidents.c.id.desc())
        )
        key = database.url, delivery.id, delivery.recorded_at, last and tuple(last)
        if (state := _last_read.get(key)) is None:
            newest = sa.select(sa.func.max(incidents.c.id)).where(
                incidents.c.number >= delivery.oldest_listed
            )
            query = sa.select(incidents.c.content).where(
                incidents.c.id.in_(newest.group_by(incidents.c.number))
            )
            listed = [content for (content,) in database.rows(query.order_by(incidents.c.number)) if content]
            state = State.model_validate(delivery.content | {"incidents": listed})
            _last_read.clear()
            _last_read[key] = state
        return state


def _record(database: Database, before: State | None, after: State) -> None:
    now, earlier = dt.datetime.now(dt.UTC), {each.id: each for each in before.incidents} if before else {}
    for incident in after.incidents:
        if incident != (known := earlier.pop(incident.id, None)):
            taken_on = incident.acknowledged_by if not (known and known.acknowledged) else None
            _add(database, incident, incident.model_dump(mode="json"), taken_on, now)
    for dropped in earlier.values():
        _add(database, dropped, None, None, now)
    if before is None or _delivery(before) != _delivery(after):
        Journal(database, "").append(deliveries, [_delivery(after)], None, now)


def _add(database: Database, incident: Incident, content: object, who: str | None, now: dt.datetime) -> None:
    row = {"number": int(incident.id), "content": content}
    Journal(database, incident.zone).append(incidents, [row], who, now)


def _delivery(state: State) -> dict[str, object]:
    oldest = min((int(incident.id) for incident in state.incidents), default=state.last_id + 1)
    return {"oldest_listed": oldest, "content": state.model_dump(mode="json", exclude={"incidents"})}


@contextmanager
def _as_alert_error() -> Iterator[None]:
    try:
        yield
    except JournalError as error:
        raise AlertError(str(error)) from None
    except ValidationError:
        raise AlertError("The alerts in the journal are damaged: restore it from a backup.") from None
