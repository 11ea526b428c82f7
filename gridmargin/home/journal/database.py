"""Reading a journal, and adding to it in transactions. Reading never creates one."""

import datetime as dt
import getpass
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sa

from forecasting.core.errors import JournalError
from gridmargin.home.journal import connection as backend
from gridmargin.home.journal import schema
from gridmargin.home.paths import journal_path

CODE_VERSION = version("gridmargin")
_BATCH = 1000  # rows at a time when a journal is copied

Row = sa.Row[*tuple[Any, ...]]
Query = sa.Select[*tuple[Any, ...]]


class _OpenTransactions(threading.local):
    def __init__(self) -> None:
        self.by_engine: dict[sa.Engine, sa.Connection] = {}


_open = _OpenTransactions()


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        return "unknown"


class Database:
    def __init__(self, url: sa.URL, predecessor: Path | None = None) -> None:
        """If the database is empty and the SQLite file `predecessor` exists, that journal is moved in."""
        self.url, self._engine, self._predecessor = url, backend.engine_for(url), predecessor
        self._is_current = False

    @classmethod
    def of_home(cls, home: Path) -> "Database":
        url, own = backend.journal_url(home), journal_path(home).absolute()
        return cls(url, None if backend.file_of(url) == own else own)

    def rows(self, query: Query) -> Sequence[Row]:
        """Inside a transaction, they include what it has added."""
        with backend.explained(self.url):
            if connection := _open.by_engine.get(self._engine):
                return connection.execute(query).all()
            if not self.exists():
                return []
            with self._engine.connect() as connection:
                return connection.execute(query).all()

    def first(self, query: Query) -> Row | None:
        return next(iter(self.rows(query.limit(1))), None)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """All or nothing. One that is begun inside another is a part of it."""
        if connection := _open.by_engine.get(self._engine):
            yield connection
            return
        if not self.exists():
            self._migrate()
        with self._writing() as connection:
            _open.by_engine[self._engine] = connection
            try:
                yield connection
            finally:
                del _open.by_engine[self._engine]

    def exists(self) -> bool:
        """Whether there is a journal. An older one is migrated first, and a newer one refused."""
        if not self._is_current:
            revision = self._revision()
            if revision not in (None, schema.REVISION) or (revision is None and self._files_to_move()):
                self._migrate()
            self._is_current = self._is_current or revision == schema.REVISION
        return self._is_current

    def copy_to(self, target: sa.Connection, only: str | None = None, without: Collection[str] = ()) -> None:
        """The rows as of one moment, with their ids, into another journal: of one zone, or all but some."""
        if not self.exists():
            return
        with backend.explained(self.url), self._engine.connect() as source:
            backend.begin_snapshot(source)
            for table in schema.metadata.sorted_tables:
                # Incidents are numbered across all zones, so they are copied together.
                by_zone = table not in (schema.incidents, schema.deliveries)
                if only is not None and not by_zone:
                    continue
                chosen = (
                    table.c.zone.not_in(without if by_zone else ()) if only is None else table.c.zone == only
                )
                rows = source.execute(sa.select(table).where(chosen).execution_options(yield_per=_BATCH))
                for batch in rows.mappings().partitions():
                    target.execute(table.insert(), [dict(row) for row in batch])
                if target.dialect.name == "postgresql":  # its counter does not notice ids that are given
                    counter = sa.func.pg_get_serial_sequence(table.name, "id")
                    target.execute(sa.select(sa.func.setval(counter, sa.func.max(table.c.id))))

    def _revision(self) -> str | None:
        if (file := backend.file_of(self.url)) and not file.exists():
            return None
        with backend.explained(self.url), self._engine.connect() as connection:
            return _stored_revision(connection)

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        with backend.explained(self.url), self._engine.begin() as connection:
            backend.begin_writing(connection)
            yield connection

    def _migrate(self) -> None:
        """In one transaction, so a kill leaves the journal as it was."""
        from gridmargin.home.journal import migrations  # Alembic is slow to import, and rarely needed

        if (revision := self._revision()) is not None and not migrations.is_known(revision):
            raise JournalError(
                f"The journal in {backend.place(self.url)} has schema {revision}, which a newer gridmargin "
                "wrote: upgrade this one. Nothing was changed."
            )
        if file := backend.file_of(self.url):
            file.parent.mkdir(exist_ok=True)
        moving = None
        with self._writing() as connection:
            is_new = _stored_revision(connection) is None
            migrations.upgrade(connection)
            if is_new and (files := self._files_to_move()):
                # It is renamed first, so that a process without the URL fails instead of writing to it.
                moving = files[0].replace(files[0].with_name("journal.moving.db"))
                Database(backend.sqlite_url(moving)).copy_to(connection)
        if moving:
            moving.replace(moving.with_name("journal.moved.db"))
        self._is_current = True

    def _files_to_move(self) -> list[Path]:
        """A move that was cut short comes first."""
        files = (
            [self._predecessor.with_name("journal.moving.db"), self._predecessor] if self._predecessor else []
        )
        return [file for file in files if file.exists()]


class Journal:
    """One zone's rows of a database."""

    def __init__(
        self, database: Database, zone: str, before_writing: Callable[[], None] | None = None
    ) -> None:
        self.database, self.zone, self._before_writing = database, zone, before_writing

    def select(self, table: sa.Table, *columns: Any) -> Query:
        """By default, of all columns."""
        return sa.select(*(columns or table.c)).where(table.c.zone == self.zone)

    def rows(self, query: Query) -> Sequence[Row]:
        return self.database.rows(query)

    def first(self, query: Query) -> Row | None:
        return self.database.first(query)

    def frame(self, query: Query) -> pd.DataFrame:
        """With the columns' types, also when there is no row."""
        columns = query.selected_columns
        table = pd.DataFrame(self.rows(query), columns=list(columns.keys()), dtype=object)
        kinds = {schema.Instant: "datetime64[us, UTC]", sa.Double: float, sa.Text: "str", sa.Boolean: bool}
        return table.astype({name: kinds.get(type(column.type), object) for name, column in columns.items()})

    def transaction(self) -> AbstractContextManager[sa.Connection]:
        if self._before_writing:
            self._before_writing()
        return self.database.transaction()

    def append(
        self, table: sa.Table, rows: Iterable[Mapping[Any, Any]], who: str | None, now: dt.datetime
    ) -> None:
        """Without `who`, the user that the process runs as. A row may name its own, and its own time."""
        stamp = {"zone": self.zone, "who": who or login(), "recorded_at": now}
        if stamped := [stamp | {name: _or_null(value) for name, value in row.items()} for row in rows]:
            with self.transaction() as connection:
                connection.execute(table.insert(), stamped)


def _or_null(value: Any) -> Any:
    """PostgreSQL would keep a NaN, where SQLite has NULL."""
    return None if value is pd.NaT or (isinstance(value, float) and pd.isna(value)) else value


def _stored_revision(connection: sa.Connection) -> str | None:
    if not connection.dialect.has_table(connection, schema.VERSION_TABLE):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {schema.VERSION_TABLE}").scalar()
