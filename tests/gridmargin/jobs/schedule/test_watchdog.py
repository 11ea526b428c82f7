import datetime as dt
import shutil

import pandas as pd
import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.journal.incidents import IncidentBook
from gridmargin.jobs.alerts.tasks import ALL_ZONES
from gridmargin.jobs.forecast.publish import forecast
from gridmargin.jobs.forecast.zone_day import open_day
from gridmargin.jobs.schedule.watchdog import watch
from monitoring.alerts import open_incidents
from tests import estates
from tests.estates import BROKEN, DAY, add_to_configuration, incidents
from tests.receivers import WebhookReceiver

PUBLISHED = dt.date(2026, 1, 14)
DEADLINE = pd.Timestamp("2026-01-15 09:00", tz="UTC")
MINUTE = pd.Timedelta(minutes=1)
PARIS = {"paris": {"timezone": "Europe/Paris"}}


def publish(home, day):
    return forecast(open_day(home, load_zone(home, "paris"), day, DEADLINE + DAY))["load"].forecast


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    home = tmp_path_factory.mktemp("watched")
    estates.fill(home, estates.configure(home, PARIS)["paris"], DEADLINE, days=24)
    publish(home, PUBLISHED)
    return home


@pytest.fixture
def home(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "home")


@pytest.fixture
def hook(monkeypatch):
    with WebhookReceiver() as receiver:
        monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", receiver.url)
        yield receiver


def test_a_missed_deadline_alerts_once_and_recovers(home, hook):
    assert watch(home, DEADLINE - MINUTE) == []
    assert watch(home, DEADLINE) == watch(home, DEADLINE + 5 * MINUTE) == ["paris"]
    (incident,) = open_incidents(IncidentBook(home))
    yesterday = publish(home, PUBLISHED)
    assert incident.condition.megawatts == yesterday.notes["cover_week"][yesterday.targets.lead == 2].max()
    assert "2026-01-16" in hook.payloads[0]["message"]

    publish(home, PUBLISHED + DAY)
    assert watch(home, DEADLINE + 10 * MINUTE) == []
    assert incidents(home) == set()
    assert len(hook.titles) == 2


def test_a_missed_day_stays_open_until_a_newer_forecast_is_out(home):
    next_morning = DEADLINE + DAY - 30 * MINUTE
    assert watch(home, next_morning) == ["paris"]
    publish(home, PUBLISHED + 2 * DAY)
    assert watch(home, next_morning) == []


def test_an_undelivered_alert_is_sent_again(home, hook):
    hook.status = 500
    watch(home, DEADLINE)
    assert hook.titles == []
    hook.status = 200
    watch(home, DEADLINE + 5 * MINUTE)
    assert len(hook.titles) == 1


def test_an_unreadable_store_is_a_missed_deadline(home, hook):
    (home / "store" / "paris" / "format.json").write_text("{")
    assert watch(home, DEADLINE - MINUTE) == ["paris"]
    assert "format.json is damaged" in hook.payloads[0]["message"]


@pytest.mark.parametrize(("text", "zone"), [(BROKEN, "broken"), ("[zones", ALL_ZONES)])
def test_unusable_settings_alert_until_they_are_mended(home, hook, text, zone):
    add_to_configuration(home, text)
    watch(home, DEADLINE - 10 * MINUTE)
    assert incidents(home) == {(zone, "task", "configuration")}
    assert len(hook.titles) == 1
    estates.configure(home, PARIS)
    watch(home, DEADLINE - 5 * MINUTE)
    assert incidents(home) == set()


def test_a_removed_zone_leaves_no_incident_open(home):
    estates.configure(home, PARIS | {"new": {"timezone": "UTC"}})
    assert watch(home, DEADLINE - 10 * MINUTE) == ["new"]
    estates.configure(home, PARIS)
    watch(home, DEADLINE - 5 * MINUTE)
    assert incidents(home) == set()
