import datetime as dt

import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.alerts.announce import announce
from gridmargin.jobs.report.morning import send_morning_messages
from monitoring.alerts import Condition, describe, open_incidents
from tests import estates
from tests.healths import leave_health, order
from tests.receivers import WebhookReceiver

NOW = dt.datetime.now(dt.UTC)


@pytest.fixture
def hook(monkeypatch):
    with WebhookReceiver() as receiver:
        monkeypatch.setenv("GRIDMARGIN_MORNING_URLS", receiver.url)
        monkeypatch.setenv("GRIDMARGIN_URL", "https://desk.example/")
        yield receiver


def configure(home, **kinds):
    due = estates.just_due("Asia/Tokyo", NOW)
    estates.configure(home, {name: due | {"morning_message": kind} for name, kind in kinds.items()})


def test_a_joint_message_waits_for_all_its_zones_and_goes_out_once(hook, tmp_path):
    configure(tmp_path, calm="joint", short="joint", apart="own", silent="none")
    for name in ("calm", "apart", "silent"):
        leave_health(tmp_path, name)
    send_morning_messages(tmp_path, NOW)
    assert hook.titles == ["[gridmargin] MORNING apart: All is well. To buy: Nothing"]
    leave_health(tmp_path, "short", order=order(200))
    for _ in range(2):
        send_morning_messages(tmp_path, NOW)
    assert hook.titles[1:] == ["[gridmargin] MORNING 2 zones: 1 act now, 1 all is well"]
    body = hook.payloads[1]["message"]
    assert body.startswith("short: Act now\nWhat do we buy? Buy 4,800 MWh. Buy 200 MW base")
    for words in ("risk of running short", "trusted? Yes", "Page: https://desk.example/zones/calm"):
        assert words in body


def test_a_zone_that_misses_its_deadline_is_told_as_unknown(hook, tmp_path):
    configure(tmp_path, calm="joint", late="joint")
    leave_health(tmp_path, "calm")
    leave_health(tmp_path, "late", days_ago=1)
    send_morning_messages(tmp_path, NOW + dt.timedelta(hours=11))
    assert hook.titles == ["[gridmargin] MORNING 2 zones: 1 unknown, 1 all is well"]


def test_an_alert_has_the_zones_own_hours_and_a_link(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDMARGIN_URL", "https://desk.example")
    configure(tmp_path, **{"a/b": "none"})
    at = dt.datetime(2026, 1, 6, 0, 30, tzinfo=dt.UTC)
    announce(tmp_path, load_zone(tmp_path, None), [Condition("data", "load", "Late.")], ["data"], at)
    body = describe(open_incidents(IncidentBook(tmp_path))[0]).body
    assert "Since: 2026-01-06 09:30 JST" in body and "Page: https://desk.example/zones/a%2Fb" in body
