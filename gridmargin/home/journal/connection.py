"""Where a home's journal is, and how SQLite and PostgreSQL are made to behave alike."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import sqlalchemy as sa

from forecasting.core.errors import JournalError
from gridmargin.home.paths import journal_path

VARIABLE = "GRIDMARGIN_DATABASE_URL"
WAIT_SECONDS = 60  # for another writer. A judgement: the longest transaction takes a few seconds.
_CONNECT_SECONDS = 10
_WRITERS_LOCK = zlib.crc32(b"gridmargin")  # any number that no other program on the database uses


def journal_url(home: Path) -> sa.URL:
    if not (text := os.environ.get(VARIABLE, "").strip()):
        return sqlite_url(journal_path(home))
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url is not None and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return sqlite_url(Path(str(url.database)))
    raise JournalError(f"{VARIABLE} must look like postgresql://USER:PASSWORD@HOST/DATABASE.")


def sqlite_url(path: Path | None) -> sa.URL:
    """Without a path, that of a database in memory."""
    return sa.URL.create("sqlite", database=None if path is None else str(path.absolute()))


def file_of(url: sa.URL) -> Path | None:
    return Path(url.database) if url.drivername == "sqlite" and url.database else None


def place(url: sa.URL) -> str:
    """For messages: without the user's name and password."""
    if url.drivername == "sqlite":
        return url.database or "memory"
    return f"the PostgreSQL database {url.database!r}" + (f" on {url.host}" if url.host else "")


def engine_for(url: sa.URL) -> sa.Engine:
    if url.drivername == "sqlite" and not url.database:  # each of these is a database of its own
        return sa.create_engine(url, poolclass=sa.StaticPool, connect_args={"isolation_level": None})
    return _shared_engine(url, os.getpid())


@lru_cache(maxsize=32)
def _shared_engine(url: sa.URL, pid: int) -> sa.Engine:
    """A forked process must not use its parent's connections, so each `pid` has its own."""
    if url.drivername == "sqlite":
        # No connection is kept, so that a file that is restored from a backup is seen at once.
        options = {"isolation_level": None, "timeout": WAIT_SECONDS}
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options, hide_parameters=True)
    try:
        patience = {} if "connect_timeout" in url.query else {"connect_timeout": _CONNECT_SECONDS}
        return sa.create_engine(
            url, pool_size=2, pool_pre_ping=True, connect_args=patience, hide_parameters=True
        )
    except ImportError:
        raise JournalError("A journal in PostgreSQL needs psycopg: install gridmargin[cluster].") from None


def begin_writing(connection: sa.Connection) -> None:
    """Writers take turns, so what a transaction has read still holds when it commits."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")


def begin_snapshot(connection: sa.Connection) -> None:
    """All that is read from here on is as of one moment."""
    sqlite = connection.dialect.name == "sqlite"
    connection.exec_driver_sql("BEGIN" if sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")


@contextmanager
def explained(url: sa.URL) -> Iterator[None]:
    """Turn a database's error into one sentence that holds no password."""
    try:
        yield
    except (sa.exc.SQLAlchemyError, zlib.error) as error:
        cause = (str(getattr(error, "orig", None) or error).splitlines() or ["no reason"])[0].rstrip(".")
        for secret in filter(None, [url.password, url.query.get("password")]):
            cause = cause.replace(str(secret), "***")
        damaged = isinstance(error, zlib.error) or any(x in cause for x in ("malformed", "not a database"))
        advice = "It is damaged: restore it from a backup." if damaged else "Nothing was recorded."
        raise JournalError(f"The journal in {place(url)} cannot be used: {cause}. {advice}") from None
