import pytest

from gridmargin.home.journal.incidents import IncidentBook


@pytest.fixture
def book(tmp_path):
    return IncidentBook(tmp_path)
