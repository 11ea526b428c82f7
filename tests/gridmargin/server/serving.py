"""The server for tests: in this process, or as the command on a port of loopback."""

import os
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import quote

from fastapi.testclient import TestClient

from gridmargin import Home
from gridmargin.server.app import create_app
from gridmargin.server.guard import Access

NAME, TOKEN = "../<b>é", "a-long-secret"
ZONE, BEARER = f"/api/v1/zones/{quote(NAME, safe='')}", {"Authorization": f"Bearer {TOKEN}"}


def client_of(home, token=TOKEN, **access):
    return TestClient(create_app(Home(home), Access(token, **access)), "http://127.0.0.1:8000")


@contextmanager
def served(home, *options):
    """Yields the address."""
    command = [sys.executable, "-c", "from gridmargin.cli import main; main()", "serve", "--port", "0"]
    variables = os.environ | {"GRIDMARGIN_TOKEN": TOKEN, "GRIDMARGIN_HOME": str(home)}
    with subprocess.Popen([*command, *options], env=variables, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[1].rstrip(".")
        finally:
            server.terminate()
