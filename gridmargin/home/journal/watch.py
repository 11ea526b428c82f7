"""Which zones' rows have been added to since some moment, so that a server can remember the others."""

from functools import cache

import sqlalchemy as sa

from gridmargin.home.journal import schema
from gridmargin.home.journal.database import Database

_TABLES = [
    each for each in schema.metadata.sorted_tables if each not in (schema.incidents, schema.deliveries)
]
_LAST_IDS = sa.select(*(sa.select(sa.func.max(each.c.id)).scalar_subquery() for each in _TABLES))

Mark = tuple[int, ...]  # each table's last id


class JournalWatch:
    """The journal as it stands now. It leaves the alerts aside."""

    def __init__(self, database: Database) -> None:
        row = database.first(_LAST_IDS)
        self.mark: Mark = () if row is None else tuple(last or 0 for last in row)
        self._database, self._changed = database, cache(self._zones_changed)

    def is_unchanged(self, zone: str, since: Mark) -> bool:
        if since == self.mark:
            return True
        # A journal that has shrunk was lost, or restored from a backup.
        has_grown = len(since) == len(self.mark) and all(map(int.__le__, since, self.mark))
        return has_grown and zone not in self._changed(since)

    def _zones_changed(self, since: Mark) -> set[str]:
        added = [
            sa.select(each.c.zone).where(each.c.id > last) for each, last in zip(_TABLES, since, strict=True)
        ]
        return {zone for (zone,) in self._database.rows(sa.select(sa.union(*added).subquery()))}
