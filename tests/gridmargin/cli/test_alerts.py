import datetime as dt
import json

import pytest
from typer.testing import CliRunner

from forecasting.core.errors import InputError
from gridmargin.cli.alerts import app
from gridmargin.home.journal.incidents import IncidentBook
from monitoring.alerts import Condition, reconcile
from tests.receivers import WebhookReceiver

NOW = dt.datetime(2024, 1, 15, 8, tzinfo=dt.UTC)


@pytest.fixture
def alerts(tmp_path):
    conditions = [Condition("data", "load", "Late."), Condition("shortfall", "", "Short.", megawatts=40)]
    reconcile(IncidentBook(tmp_path), "[red]north\x1b[2J", conditions, ["data", "shortfall"], NOW)

    def invoke(*arguments, home=tmp_path):
        return CliRunner().invoke(app, [*arguments, "--home", str(home)], catch_exceptions=False)

    return invoke


def test_the_list_starts_with_the_most_pressing_and_shows_names_as_text(alerts):
    listed = alerts("list").output
    assert listed.startswith("2  ALERT [red]north [2J: shortfall") and "40 MW" in listed
    assert "No open alerts" in alerts("list", "--zone", "south").output


def test_an_acknowledgement_is_listed_and_logged(alerts, tmp_path):
    assert "acknowledged by night shift" in alerts("ack", "2", "--who", "night shift").output
    assert [each["acknowledged_by"] for each in json.loads(alerts("list", "--json").output)] == [
        "night shift",
        None,
    ]
    assert "ACKNOWLEDGED" in (tmp_path / "alerts" / "alerts.log").read_text()


def test_an_unknown_incident_or_home_is_refused(alerts, tmp_path):
    with pytest.raises(InputError, match="no incident '9'"):
        alerts("ack", "9")
    with pytest.raises(InputError, match="--home"):
        alerts("list", home=tmp_path / "mistyped")


def test_send_fails_until_the_channel_accepts(alerts, monkeypatch):
    with WebhookReceiver() as hook:
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", hook.url)
        hook.status = 500
        assert alerts("send").exit_code == 1
        hook.status = 200
        assert (alerts("send").exit_code, len(hook.titles)) == (0, 2)
