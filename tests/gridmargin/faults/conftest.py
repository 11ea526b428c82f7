import pytest

from tests.gridmargin.faults.days import live_site


@pytest.fixture(scope="session")
def yesterday(tmp_path_factory):
    """A zone that ran yesterday. Tests work on copies of it."""
    return live_site(tmp_path_factory.mktemp("yesterday"))
