import datetime as dt
import json
import logging
from concurrent.futures import ThreadPoolExecutor

import pytest
from apprise.plugins import pagerduty, slack, workflows

from gridmargin.home.journal.incidents import IncidentBook
from monitoring.alerts import Condition, acknowledge, deliver, recent_incidents, reconcile
from tests.databases import unreachable_url
from tests.receivers import SECRET, MailReceiver, WebhookReceiver

NOW = dt.datetime(2024, 1, 15, 8, tzinfo=dt.UTC)
HOUR, DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
SHORT = Condition("shortfall", "", "The risk is 7% on 16 January.", megawatts=850)
HOSTILE = "<script>x</script> <!channel> [pay](//x.example) é\r\nBcc: spy@example.org\x1b[2J"


@pytest.fixture
def hook():
    with WebhookReceiver() as receiver:
        yield receiver


@pytest.fixture
def mail():
    with MailReceiver() as receiver:
        yield receiver


@pytest.fixture(autouse=True)
def use(monkeypatch):
    monkeypatch.delenv("GRIDMARGIN_ALERT_URLS", raising=False)
    return lambda *urls: monkeypatch.setenv("GRIDMARGIN_ALERT_URLS", " ".join(urls))


def report(book, standing, now, zone="north"):
    reconcile(book, zone, [SHORT] if standing else [], ["shortfall"], now)


def labels(receiver):
    return [title.split()[1] for title in receiver.titles]


def test_with_nothing_configured_alerts_reach_the_local_log(book):
    report(book, True, NOW)
    assert deliver(book, NOW).problems == []
    assert "850 MW" in json.loads((book.folder / "alerts.log").read_text())["body"]


def test_mail_and_webhook_get_one_alert_a_reminder_and_the_recovery(book, use, mail, hook):
    use(mail.url, hook.url)
    for hours, standing in [(0, True), (0, True), (3, True), (24, True), (48, False), (72, False)]:
        report(book, standing, NOW + hours * HOUR)
        deliver(book, NOW + hours * HOUR)

    assert labels(mail) == labels(hook) == ["ALERT", "REMINDER", "RECOVERED"]
    assert [payload["type"] for payload in hook.payloads] == ["failure", "failure", "success"]
    assert "850 MW" in mail.messages[0].get_body(["plain"]).get_content()


def test_only_the_channel_that_failed_is_tried_again(book, use, mail, hook):
    use(mail.url, hook.url)
    mail.refuse = True
    report(book, True, NOW)
    first = deliver(book, NOW)
    mail.refuse = False
    use(hook.url, mail.url)
    second = deliver(book, NOW)

    assert (first.sent, first.waiting, second.sent, second.waiting) == (1, 1, 1, 0)
    assert labels(mail) == labels(hook) == ["ALERT"]


def test_an_incident_that_ended_during_a_long_outage_is_still_told(book, use, hook):
    use(hook.url + "?optional=yes")
    hook.status = 503
    report(book, True, NOW)
    report(book, False, NOW + DAY)
    assert deliver(book, NOW + 90 * DAY).waiting == 1
    hook.status = 200
    deliver(book, NOW + 91 * DAY)

    assert labels(hook) == ["RECOVERED"] and SHORT.what in hook.payloads[0]["message"]
    deliver(book, NOW + 130 * DAY)
    assert recent_incidents(book) == []


def test_a_silent_channel_is_given_up_on_and_delays_no_other(book, use, mail, hook):
    use(hook.url, mail.url)
    hook.hang = True
    for zone in "abc":
        report(book, True, NOW, zone)
    assert "no answer in time" in deliver(book, NOW, seconds=0.2).problems[0]
    assert hook.calls <= 1
    hook.hang = False
    deliver(book, NOW)
    assert labels(hook) == ["ALERT"] * 3 and len(set(mail.titles)) == 3


@pytest.mark.parametrize(("each_day", "most"), [(False, 2), (True, 3)])
def test_a_catch_up_makes_no_flood(book, use, hook, each_day, most):
    use(hook.url)
    for day in range(-40, 1):
        report(book, day % 4 != 1, NOW + day * DAY)
        if each_day or day == 0:
            deliver(book, NOW)

    assert len(hook.titles) <= most and labels(hook)[-1] == "ALERT"
    deliver(book, NOW + 2 * HOUR)
    assert len(hook.titles) <= most + 3 and labels(hook)[-1] == "ALERT"


def test_trouble_that_returns_at_once_is_not_left_as_recovered(book, use, hook):
    use(hook.url)
    report(book, True, NOW)
    deliver(book, NOW)
    report(book, False, NOW)
    report(book, True, NOW)
    deliver(book, NOW)
    assert labels(hook) == ["ALERT", "RECOVERED", "ALERT"]


def test_acknowledgement_withdraws_a_waiting_reminder(book, use, hook):
    use(hook.url)
    report(book, True, NOW)
    deliver(book, NOW)
    report(book, True, NOW + DAY)
    acknowledge(book, "1", "someone", NOW + DAY)
    deliver(book, NOW + DAY)
    assert labels(hook) == ["ALERT"]


def test_concurrent_deliveries_send_once(book, use, hook):
    use(hook.url)
    report(book, True, NOW)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: deliver(book, NOW), range(4)))
    assert labels(hook) == ["ALERT"]


def test_secrets_reach_no_log_file_or_message(book, use, hook, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    use(f"nonsense://{SECRET}", hook.url)
    report(book, True, NOW)
    hook.status = 401
    refused = deliver(book, NOW)
    hook.status = 200
    deliver(book, NOW)

    assert len(refused.problems) == 2 and "channel 1 (unusable)" in caplog.text and len(hook.payloads) == 1
    stored = [path.read_text("latin-1") for path in book.folder.parent.rglob("*.*")]
    assert SECRET not in str([stored, caplog.text, capsys.readouterr(), refused, hook.payloads])


def test_an_unusable_home_does_not_raise(tmp_path):
    (tmp_path / "alerts" / "incidents.json").mkdir(parents=True)
    assert deliver(IncidentBook(tmp_path), NOW).problems


def test_a_journal_that_cannot_be_reached_is_said_directly_once_an_hour(book, use, hook, monkeypatch):
    use(hook.url)
    monkeypatch.setenv("GRIDMARGIN_DATABASE_URL", unreachable_url())
    for minutes in (0, 5, 59, 61):
        assert "cannot be used" in deliver(book, NOW + dt.timedelta(minutes=minutes)).problems[0]
    assert len(hook.payloads) == 2 and "Alerts cannot be kept" in hook.payloads[0]["title"]


def test_an_unwritable_log_does_not_stop_the_channels(book, use, hook):
    use(hook.url)
    (book.folder / "alerts.log").mkdir(parents=True)
    report(book, True, NOW)
    outcome = deliver(book, NOW)
    assert outcome.sent == 1 and "log cannot be written" in outcome.problems[0]


@pytest.mark.parametrize("style", ["text", "html"])
def test_a_hostile_zone_name_stays_text_in_mail(book, use, mail, style):
    use(f"{mail.url}&format={style}")
    reconcile(book, "é\r\nBcc: spy@example.org", [Condition("data", "", HOSTILE)], ["data"], NOW)
    deliver(book, NOW)

    (message,) = mail.messages
    assert mail.recipients == ["operator@example.org"] and message["Bcc"] is None
    assert "é Bcc: spy@example.org" in message["Subject"]
    if style == "html":
        page = message.get_body(["html"]).get_content()
        assert "&lt;script&gt;" in page and "<script>" not in page


def test_a_hostile_zone_name_stays_text_in_slack(book, use, hook, monkeypatch):
    monkeypatch.setattr(slack.NotifySlack, "webhook_url", f"http://{hook.address}")
    use("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ")
    reconcile(book, HOSTILE, [Condition("data", "", HOSTILE)], ["data"], NOW)
    deliver(book, NOW)

    sent = json.dumps(hook.payloads)
    assert "channel" in sent and "<!channel>" not in sent


def test_a_hostile_zone_name_stays_text_in_teams(book, use, hook, monkeypatch):
    post = workflows.requests.post  # the service insists on TLS, which the receiver does not speak
    monkeypatch.setattr(workflows.requests, "post", lambda _, **rest: post(f"http://{hook.address}", **rest))
    use(f"workflows://{hook.address}/workflow/signature")
    reconcile(book, HOSTILE, [Condition("data", "", HOSTILE)], ["data"], NOW)
    deliver(book, NOW)

    sent = json.dumps(hook.payloads)
    assert "pay" in sent and "[pay](" not in sent


def test_pagerduty_gets_one_page_that_the_recovery_resolves(book, use, hook, monkeypatch):
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", f"http://{hook.address}")
    use("pagerduty://integration@key")
    for day, standing in enumerate([True, True, False]):
        report(book, standing, NOW + day * DAY)
        deliver(book, NOW + day * DAY)

    assert [payload["event_action"] for payload in hook.payloads] == ["trigger", "trigger", "resolve"]
    assert len({payload["dedup_key"] for payload in hook.payloads}) == 1
