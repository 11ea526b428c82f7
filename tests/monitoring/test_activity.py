import time

import pytest

from gridmargin.cli.options import progress
from monitoring.activity import activity, reporting


def wait_for(text, capsys):
    said, end = "", time.monotonic() + 60
    while text not in said and time.monotonic() < end:
        time.sleep(0.01)
        said += capsys.readouterr().err
    assert text in said


def test_a_long_wait_is_named_in_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr("monitoring.activity.FIRST_SECONDS", 0.01)
    monkeypatch.setattr("monitoring.activity.REPEAT_SECONDS", 0.01)
    with reporting("Working"):
        with activity("Starting MLflow"):
            wait_for("Starting MLflow... (", capsys)
        for done in progress(range(2), "Replaying"):
            wait_for(f"Replaying: {done} of 2...", capsys)
        wait_for("Working...", capsys)


def test_a_short_wait_says_nothing_even_if_it_fails(capsys, monkeypatch):
    monkeypatch.setattr("monitoring.activity.FIRST_SECONDS", 3600)
    with pytest.raises(ZeroDivisionError), reporting("Working"):
        [1 / number for number in progress(range(3), "Dividing")]
    assert capsys.readouterr().err == ""
