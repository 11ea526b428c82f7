"""Opens a zone's journal: the right one, with all that the zone stored before it."""

import datetime as dt
from pathlib import Path

from forecasting.core.errors import JournalError
from gridmargin.home.journal.connection import VARIABLE, place
from gridmargin.home.journal.database import CODE_VERSION, Journal
from gridmargin.home.journal.schema import zones
from gridmargin.home.store.contents import Contents
from gridmargin.home.store.files import to_json

# In the zone's store once the zone is in a journal. Without it, a lost journal would pass for an empty book.
_MARK = "journal.json"


def check_journal(home: Path, store: Contents, journal: Journal) -> None:
    """A zone that has stored nothing yet is left out of the journal, so that reading creates nothing."""
    is_marked = store.exists(_MARK)
    if is_marked and not _is_entered(journal):
        raise JournalError(
            f"The journal in {place(journal.database.url)} is missing, or lacks the zone {journal.zone!r}. "
            f"Set {VARIABLE} as it was, or restore the journal from a backup."
        )
    if not is_marked and store.format_version is not None:
        enter_zone(home, store, journal)


def enter_zone(home: Path, store: Contents, journal: Journal) -> None:
    """In one transaction, so that after a kill the next command simply starts again."""
    if store.exists(_MARK):
        return
    with journal.database.transaction():
        if not _is_entered(journal):
            now = dt.datetime.now(dt.UTC)
            if store.format_version is not None:
                _take_in(home, store, Journal(journal.database, journal.zone), now)
            Journal(journal.database, journal.zone).append(zones, [{"code_version": CODE_VERSION}], None, now)
    store.objects.put(_MARK, to_json({"format_version": 1}))


def _is_entered(journal: Journal) -> bool:
    return journal.first(journal.select(zones, zones.c.id)) is not None


def _take_in(home: Path, store: Contents, journal: Journal, now: dt.datetime) -> None:
    from gridmargin.home.upgrade.desk import (
        take_in_desk,  # once in a zone's life, so no command waits for them
    )
    from gridmargin.home.upgrade.publications import take_in_forecasts, take_in_orders

    take_in_desk(home, store, journal, now)
    take_in_forecasts(store, journal)
    take_in_orders(home, store, journal, now)
