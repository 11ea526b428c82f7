import os
from dataclasses import dataclass
from pathlib import Path

# Two test workers share two cores; thread pools would only fight over them.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# A developer's own home, MLflow server and alert channels are no place for tests.
for variable in (
    "GRIDMARGIN_HOME",
    "GRIDMARGIN_DATABASE_URL",
    "MLFLOW_TRACKING_URI",
    "GRIDMARGIN_ALERT_URLS",
    "GRIDMARGIN_MORNING_URLS",
):
    os.environ.pop(variable, None)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from gridmargin.cli import main  # noqa: E402
from tests.databases import postgresql  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def gridmargin(capsys, monkeypatch):
    """Run the command in this process: `gridmargin("check", path, "--json")`."""
    monkeypatch.setattr("monitoring.activity.FIRST_SECONDS", 3600)  # what it prints must not depend on speed

    def invoke(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return invoke


@pytest.fixture(scope="session")
def reference():
    """The folder with the real `data/` and `files/`, which may not be redistributed."""
    folder = os.environ.get("GRIDMARGIN_REFERENCE")
    if not folder:
        pytest.skip("set GRIDMARGIN_REFERENCE to the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def new_database():
    with postgresql() as make:
        yield make


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, monkeypatch):
    """Runs a test with its journal in each kind of database, and names the kind."""
    if request.param == "postgresql":
        monkeypatch.setenv("GRIDMARGIN_DATABASE_URL", request.getfixturevalue("new_database")())
    return request.param
