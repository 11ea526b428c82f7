"""What the journal promises of its database. Each test runs on SQLite and on PostgreSQL."""

import datetime as dt
import multiprocessing
import resource
import signal

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from forecasting.core.errors import JournalError
from gridmargin import Home
from gridmargin.home.journal import migrations, schema
from gridmargin.home.journal.connection import VARIABLE
from gridmargin.home.journal.database import Database
from gridmargin.home.paths import journal_path
from tests.databases import PASSWORD, unreachable_url
from tests.homes import configure, snapshot

TRADE = ("trades", "add", "--mw", 5, "--day", "2024-02-01", "--who", "Ana", "--home")


@pytest.fixture
def home(tmp_path):
    configure(tmp_path)
    return tmp_path


def buy(home, number):
    Home(home).add_trades(megawatts=1, day="2024-02-01", id=f"deal {number}", who="Ana")


def test_the_migrations_make_the_tables_that_the_code_expects(home, database):
    with Database.of_home(home).transaction() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, schema.metadata) == []
    assert migrations.scripts().get_heads() == [schema.REVISION]


def test_the_database_itself_refuses_to_change_a_row_of_any_table(home, database):
    samples = {sa.Text: "a", sa.Integer: 1, sa.Double: 1, sa.Boolean: True, sa.Date: dt.date(2024, 1, 1)}
    samples |= {schema.Instant: dt.datetime.now(dt.UTC), sa.JSON: {}, schema.CompressedJSON: {}}
    for table in schema.metadata.tables.values():
        row = {
            each.name: samples[type(each.type)] for each in table.c if not each.nullable and each.name != "id"
        }
        with Database.of_home(home).transaction() as connection:
            connection.execute(table.insert(), row)
        for change in (table.update().values(who="b"), table.delete()):
            with (
                pytest.raises(JournalError, match="only added"),
                Database.of_home(home).transaction() as link,
            ):
                link.execute(change)


def test_reading_creates_no_journal(home, gridmargin, database):
    before = snapshot(home)
    for command in (["status"], ["trades", "list"], ["events", "list"], ["alerts", "list"], ["order"]):
        gridmargin(*command, "--home", home)
    assert snapshot(home) == before and not Database.of_home(home).exists()


def test_writers_that_start_at_once_lose_and_repeat_nothing(home, database):
    def work(worker):
        for number in range(6):
            buy(home, number if number % 2 else f"{worker}.{number}")

    workers = [multiprocessing.get_context("fork").Process(target=work, args=[n]) for n in range(3)]
    for step in ("start", "join"):
        for worker in workers:
            getattr(worker, step)()
    assert [worker.exitcode for worker in workers] == [0, 0, 0]
    assert len(Home(home).trades()) == 3 + 3 * 3


def test_a_newer_schema_is_refused_and_left_as_it_is(home, gridmargin, database):
    buy(home, 1)
    with Database.of_home(home).transaction() as connection:
        connection.exec_driver_sql(f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    before = snapshot(home)
    for command in (TRADE, ("trades", "list", "--home"), ("status", "--home"), ("run", "--home")):
        outcome = gridmargin(*command, home)
        assert outcome.status == 2 and "newer gridmargin" in outcome.err
    assert snapshot(home) == before


@pytest.mark.parametrize("url", [None, f"mysql://desk:{PASSWORD}@127.0.0.1/a", PASSWORD])
def test_a_database_that_cannot_be_used_is_named_without_its_password(home, gridmargin, monkeypatch, url):
    monkeypatch.setenv(VARIABLE, url or unreachable_url())
    for command in (TRADE, ("trades", "list", "--home"), ("status", "--home")):
        outcome = gridmargin(*command, home)
        assert outcome.status == 2 and PASSWORD not in outcome.out + outcome.err
        assert "cannot be used" in outcome.err or f"{VARIABLE} must look like" in outcome.err
    assert list(snapshot(home)) == ["gridmargin.toml"]


@pytest.mark.parametrize("left", [None, b"", b"no database at all" * 99, 9000])
def test_a_lost_or_damaged_journal_is_an_error_and_never_an_empty_book(home, gridmargin, left):
    buy(home, 1)
    whole = journal_path(home).read_bytes()
    journal_path(home).unlink()
    if left is not None:
        journal_path(home).write_bytes(whole[:left] if isinstance(left, int) else left)
    for command in (("trades", "list", "--home"), TRADE):
        outcome = gridmargin(*command, home)
        assert outcome.status == 2 and "backup" in outcome.err and "No trades" not in outcome.out
    journal_path(home).write_bytes(whole)
    assert list(Home(home).trades()["id"]) == ["deal 1"]


def test_a_full_disk_is_a_clear_error_that_records_nothing(home, gridmargin):
    buy(home, 1)
    rows = "".join(f"{number},2024-02-01 00:00,2024-02-02 00:00,1\n" for number in range(2000))
    (deals := home / "deals.csv").write_text("id,start,end,megawatts\n" + rows)
    before, usual = snapshot(home), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (journal_path(home).stat().st_size, usual[1]))
    try:
        outcome = gridmargin("trades", "add", deals, "--home", home)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
    assert outcome.status == 2 and "Nothing was recorded" in outcome.err
    assert snapshot(home) == before


def test_a_home_moves_its_journal_to_postgresql_and_then_needs_it(
    home, gridmargin, monkeypatch, new_database
):
    buy(home, 1)
    book = Home(home).trades()
    monkeypatch.setenv(VARIABLE, new_database())
    assert Home(home).trades().equals(book)
    buy(home, 2)
    assert list(Home(home).trades()["id"]) == ["deal 1", "deal 2"]
    for other in ("", new_database()):
        monkeypatch.setenv(VARIABLE, other)
        outcome = gridmargin("trades", "list", "--home", home)
        assert outcome.status == 2 and VARIABLE in outcome.err
