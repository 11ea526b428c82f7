"""Runs a function in a child process that dies at a chosen step of its writing."""

import multiprocessing
import os
import signal
import sys

import sqlalchemy as sa

_FILE_EVENTS = ("os.mkdir", "os.rename", "os.remove")

# Children fork from a process that has the libraries imported, and so start at once.
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(
    ["tests.gridmargin.faults.days", "great_expectations", "mlflow", "forecasting.models.additive"]
)


def die_at(home, fatal):
    """From now on, count each change to a file of the home and each write or commit in SQL.

    The process is killed just before the `fatal` one. Returns a function that gives the count.
    """
    seen = 0

    def count(*_):
        nonlocal seen
        seen += 1
        if seen == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_file(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _FILE_EVENTS) and str(arguments[0]).startswith(str(home)):
            count()

    def on_statement(connection, cursor, statement, *_):
        if statement.lstrip().startswith(("INSERT", "CREATE TABLE")):
            count()

    sys.addaudithook(on_file)
    sa.event.listen(sa.Engine, "before_cursor_execute", on_statement)
    sa.event.listen(sa.Engine, "commit", count)
    return lambda: seen


def killed(work, home, fatal):
    """Run `work(home)`. Returns None if it was killed, or else how many steps it took."""
    steps, url = processes.Value("i"), os.environ.get("GRIDMARGIN_DATABASE_URL", "")
    (child := processes.Process(target=_child, args=(work, home, fatal, steps, url))).start()
    child.join()
    assert child.exitcode in (0, -signal.SIGKILL)
    return None if child.exitcode else steps.value


def _child(work, home, fatal, steps, url):
    os.environ["GRIDMARGIN_DATABASE_URL"] = url  # the fork server has the environment of its own start
    seen = die_at(home, fatal)
    work(home)
    steps.value = seen()
