"""Many zones from one, for the benchmarks that need a large home quickly."""

from collections.abc import Sequence
from pathlib import Path

import sqlalchemy as sa

from gridmargin.home.journal import schema
from gridmargin.home.journal.database import Database


def clone_journal(source: Path, zone: str, home: Path, names: Sequence[str]) -> None:
    """Give each of the names in `home` the rows that `zone` has in `source`, but for its incidents."""
    with Database.of_home(home).transaction() as connection:
        for table in set(schema.metadata.tables.values()) - {schema.incidents, schema.deliveries}:
            query = sa.select(*(each for each in table.c if each.name != "id")).where(table.c.zone == zone)
            rows = Database.of_home(source).rows(query.order_by(table.c.id))
            for name in names if rows else ():
                connection.execute(table.insert(), [{**row._mapping, "zone": name} for row in rows])
