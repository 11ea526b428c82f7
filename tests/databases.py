"""A PostgreSQL server on loopback, so that the journal's tests run on both of its databases."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

PASSWORD = "a-secret-of-the-database"


@contextmanager
def postgresql():
    """Yields a function that makes an empty database, and returns its URL."""
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")])[
        -1
    ]:
        pytest.skip("PostgreSQL is not installed")
    psycopg = pytest.importorskip("psycopg")
    programs, user = Path(found[-1]).parent, "nobody" if os.geteuid() == 0 else None  # it refuses root
    port = _free_port()
    with tempfile.TemporaryDirectory() as folder:
        (password := Path(folder, "password")).write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", Path(folder, "data"), *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-U",
            "desk",
            "-A",
            "password",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
            f"--pwfile={password}",
        )
        # A time zone other than UTC, as on many a server.
        options = f"-h 127.0.0.1 -p {port} -k {folder} -F -c timezone=Asia/Kolkata -c max_connections=200"
        run("pg_ctl", "-w", "-o", options, "-l", Path(folder, "log"), "start")
        server, names = (
            f"postgresql://desk:{PASSWORD}@127.0.0.1:{port}",
            map("journal{}".format, itertools.count()),
        )

        def new_database():
            with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {(name := next(names))}")
            return f"{server}/{name}"

        try:
            yield new_database
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def unreachable_url():
    return f"postgresql://desk:{PASSWORD}@127.0.0.1:{_free_port()}/journal"


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
